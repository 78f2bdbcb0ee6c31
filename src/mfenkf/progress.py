"""The progress bar of the Python API."""

from collections.abc import Iterable
from typing import Any

DELAY_SECONDS = 2.0


def progress_bar(steps: Iterable[int], label: str, shown: bool) -> Any:
    """Wrap ``steps`` in a bar that appears once the work has proved long."""
    if not shown:
        return steps
    from tqdm.auto import tqdm

    return tqdm(steps, desc=label, delay=DELAY_SECONDS)
