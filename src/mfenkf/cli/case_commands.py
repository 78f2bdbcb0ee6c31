"""What the commands on a case share: finding it, and speaking plainly while it runs."""

from __future__ import annotations

import logging
import signal
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mfenkf import progress
from mfenkf.cases.wording import printable
from mfenkf.errors import ConfigError, UserError

if TYPE_CHECKING:
    from mfenkf.cases.inputs import Inputs


def add_case(parser: ArgumentParser) -> None:
    parser.add_argument(
        "case", nargs="?", default=".", type=Path, help="its file or folder; default: case.yaml"
    )


def case_file(given: Path) -> Path:
    path = given / "case.yaml" if given.is_dir() else given
    if not path.exists():
        raise UserError(f"There is no {path}. `mfenkf new FOLDER` writes one.")
    return path


def say(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line), flush=True)


@contextmanager
def in_case(path: Path, filter_needed: bool = True) -> Iterator[Inputs]:
    """Work in the case's folder. Whatever goes wrong there is told in a few lines."""
    from mfenkf.cases.config import load_case
    from mfenkf.cases.inputs import Inputs

    with _speaking_plainly():
        case = load_case(path, filter_needed)
        with chdir(path.parent), _explaining(case.model.file):
            yield Inputs(case)


@contextmanager
def _speaking_plainly() -> Iterator[None]:
    """A bar from the start, and warnings as bare lines. A signal acts as an exception."""
    delay = progress.DELAY_SECONDS
    progress.DELAY_SECONDS = 0
    handler = _Saying()
    log = logging.getLogger("mfenkf")
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    except KeyboardInterrupt:
        print("Stopped. Run the same command to go on.", file=sys.stderr)
        sys.exit(130)
    finally:
        signal.signal(signal.SIGTERM, usual)
        log.removeHandler(handler)
        progress.DELAY_SECONDS = delay


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say([record.getMessage()])


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print("Warning:", printable(message), file=sys.stderr)


@contextmanager
def _explaining(model_file: str | None) -> Iterator[None]:
    """A few lines in place of a traceback: the cause, its place in the model, and what is kept."""
    from mfenkf.settings.loading import place_in

    try:
        yield
    except Exception as error:
        place = "" if isinstance(error, ConfigError) else place_in(model_file, error)
        ours = isinstance(error, UserError) or (isinstance(error, ValueError) and not place)
        kind = "" if ours else f"{type(error).__name__}: "
        lines = [f"{kind}{error}{place}"]
        lines += getattr(error, "__notes__", [])
        raise UserError("\n".join(lines)) from error
