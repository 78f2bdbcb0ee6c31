"""``python -m mfenkf.pipeline.publishing``: copy finished targets to results/published."""

import json
import os
import platform
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mfenkf.errors import UserError
from mfenkf.files.atomic import replacing, write_text
from mfenkf.pipeline.experiments.verdicts import FURTHER_RUNS
from mfenkf.pipeline.jobs.claims import read_summaries
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.schema import load

PUBLISHED = Path("results/published")
_LARGEST_MB = 10
_PACKAGES = (
    *("mfenkf", "snakemake", "numpy", "scipy", "torch", "pytorch-lightning", "pytorch-optimizer"),
    *("xarray", "netCDF4", "numba", "matplotlib", "pydantic"),
)


def _output(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise UserError(f"{command[0]} failed: {getattr(error, 'stderr', error)}") from None
    return done.stdout + done.stderr


def _is_finished(plan: Plan, target: str, overlays: list[str]) -> bool:
    if not all(map(os.path.exists, plan.paths(plan.products[target]))):
        return False
    options = ["--dry-run", *(["--configfile", *overlays] if overlays else [])]
    return "Nothing to be done" in _output(sys.executable, "-m", "snakemake", target, *options)


def _commit() -> str:
    """HEAD made the results, if Snakemake finds them up to date and no code is uncommitted."""
    sources = ("src", "workflow", "Snakefile", "config.yaml")
    if changed := _output("git", "status", "--porcelain", "--", *sources):
        raise UserError(
            f"Commit these changes first, so that the results name their code:\n{changed}"
        )
    return _output("git", "rev-parse", "HEAD").strip()


def publish(plan: Plan, targets: list[str], commit: str, place: Path = PUBLISHED) -> None:
    """Replace the files of ``targets``. Those of other targets stay, with their own provenance."""
    folder, names = Path(plan.folder), {name for each in targets for name in plan.products[each]}
    if "all" in targets:
        names |= {*plan.energy_surrogates(), *[FURTHER_RUNS] * (folder / FURTHER_RUNS).exists()}
    megabytes = sum((folder / name).stat().st_size for name in names) / 1e6
    if megabytes > _LARGEST_MB:
        raise UserError(f"The results take {megabytes:.1f} MB, over the limit of {_LARGEST_MB}.")
    for name in names:
        with replacing(place / name) as temporary:
            shutil.copyfile(folder / name, temporary)
    record = place / "provenance.json"
    provenance: dict[str, Any] = json.loads(record.read_text()) if record.exists() else {}
    for target in targets:
        provenance[target] = {
            "commit": commit,
            "python": platform.python_version(),
            "machine": f"{platform.system()} {platform.machine()}",
            "packages": {name: version(name) for name in _PACKAGES},
        }
    write_text(record, json.dumps(provenance, indent=1) + "\n")
    print(f"Published {', '.join(targets)} to {place}/ ({megabytes:.1f} MB)")


def main(*overlays: str) -> None:
    """With a config to lay over config.yaml, publish its run into a folder of the run's name."""
    plan = Plan(load([Path("config.yaml"), *map(Path, overlays)]))
    targets = [target for target in plan.products if _is_finished(plan, target, [*overlays])]
    if not targets:
        raise UserError(f"{plan.folder} is unfinished or out of date. Finish a target first.")
    if "all" in targets:
        names = ["rom_dimension.nc", "ensemble_inflation.nc", *plan.energy.summaries]
        summaries = read_summaries(*plan.paths(names))
        if departures := paper.departures(summaries.energy, *summaries.figures):
            raise UserError(f"{plan.folder} is no full run of the paper: {', '.join(departures)}.")
    publish(plan, targets, _commit(), PUBLISHED / plan.config.run if overlays else PUBLISHED)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except UserError as refusal:
        sys.exit(str(refusal))
