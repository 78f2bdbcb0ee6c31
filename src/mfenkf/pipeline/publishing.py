"""``python -m mfenkf.pipeline.publishing``: copy the finished full run to results/published."""

import json
import platform
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mfenkf.errors import UserError
from mfenkf.files.atomic import replacing, write_text
from mfenkf.pipeline.config.validation import load
from mfenkf.pipeline.layout import PRODUCTS, surrogate_path
from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.reporting.summaries import open_summary

PUBLISHED = Path("results/published")
_LARGEST_MB = 10
_PACKAGES = (
    *("mfenkf", "snakemake", "numpy", "scipy", "torch", "pytorch-lightning", "pytorch-optimizer"),
    *("xarray", "netCDF4", "matplotlib", "pydantic"),
)


def _output(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise UserError(f"{command[0]} failed: {getattr(error, 'stderr', error)}") from None
    return done.stdout + done.stderr


def _is_finished(folder: Path, target: str) -> bool:
    if not all((folder / name).exists() for name in PRODUCTS[target]):
        return False
    return "Nothing to be done" in _output(sys.executable, "-m", "snakemake", target, "--dry-run")


def _commit() -> str:
    """HEAD made the results, if Snakemake finds them up to date and no code is uncommitted."""
    sources = ("src", "workflow", "Snakefile", "config.yaml")
    if changed := _output("git", "status", "--porcelain", "--", *sources):
        raise UserError(
            f"Commit these changes first, so that the results name their code:\n{changed}"
        )
    return _output("git", "rev-parse", "HEAD").strip()


def publish(folder: Path, surrogates: list[str], commit: str, targets: list[str]) -> None:
    """Replace the files of ``targets``. Those of other targets stay, with their own provenance."""
    names = {*surrogates, *(name for target in targets for name in PRODUCTS[target])}
    megabytes = sum((folder / name).stat().st_size for name in names) / 1e6
    if megabytes > _LARGEST_MB:
        raise UserError(f"The results take {megabytes:.1f} MB, over the limit of {_LARGEST_MB}.")
    for name in names:
        with replacing(PUBLISHED / name) as temporary:
            shutil.copyfile(folder / name, temporary)
    record = PUBLISHED / "provenance.json"
    provenance: dict[str, Any] = json.loads(record.read_text()) if record.exists() else {}
    for target in targets:
        provenance[target] = {
            "commit": commit,
            "python": platform.python_version(),
            "machine": f"{platform.system()} {platform.machine()}",
            "packages": {name: version(name) for name in _PACKAGES},
        }
    write_text(record, json.dumps(provenance, indent=1) + "\n")
    print(f"Published {', '.join(targets)} to {PUBLISHED}/ ({megabytes:.1f} MB)")


def main() -> None:
    config = load([Path("config.yaml")])
    folder = Path("results", config.run)
    if not _is_finished(folder, "all"):
        raise UserError(f"{folder} is unfinished or out of date. Run `make reproduce` first.")
    summaries = [open_summary(f"{folder}/{name}") for name in PRODUCTS["all"] if ".nc" in name]
    departures = paper.departures(*summaries) if paper.is_its_model(summaries[0]) else ["its model"]
    if departures:
        raise UserError(f"{folder} is not a full run of the paper: {', '.join(departures)}.")
    extras = [target for target in ("extensions", "tune") if _is_finished(folder, target)]
    networks = [surrogate_path("autoencoder", r) for r in config.experiments.energy.r]
    publish(folder, [surrogate_path("pod", 0), *networks], _commit(), ["all", *extras])


if __name__ == "__main__":
    try:
        main()
    except UserError as refusal:
        sys.exit(str(refusal))
