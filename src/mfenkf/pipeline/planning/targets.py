"""Checking the targets on the command line, and the settings that they need."""

import os
import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from mfenkf.errors import ConfigError
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.frontier import Rival
from mfenkf.pipeline.planning import frontier_checks
from mfenkf.pipeline.planning.consistency import Consistency
from mfenkf.pipeline.planning.frontier import FrontierPlan
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import EXPERIMENTS
from mfenkf.settings.fields import ADAPTIVE
from mfenkf.settings.validation import refuse

WHOLE = "0|[1-9][0-9]*"

_CELL_FORM = "cells/<algorithm>/r<r>/n<N_X>/a<alpha>/seed<k>.nc"
_CELL = re.compile(rf"cells/([^/]+)/r({WHOLE})/n({WHOLE})/(a[^/]+)/seed(?:{WHOLE})\.nc")
_REDUCED = re.compile(rf"surrogates/(autoencoder|learned_pod)_r({WHOLE})\.nc")
_OWN = re.compile(rf"surrogates/([^/]+)/autoencoder_r({WHOLE})\.nc")
_INTERNAL = (
    rf"truth/seed({WHOLE})\.nc|(recipes|bundles|tuning|logs|further_runs|self_tuning|{{names}})/.+"
)


def check(plan: Plan, targets: Sequence[str]) -> int:
    """Raise `ConfigError` unless every target can be made. Return the size of the grid.

    An extension is checked only when it is asked for: its defaults need not suit every model.
    """
    refuse(line for target in targets for line in _absent(plan, target))
    checks = Consistency(plan)
    asked = " ".join(os.path.relpath(target).removeprefix(plan.folder) for target in targets)
    wanted = [
        experiment
        for name, experiment in plan.experiments.items()
        if experiment.target == "all" or re.search(rf"{name}|(^| |_){experiment.target}", asked)
    ]
    problems = [*checks.general(), *(line for each in wanted for line in each.problems(checks))]
    if plan.tunes and re.search(r"(^| |(?<!self)_)/?tun(e|ing)", asked):
        problems += checks.tuning()
    problems += plan.self_tuning.problems() if "self_tuning" in asked else ()
    for name, frontier in plan.frontiers.items():
        if re.search(rf"(^| |/|table_|figure_){name}($|[ /._])", asked):
            problems += frontier_checks.problems(frontier, *_rivals_asked_for(frontier, asked))
    refuse(problems)
    points = len(plan.configurations(*(each.name for each in wanted if each.name in plan.sweeps)))
    refuse(checks.size(points))
    for target in targets:
        if "/" in target or "." in target:  # anything else names a rule
            for problem in _path_problems(checks, os.path.relpath(target)):
                raise ConfigError(f"Cannot make {target}:\n  {problem}")
    return points * len(plan.seeds)


def _absent(plan: Plan, target: str) -> Iterator[str]:
    """The section that a target needs, if the config lacks it."""
    key = "experiments.{}".format
    needs = {name: f"frontiers.{name}" for name in plan.config.frontiers}
    needs |= {kind.target: key(name) for name, kind in EXPERIMENTS.items()}
    needs["tune"] = key("few_members") if plan.config.tuning else "tuning"
    if target in needs and target not in plan.products:
        yield f"{needs[target]} is absent or null, but the target {target} needs it"
    elif target in ("verdicts", "claims") and not plan.judges:
        yield f"the target {target} needs {key('rom_dimension')} and {key('ensemble_inflation')}"


def _rivals_asked_for(plan: FrontierPlan, asked: str) -> list[Rival]:
    places = re.findall(rf"/{plan.name}/(?:cells|tuning)/([^/]+/[^/]+/[^/.]+)", asked)
    for place in places:
        if not plan.rival(place):
            variances = ", ".join(f"{variance:g}" for variance in plan.frontier.variances)
            raise ConfigError(
                f"Cannot make {plan.name}'s {place}: the form is <filter>/R<variance>/n<N_X>, "
                f"with one of {', '.join(plan.frontier.filters)} and one of {variances}"
            )
    return list(filter(None, map(plan.rival, places)))


def _path_problems(checks: Consistency, path: str) -> Iterator[str]:
    plan = checks.plan
    name = path.removeprefix(f"{plan.folder}/")
    files = sorted({paths.SNAPSHOTS, paths.surrogate("pod")}.union(*plan.products.values()))
    files += [f"{frontier}_settings.yaml" for frontier in plan.frontiers]
    internal = _INTERNAL.format(names="|".join([*plan.experiments, *plan.frontiers]))
    if name == path:
        run = plan.config.run
        yield f"run = {run}, so targets lie in {plan.folder}/. Set `run` to make files elsewhere."
    elif cell := _CELL.fullmatch(name):
        yield from _cell_problems(checks, cell[1], int(cell[2]), int(cell[3]), cell[4])
    elif name.startswith("cells"):
        yield f"a cell's path is {plan.folder}/{_CELL_FORM}, with no leading zeros"
    elif reduced := _REDUCED.fullmatch(name):
        yield from checks.dimension("r", int(reduced[2]), reduced[1])
    elif own := _OWN.fullmatch(name):
        yield from checks.algorithm(own[1], int(own[2]))
        if not plan.home(own[1]):
            yield f"{own[1]} has no network, loss or training of its own"
    elif name not in files and not re.fullmatch(internal, name):
        known = [*files, paths.surrogate("autoencoder", "<r>"), _CELL_FORM]
        near = get_close_matches(name, known, n=1, cutoff=0)[0]
        yield f"the workflow makes no such file. Did you mean {plan.folder}/{near}?"


def _cell_problems(
    checks: Consistency, algorithm: str, r: int, n_x: int, folder: str
) -> Iterator[str]:
    """Only the first counts: each check relies on those before it."""
    yield from checks.known(algorithm, algorithm)
    if r and not checks.plan.takes_r(algorithm):
        yield f"r = {r}: {algorithm} has no reduced dimension, so its cells lie in r0"
    yield from checks.algorithm(algorithm, r)
    if n_x < 2:
        yield f"n_x = {n_x}: an ensemble needs at least 2 members"
    if folder == ADAPTIVE:
        return
    alpha = folder.removeprefix("a")
    if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", alpha) or not 1 <= float(alpha) <= 2:
        yield (
            f"alpha = {alpha}: must be a number from 1 to 2, with a decimal point. "
            f"For one that adapts, the folder is {ADAPTIVE}/"
        )
    elif folder != paths.alpha_folder(float(alpha)):
        yield f"alpha = {alpha}: paths use the shortest form, {paths.alpha_folder(float(alpha))}"
