"""``mfenkf forecast``: go on from a case's analysis, without observations."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.cli.case_commands import add_case, case_file, in_case, say
from mfenkf.errors import UserError


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "forecast",
        help="forecast from a case's analysis",
        description="Write forecast.nc and forecast.png. analysis.nc stays as it is.",
    )
    add_case(parser)
    parser.add_argument(
        "--cycles", type=int, help="how far ahead; default: the case's forecast.cycles, or 10"
    )
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    """Unless a file is named, the tuned case is taken if the analysis is its own."""
    from mfenkf.cases import tuned

    path = case_file(options.case)
    alternative = tuned.path_beside(path)
    if options.case.is_dir() and alternative.exists() and _made_its_analysis(alternative):
        say([f"The analysis is that of {alternative}."])
        path = alternative
    _forecast(path, options.cycles)


def _made_its_analysis(path: Path) -> bool:
    from mfenkf.cases.forecasting import check_analysis

    try:
        with in_case(path) as inputs:
            check_analysis(inputs)
    except UserError:
        return False
    return True


def _forecast(path: Path, cycles: int | None) -> None:
    from mfenkf.assimilation.result_file import save
    from mfenkf.cases.figures import forecast as figure
    from mfenkf.cases.forecasting import forecast_case
    from mfenkf.cases.ownership import check_ours
    from mfenkf.cases.summary import forecast_summary

    with in_case(path) as inputs:
        target = Path(inputs.case.output, "forecast.nc")
        picture = target.with_suffix(".png")
        check_ours(target, picture)
        forecast = forecast_case(inputs, inputs.case.forecast.cycles if cycles is None else cycles)
        save(forecast, target)
        say(forecast_summary(forecast, inputs.model))
        figure.draw(forecast, inputs.model, picture)
        leads = forecast.sizes["lead"]
        say([f"Wrote {leads:,} cycles to {path.parent / target}, and forecast.png."])
        if forecast.diverged:
            raise UserError("The forecast diverged. Check the model's step.")
