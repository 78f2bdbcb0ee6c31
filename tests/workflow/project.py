"""A folder in which the real workflow runs, at the smallest size that uses every rule."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import xarray as xr
import yaml
from parts import ROOT

from mfenkf.files.yaml_text import merge
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load

TINY = {
    "run": "tiny run",
    "model": {"options": {"size": 12}},
    "snapshots": {"count": 200, "holdout": 50, "spacing": 1, "burn_in": 5},
    "training": {"hidden": 30, "warmup_epochs": 2, "epochs": 1},
    "assimilation": {"cycles": 30, "spinup": 10, "seeds": 2, "burn_in": 5},
    "experiments": {
        "energy": {"r": [10], "forecast_cycles": 3},
        "rom_dimension": {"r": [10], "n_x": 12},
        "ensemble_inflation": {"r": 10, "n_x": [12], "alpha": [1.05]},
    },
}

PLAN = Plan(load([ROOT / "config.yaml"], TINY))
PRODUCTS = PLAN.products


def job_counts(console):
    rows = re.findall(r"^(\w+) +(\d+)$", console, re.MULTILINE)
    return {rule: int(count) for rule, count in rows if rule not in ("all", "total")}


class Project:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.results = self.folder / "results" / TINY["run"]
        self.environment = dict(os.environ)
        if not (self.folder / "config.yaml").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            self.configure()

    def configure(self, **changes):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(merge(TINY, changes)))

    def copy(self, folder):
        return Project(shutil.copytree(self.folder, folder))

    def target(self, name):
        return f"results/{TINY['run']}/{name}"

    def command(self, *arguments):
        snakefile = ["--snakefile", str(ROOT / "Snakefile")]
        return [sys.executable, "-m", "snakemake", "--cores", "2", *snakefile, *arguments]

    def run(self, *arguments, succeeds=True):
        done = subprocess.run(
            self.command(*arguments),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def pending(self, *arguments):
        """How many jobs of each rule a run would start."""
        return job_counts(self.run(*arguments, "--dry-run"))

    def cells(self):
        return sorted(path.relative_to(self.results) for path in self.results.glob("cells/**/*.nc"))

    def times(self):
        return {cell: (self.results / cell).stat().st_mtime_ns for cell in self.cells()}

    def load(self, name):
        return xr.load_dataset(self.results / name)

    def assert_same_numbers(self, other, *summaries):
        assert self.cells() == other.cells()
        for name in [*self.cells(), *summaries]:
            xr.testing.assert_identical(self.load(name), other.load(name))
