"""Digests of each stage's code. Snakemake cannot see into a package that a shell rule calls."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_MODEL = ("models/*", "experiments/streams")
_TWIN = (*_MODEL, "filters/*", "experiments/*")
_FILTERING = (*_TWIN, "surrogates/*", "jobs/inputs", "jobs/cells")
_SCORES = ("reporting/summaries", "reporting/statistics")
_TEXT = (*_SCORES, "reporting/markup", "reporting/paper")

SOURCES = {
    "snapshots": (*_MODEL, "jobs/snapshots"),
    "pod": ("surrogates/pod", "jobs/pod"),
    "autoencoder": ("models/*", "surrogates/pod", "training/*", "jobs/autoencoder"),
    "truth": (*_MODEL, "filters/observer", "experiments/twin", "experiments/setup", "jobs/truth"),
    "cell": _FILTERING,
    "cost": (*_FILTERING, "jobs/cost"),
    "tuning": (*_FILTERING, "jobs/tuning"),
    "energy": ("models/*", "surrogates/*", "jobs/inputs", "jobs/energy"),
    "summary": ("jobs/summary",),
    "table": (*_TEXT, "reporting/tables", "jobs/tables"),
    "figure": (*_SCORES, "reporting/figures/*", "jobs/figures"),
    "claims": (*_TEXT, "reporting/claims*", "jobs/claims"),
}


def file_digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def stage_files(stage: str) -> list[Path]:
    return sorted({path for pattern in SOURCES[stage] for path in PACKAGE.glob(f"{pattern}.py")})


@cache
def code_digest(stage: str) -> str:
    return file_digest(stage_files(stage))
