"""``mfenkf assimilate``: run a case, or go on with it."""

import logging
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from mfenkf import progress
from mfenkf.errors import UserError


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "assimilate",
        help="run a case on your own files",
        description="Write analysis.nc and diagnostics.png. Run again, it goes on from there.",
    )
    parser.add_argument(
        "case", nargs="?", default="case.yaml", type=Path, help="default: case.yaml"
    )
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    path = options.case / "case.yaml" if options.case.is_dir() else options.case
    if not path.exists():
        raise UserError(f"There is no {path}. `mfenkf new FOLDER` writes one.")
    with _speaking_plainly():
        _run(path)


def _run(path: Path) -> None:
    from mfenkf.cases.config import load_case
    from mfenkf.cases.figure import draw
    from mfenkf.cases.running import run_case, summary

    case = load_case(path)
    with chdir(path.parent), _explaining(case.model.file):
        result = run_case(case)
    folder = path.parent / case.output
    with result:
        draw(result, folder / "diagnostics.png")
        print(*summary(result), sep="\n")
        cycles = result.sizes["time"]
        print(f"Wrote {cycles:,} cycles to {folder / 'analysis.nc'}, and diagnostics.png.")
        if result.diverged:
            raise UserError(
                "The filter diverged. Check the model's step, and look for wild values."
            )


@contextmanager
def _speaking_plainly() -> Iterator[None]:
    """A bar from the start, and warnings as bare lines. A signal acts as an exception."""
    delay, progress.DELAY_SECONDS = progress.DELAY_SECONDS, 0
    log, handler = logging.getLogger("mfenkf"), logging.StreamHandler(sys.stdout)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print("Warning:", text, file=sys.stderr)
            yield
    except KeyboardInterrupt:
        print("Stopped. Run the same command to go on.", file=sys.stderr)
        sys.exit(130)
    finally:
        signal.signal(signal.SIGTERM, usual)
        log.removeHandler(handler)
        progress.DELAY_SECONDS = delay


@contextmanager
def _explaining(model_file: str | None) -> Iterator[None]:
    """A few lines in place of a traceback: the cause, its place in the model, and what is kept."""
    from mfenkf.settings.loading import place_in

    try:
        yield
    except Exception as error:
        place = "" if isinstance(error, UserError) else place_in(model_file, error)
        ours = not place and isinstance(error, UserError | ValueError)
        lines = [str(error) if ours else f"{type(error).__name__}: {error}{place}"]
        lines += getattr(error, "__notes__", [])
        raise UserError("\n".join(lines)) from error
