"""The progress bar of the Python API."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import length_hint
from typing import Any

DELAY_SECONDS = 2.0
_REDRAWS_IN_A_FILE = 4


def progress_bar(steps: Iterable[int], label: str, shown: bool) -> Any:
    """Wrap ``steps`` in a bar that appears once the work has proved long.

    Where standard error is a file, the bar is written a few times in all.
    """
    if not shown:
        return steps
    from tqdm.auto import tqdm

    if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
        return tqdm(steps, desc=label, delay=DELAY_SECONDS)
    seldom = max(1, -(-length_hint(steps) // _REDRAWS_IN_A_FILE))
    return tqdm(steps, desc=label, delay=DELAY_SECONDS, miniters=seldom, maxinterval=math.inf)


@contextmanager
def counting(total: int, label: str, shown: bool) -> Iterator[Callable[[int], None]]:
    """A bar, and the function that is told how much of ``total`` is done."""
    if not shown:
        yield lambda done: None
        return
    with progress_bar(range(total), label, shown) as bar:
        yield lambda done: bar.update(done - bar.n)
        bar.total = bar.n  # the work may end before its allowance does
