"""``mfenkf emulate``: learn a surrogate of a case's model."""

from argparse import Namespace
from functools import partial
from typing import Any

from mfenkf.cli.case_commands import add_case, case_file, in_case, say


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "emulate",
        help="learn a cheap surrogate of a case's model",
        description="Write emulator.nc and emulator.png. Run again, it keeps the pairs it has.",
    )
    add_case(parser)
    parser.add_argument(
        "--runs",
        type=int,
        help="the most runs of the model, each of one member for one cycle; default: the case's "
        "emulation.runs",
    )
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from mfenkf.cases.emulator import emulator_path, make_emulator
    from mfenkf.cases.fidelities import ready
    from mfenkf.cases.figures.page import save_page
    from mfenkf.cases.ownership import check_ours
    from mfenkf.emulation.curves import TITLES, draw_term

    path = case_file(options.case)
    with in_case(path, filter_needed=False) as inputs:
        target = emulator_path(inputs.case)
        picture = target.with_suffix(".png")
        check_ours(target, picture, kind="network")
        if not inputs.case.emulation.free_run:
            say(inputs.account())
        with ready(inputs) as fidelities:
            emulator = make_emulator(inputs, fidelities.model, options.runs, fidelities.executor)
        panels = [partial(draw_term, history=emulator.history, term=term) for term in TITLES]
        save_page([panels], "The learning curves of the surrogate", picture)
    say([f"Wrote {path.parent / target}, and emulator.png. `mfenkf tune` tells whether it pays."])
