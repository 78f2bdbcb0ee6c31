"""``mfenkf hindcast``: score a case's forecasts against its own record."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.cli.case_commands import add_case, case_file, in_case, say
from mfenkf.errors import UserError


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "hindcast",
        help="forecast from each analysis of a case, and score that",
        description="Write hindcast.nc and hindcast.png. analysis.nc stays as it is.",
    )
    add_case(parser)
    parser.add_argument("--leads", type=int, help="how far ahead; default: hindcast.leads")
    parser.add_argument("--every", type=int, help="start from every so many analyses")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from mfenkf.assimilation.result_file import save
    from mfenkf.cases import tuned
    from mfenkf.cases.figures import hindcast as figure
    from mfenkf.cases.forecasting import hindcast_case
    from mfenkf.cases.ownership import check_ours
    from mfenkf.cases.summary import hindcast_summary

    path = case_file(options.case)
    if options.case.is_dir() and tuned.path_beside(path).exists():
        path = tuned.path_beside(path)
        say([f"The filter is that of {path}."])
    with in_case(path) as inputs:
        target = Path(inputs.case.output, "hindcast.nc")
        picture = target.with_suffix(".png")
        check_ours(target, picture, kind="hindcast")
        scores = hindcast_case(inputs, options.leads, options.every)
        save(scores, target)
        say(hindcast_summary(scores))
        figure.draw(scores, picture)
        say([f"Wrote {path.parent / target}, and hindcast.png."])
        if scores.diverged:
            raise UserError("The hindcast diverged. Check the model's step.")
