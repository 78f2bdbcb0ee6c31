"""Judging the paper's claims."""

from mfenkf.files.atomic import write_text
from mfenkf.pipeline.reporting.claims import Summaries
from mfenkf.pipeline.reporting.claims_page import page
from mfenkf.pipeline.reporting.summaries import open_summary


def run(energy: str, rom_dimension: str, ensemble_inflation: str, output: str) -> None:
    summaries = Summaries(*map(open_summary, (energy, rom_dimension, ensemble_inflation)))
    write_text(output, page(summaries))
    print(f"wrote {output}")
