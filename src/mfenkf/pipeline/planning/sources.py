"""Digests of each stage's code. Snakemake cannot see into a package that a shell rule calls."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]

_MODEL = ("models/*", "pipeline/streams", "pipeline/loading")
_TWIN = (
    *_MODEL,
    "filters/*",
    "observations/observer",
    "assimilation/twin",
    "assimilation/scores",
    "pipeline/setup",
)
_FILTERING = (*_TWIN, "surrogates/*", "pipeline/jobs/inputs", "pipeline/jobs/cells")
_SCORES = ("pipeline/reporting/summaries", "pipeline/reporting/statistics")
_TEXT = (*_SCORES, "pipeline/reporting/markup", "pipeline/reporting/paper")

SOURCES = {
    "snapshots": (*_MODEL, "pipeline/jobs/snapshots"),
    "pod": ("surrogates/pod", "pipeline/jobs/pod"),
    "autoencoder": ("models/*", "surrogates/pod", "training/*", "pipeline/jobs/autoencoder"),
    "truth": (
        *_MODEL,
        "observations/observer",
        "assimilation/simulation",
        "pipeline/setup",
        "pipeline/jobs/truth",
    ),
    "cell": _FILTERING,
    "cost": (*_FILTERING, "pipeline/jobs/cost"),
    "tuning": (*_FILTERING, "pipeline/jobs/tuning"),
    "energy": ("models/*", "surrogates/*", "pipeline/jobs/inputs", "pipeline/jobs/energy"),
    "summary": ("pipeline/jobs/summary",),
    "table": (*_TEXT, "pipeline/reporting/tables", "pipeline/jobs/tables"),
    "figure": (*_SCORES, "pipeline/reporting/figures/*", "pipeline/jobs/figures"),
    "claims": (*_TEXT, "pipeline/reporting/claims*", "pipeline/jobs/claims"),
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
