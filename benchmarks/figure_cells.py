"""Figure 2's cells through Snakemake, beside those of the release before. It needs Linux and git.

The time is the CPU time of all processes: Snakemake, the shells, the fork server and the jobs. The
two versions run at once on the same core, so that both meet the same changes in its speed.
"""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from measuring import ROOT, output, report

from mfenkf.pipeline import paths

RELEASE = "c33da36"
_RECIPES = [("enkf", 0), ("mfenkf_pod", 28), ("nl_mfenkf_nn", 28), ("mfenkf_nn", 28)]
_MEMBERS = (16, 36)  # their mean is the figure's
_SEEDS = range(12)
_CELLS = [
    paths.Configuration(*recipe, members, 1.07).cell(seed)
    for recipe, members, seed in product(_RECIPES, _MEMBERS, _SEEDS)
]

# Snakemake does not wait for the fork server. A subreaper adopts it, and so counts its forks too.
_ALL_PROCESSES = """
import contextlib, ctypes, os, subprocess, sys
PR_SET_CHILD_SUBREAPER = 36
ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
subprocess.run(sys.argv[1:], check=True)
with contextlib.suppress(ChildProcessError):
    while True:
        os.wait()
print(os.times().children_user + os.times().children_system)
"""


class Run:
    """The workflow of the checkout ``source``, in a new ``folder``, on the published surrogates."""

    def __init__(self, source: Path, folder: Path) -> None:
        self.source = source
        self.folder = folder
        self.results = folder / "results/paper"
        output([sys.executable, "-m", "compileall", "-q", source / "src"])  # as `make setup` does
        shutil.copytree(ROOT / "results/published/surrogates", self.results / "surrogates")
        self._snakemake([*map(paths.truth, _SEEDS), *(paths.recipe(*each) for each in _RECIPES)])

    def cell_seconds(self) -> float:
        """What a cell adds to a run that finds nothing to do."""
        busy = self._snakemake(_CELLS)
        idle = self._snakemake(_CELLS)
        return (busy - idle) / len(_CELLS)

    def scores(self) -> xr.Dataset:
        cells = (xr.load_dataset(self.results / cell)[["rmse", "diverged"]] for cell in _CELLS)
        return xr.concat(cells, "cell")

    def _snakemake(self, targets: list[str]) -> float:
        command = [sys.executable, "-c", _ALL_PROCESSES, sys.executable, "-m", "snakemake"]
        command += [f"results/paper/{target}" for target in targets]
        command += ["--snakefile", self.source / "Snakefile", "--cores", 1]
        environment = os.environ | {"PYTHONPATH": f"{self.source}/src"}
        return float(output(command, cwd=self.folder, env=environment).split()[-1])


def figure_cells() -> None:
    with TemporaryDirectory() as temporary, ThreadPoolExecutor(2) as both:
        folder = Path(temporary)
        output(["git", "clone", "--shared", "--no-checkout", ROOT, folder / "release"])
        output(["git", "checkout", RELEASE], cwd=folder / "release")
        runs = list(both.map(Run, [folder / "release", ROOT], [folder / "before", folder / "now"]))
        before, now = both.map(Run.cell_seconds, runs)
        old, new = map(Run.scores, runs)
    measured = f"{now:.3f} s, against {before:.3f} s at {RELEASE}: {before / now:.2f} times faster"
    report("A cell of Figure 2", measured, "at least 0.9 times", before / now >= 0.9)
    # Round-off changes the error of a filter that loses track at will, so only the median counts.
    tracking = ~(old.diverged | new.diverged).values
    moved = np.median(np.abs(new.rmse / old.rmse - 1).values[tracking])
    what = f"The RMSE of the {tracking.sum()} cells that keep track, against {RELEASE}"
    report(what, f"moved by {moved:.0e} in the median", "at most 1e-4", moved <= 1e-4)
    report("Cells that diverge", f"{int(new.diverged.sum())}, against {int(old.diverged.sum())}")
