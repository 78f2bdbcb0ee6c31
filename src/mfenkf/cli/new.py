"""``mfenkf new``: a small case to run, and then to make one's own."""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.cli.case_commands import say


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("new", help="write a small case, to run and to edit")
    parser.add_argument("folder", type=Path, help="where it goes; nothing is overwritten")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from mfenkf.cases.sample import write_sample

    write_sample(options.folder)
    case = shlex.quote(str(options.folder / "case.yaml"))
    say([f"Wrote a case into {options.folder}. Run it with: mfenkf assimilate {case}"])
    say([f"Or let it choose its filter first: mfenkf tune {case}"])
