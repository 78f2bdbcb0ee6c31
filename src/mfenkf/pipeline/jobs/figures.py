"""Drawing one figure as PNG and PDF."""

from collections.abc import Callable

import matplotlib
from matplotlib.figure import Figure

from mfenkf.files.atomic import replacing
from mfenkf.pipeline.reporting.figures import curves, heatmaps, style, surrogates
from mfenkf.pipeline.reporting.summaries import open_summary

FIGURES: dict[str, Callable[..., Figure]] = {
    "rom_dimension": curves.rom_dimension,
    "ensemble_inflation": heatmaps.ensemble_inflation,
    "training_loss": surrogates.training_loss,
    "forecast_error": surrogates.forecast_error,
    "few_members": curves.few_members,
    "mean_adjustments": curves.mean_adjustments,
}


def run(name: str, png: str, pdf: str, *sources: str) -> None:
    summaries = [open_summary(path) for path in sources]
    with matplotlib.rc_context(style.RC):
        figure = FIGURES[name](*summaries)
        with replacing(png) as temporary:
            figure.savefig(temporary, format="png")
        with replacing(pdf) as temporary:
            figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})
    print(f"wrote {png} and {pdf}")
