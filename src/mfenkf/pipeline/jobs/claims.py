"""Judging the paper's claims."""

from pathlib import Path

import xarray as xr

from mfenkf.files.atomic import write_text
from mfenkf.pipeline.jobs.reports import open_summary
from mfenkf.pipeline.reporting.claims import Summaries
from mfenkf.pipeline.reporting.claims_page import page


def read_summaries(rom_dimension: str, ensemble_inflation: str, *others: str) -> Summaries:
    """The ``others`` are energy.nc and further_runs.nc, if the run has them."""
    named = {Path(path).stem: path for path in others}
    energy, runs = named.get("energy"), named.get("further_runs")
    return Summaries(
        open_summary(energy, "energy") if energy else xr.Dataset(coords={"surrogate": []}),
        open_summary(rom_dimension, "summary"),
        open_summary(ensemble_inflation, "summary"),
        open_summary(runs, "runs") if runs else None,
    )


def run(output: str, *summaries: str) -> None:
    write_text(output, page(read_summaries(*summaries)))
    print(f"wrote {output}")
