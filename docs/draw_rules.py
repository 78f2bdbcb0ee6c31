"""Draw docs/rules.svg from the workflow's own graph of rules. It needs Graphviz."""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
FIGURE = ROOT / "docs/rules.svg"

_STYLE = """
graph [nodesep=0.2, ranksep=0.35, pad=0.1]
node [shape=box, style="rounded,filled", fillcolor="#e8f0f8", color="#4477aa", fontname=Helvetica,
      fontsize=11, height=0.3]
edge [color="#777777", arrowsize=0.6]
"""


def edges() -> set[tuple[str, str]]:
    """Each rule of the paper, with one that reads its files. A small run has the same rules."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--rulegraph"]
    command += ["--configfile", ROOT / "workflow/configs/quick.yaml"]
    with TemporaryDirectory() as folder:
        graph = subprocess.check_output(command, cwd=folder, text=True)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    return {(names[tail], names[head]) for tail, head in re.findall(r"(\d+) -> (\d+)", graph)}


if __name__ == "__main__":
    lines = "\n".join(f"{tail} -> {head}" for tail, head in sorted(edges()))
    source = f"digraph rules {{{_STYLE}{lines}}}"
    subprocess.run(["dot", "-Tsvg", "-o", FIGURE], input=source, text=True, check=True)
