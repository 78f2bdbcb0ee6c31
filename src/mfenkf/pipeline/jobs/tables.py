"""Writing one table as CSV, Markdown and LaTeX."""

from mfenkf.files.atomic import write_text
from mfenkf.pipeline.reporting import tables
from mfenkf.pipeline.reporting.summaries import open_summary


def run(name: str, csv: str, markdown: str, latex: str, *sources: str) -> None:
    table = getattr(tables, name)(*map(open_summary, sources))
    write_text(csv, table.csv())
    write_text(markdown, table.markdown())
    write_text(latex, table.latex())
    print(table.markdown())
