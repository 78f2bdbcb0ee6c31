"""Checking the targets on the command line, and the settings that they need."""

import os
import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from mfenkf.errors import ConfigError
from mfenkf.pipeline.config.validation import refusal, suggestion
from mfenkf.pipeline.layout import PAPER_EXPERIMENTS, PRODUCTS, alpha_text
from mfenkf.pipeline.planning.consistency import Consistency
from mfenkf.pipeline.planning.plan import Plan

WHOLE = "0|[1-9][0-9]*"

_CELL_FORM = "cells/<algorithm>/r<r>/n<N_X>/a<alpha>/seed<k>.nc"
_CELL = re.compile(rf"cells/([^/]+)/r({WHOLE})/n({WHOLE})/a([^/]+)/seed(?:{WHOLE})\.nc")
_AUTOENCODER = re.compile(rf"surrogates/autoencoder_r({WHOLE})\.nc")
_INTERNAL = re.compile(rf"truth/seed({WHOLE})\.nc|(recipes|bundles|tuning|logs)/.+")
_FILES = sorted({"snapshots.nc", "surrogates/pod.nc"}.union(*PRODUCTS.values()))

_PAPER = ("energy", *PAPER_EXPERIMENTS)
# Which rule names and paths ask for each optional part.
_OPTIONAL = {
    "few_members": r"few_members|(^| )extensions",
    "mean_adjustments": r"mean_adjustments|(^| )(extensions|cost)",
    "tuning": r"(^| )/?tun(e|ing)",
}


def check(plan: Plan, targets: Sequence[str]) -> None:
    """Raise `ConfigError` unless every target can be made.

    An extension is checked only when it is asked for: its defaults need not suit every model.
    """
    consistency = Consistency(plan)
    asked = " ".join(os.path.relpath(target).removeprefix(plan.folder) for target in targets)
    wanted = {name for name, pattern in _OPTIONAL.items() if re.search(pattern, asked)}
    experiments = {*_PAPER, *("few_members" if name == "tuning" else name for name in wanted)}
    problems = [*consistency.general(), *consistency.experiments(sorted(experiments))]
    problems += consistency.inflation_table() if "few_members" in wanted else ()
    problems += consistency.tuning() if "tuning" in wanted else ()
    if problems:
        raise refusal(problems)
    for target in targets:
        if "/" in target or "." in target:  # anything else names a rule
            for problem in _path_problems(consistency, os.path.relpath(target)):
                raise ConfigError(f"Cannot make {target}:\n  {problem}")


def _path_problems(consistency: Consistency, path: str) -> Iterator[str]:
    folder = consistency.plan.folder
    name = path.removeprefix(f"{folder}/")
    if name == path:
        run = consistency.config.run
        yield f"run = {run}, so targets lie in {folder}/. Set `run` to make files elsewhere."
    elif cell := _CELL.fullmatch(name):
        yield from _cell_problems(consistency, cell[1], int(cell[2]), int(cell[3]), cell[4])
    elif name.startswith("cells"):
        yield f"a cell's path is {folder}/{_CELL_FORM}, with no leading zeros"
    elif autoencoder := _AUTOENCODER.fullmatch(name):
        yield from consistency.dimension("r", int(autoencoder[1]), "autoencoder")
    elif name not in _FILES and not _INTERNAL.fullmatch(name):
        known = [*_FILES, "surrogates/autoencoder_r<r>.nc", _CELL_FORM]
        near = get_close_matches(name, known, n=1, cutoff=0)[0]
        yield f"the workflow makes no such file. Did you mean {folder}/{near}?"


def _cell_problems(
    consistency: Consistency, algorithm: str, r: int, n_x: int, alpha: str
) -> Iterator[str]:
    bases = consistency.plan.bases
    if algorithm not in bases:
        yield f"{algorithm}: unknown algorithm. {suggestion(algorithm, bases)}"
        return
    if bases[algorithm] == "enkf" and r:
        yield f"r = {r}: {algorithm} has no surrogate, so its cells lie in r0"
    yield from consistency.algorithm(algorithm, "r", r)
    if n_x < 2:
        yield f"n_x = {n_x}: an ensemble needs at least 2 members"
    if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", alpha) or not 1 <= float(alpha) <= 2:
        yield f"alpha = {alpha}: must be a number from 1 to 2, with a decimal point"
    elif alpha != alpha_text(float(alpha)):
        yield f"alpha = {alpha}: paths use the shortest form, a{alpha_text(float(alpha))}"
