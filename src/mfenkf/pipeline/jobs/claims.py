"""Judging the paper's claims."""

import xarray as xr

from mfenkf.files.atomic import write_text
from mfenkf.pipeline.jobs.reports import open_summary
from mfenkf.pipeline.reporting.claims import Summaries
from mfenkf.pipeline.reporting.claims_page import page


def read_summaries(rom_dimension: str, ensemble_inflation: str, energy: str = "") -> Summaries:
    return Summaries(
        open_summary(energy, "energy") if energy else xr.Dataset(coords={"surrogate": []}),
        open_summary(rom_dimension, "summary"),
        open_summary(ensemble_inflation, "summary"),
    )


def run(output: str, *summaries: str) -> None:
    write_text(output, page(read_summaries(*summaries)))
    print(f"wrote {output}")
