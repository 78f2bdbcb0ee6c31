"""``mfenkf assimilate``: run a case, or go on with it."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.cli.case_commands import add_case, case_file, in_case, say
from mfenkf.errors import UserError


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "assimilate",
        help="run a case on your own files",
        description="Write analysis.nc and diagnostics.png. Run again, it goes on from there.",
    )
    add_case(parser)
    parser.add_argument(
        "--check", action="store_true", help="only say how the files are read; run no model"
    )
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from mfenkf.cases import tuned

    path = case_file(options.case)
    if options.check:
        _check(path)
        return
    alternative = tuned.path_beside(path)
    if options.case.is_dir() and alternative.exists():
        say([f"This is {path}. For the tuned filter, name {alternative}."])
    _assimilate(path)


def _check(path: Path) -> None:
    with in_case(path, filter_needed=False) as inputs:
        say(inputs.account(warn=True))
        inputs.shared_out()
    say(["The files can be used. No model was run, and nothing was written."])


def _assimilate(path: Path) -> None:
    from mfenkf.cases.figures import diagnostics
    from mfenkf.cases.running import analysis_of, run_case
    from mfenkf.cases.summary import summary

    with in_case(path) as inputs:
        say(inputs.account())
        analysis = analysis_of(inputs.case)
        with run_case(inputs) as result:
            say(summary(result, inputs.model))
            diagnostics.draw(result, inputs.model, analysis.with_name("diagnostics.png"))
            cycles = result.sizes["time"]
            say([f"Wrote {cycles:,} cycles to {path.parent / analysis}, and diagnostics.png."])
            if result.diverged:
                cause = result.attrs["failures"].splitlines()[-1]
                raise UserError(
                    f"The filter diverged: {cause}. Check the model's step, and look for wild "
                    "values. The same command goes on from the last finished cycle."
                )
