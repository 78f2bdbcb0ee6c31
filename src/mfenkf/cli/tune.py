"""``mfenkf tune``: choose a case's filter from its observations."""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.cli.case_commands import add_case, case_file, in_case, say


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "tune",
        help="choose the filter, its members and its radius for a case",
        description="Write case.tuned.yaml and tuning.png. Run again, it goes on where it stopped.",
    )
    add_case(parser)
    parser.add_argument(
        "--budget",
        type=float,
        help="what a cycle may cost, in runs of the model; default: the case's tuning.budget",
    )
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from mfenkf.cases import tuned
    from mfenkf.cases.figures import tuning as figure
    from mfenkf.cases.ownership import check_ours
    from mfenkf.cases.tuning import plan_lines, tune_case, tuning_plan

    path = case_file(options.case)
    with in_case(path, filter_needed=False) as inputs:
        target = tuned.path_beside(Path(path.name))
        picture = Path(inputs.case.output, "tuning.png")
        check_ours(target, picture)
        say(inputs.account())
        plan = tuning_plan(inputs, options.budget)
        say(plan_lines(plan))
        tuning = tune_case(inputs, plan)
        say(["", *str(tuning).splitlines()])

        check_ours(target, picture)  # the tuning may have taken days
        tuned.write(target, inputs.case, plan, tuning)
        figure.draw(tuning.table, tuning.notes[0], picture)
    written = path.parent / target
    say([f"Wrote {written} and {path.parent / picture}."])
    say([f"Run it with: mfenkf assimilate {shlex.quote(str(written))}"])
