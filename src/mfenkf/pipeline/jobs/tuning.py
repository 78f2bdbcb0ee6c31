"""Tuning a filter, with as many candidates for every algorithm and ensemble size."""

from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import yaml

from mfenkf.arrays import Array
from mfenkf.files import netcdf
from mfenkf.files.atomic import write_text
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import TruthStage
from mfenkf.pipeline.config.tuning import SearchRecipe
from mfenkf.pipeline.jobs.algorithms import recipe_twin, round_the_truth
from mfenkf.pipeline.jobs.truth import simulated
from mfenkf.settings.section import Section
from mfenkf.tuning.leaderboard import Leaderboard, Scale, Score, Values, is_steady, play_off, ranked
from mfenkf.tuning.search import rung, search

# These ladders end only where an option loses its meaning.
_INFLATIONS = [1, 1.002, 1.005, 1.01, 1.015, 1.02, 1.03, 1.045, 1.07, 1.1, 1.15, 1.2, 1.3, 1.5, 2]
_WEIGHTS = [tenths / 10 for tenths in range(11)]
_RADIUS_FACTORS = [10 ** (rung / 10) for rung in range(-60, 61)]
_FIRST_INFLATION = 1.03

_OPTIONS = {
    "alpha": "principal inflation",
    "radius": "localization radius; NaN for none",
    "control_weight": "control weight; NaN if not sought",
    "ancillary_alpha": "ancillary inflation; NaN if not sought",
}
_NAMES = {
    **{name: (("candidate",), text) for name, text in _OPTIONS.items()},
    "rmse": (("candidate", "seed"), "RMSE; infinite if non-finite, NaN if not run"),
    "best": ((), "the winning candidate"),
}


def ladders(stage: SearchRecipe) -> dict[str, list[float]]:
    """The values that each option may take. Inflation alone gets as many, on a finer scale."""
    tuning = stage.tuning
    alphas = tuning.alpha or _INFLATIONS
    radii = tuning.radius or [float(f"{tuning.first_radius * f:.2g}") for f in _RADIUS_FACTORS]
    weighted = stage.weighted and tuning.walks
    if not (stage.localized or weighted):
        places = np.linspace(0, len(alphas) - 1, _count(stage))
        finer = np.interp(places, range(len(alphas)), alphas)
        return {"alpha": [round(float(alpha), 4 if tuning.walks else 3) for alpha in finer]}
    return (
        {"alpha": alphas}
        | ({"radius": radii} if stage.localized else {})
        | ({"control_weight": _WEIGHTS, "ancillary_alpha": _INFLATIONS} if weighted else {})
    )


def _count(stage: SearchRecipe) -> int:
    tuning = stage.tuning
    return len(tuning.alpha or ()) * len(tuning.radius or ()) or tuning.candidates


def choose(stage: SearchRecipe, rmse: Score) -> Values:
    """The best on the first truth compete on several. After a walk, the winner must be steady."""
    tuning = stage.tuning
    options = ladders(stage)
    if tuning.walks and len(options) > 1:
        first = vars(stage.filter) | {"alpha": _FIRST_INFLATION, "radius": tuning.first_radius}
        scales = [_scale(ladder, first[name]) for name, ladder in options.items()]
        field = explored(rmse, scales, tuning.candidates)
    else:
        field = ranked(rmse, list(product(*options.values())), 1)
    field = play_off(rmse, field, tuning.finalists, tuning.seeds)
    seeds = tuning.steady_seeds if tuning.walks else 0
    threshold = stage.assimilation.divergence_threshold
    return next((each for each in field if is_steady(rmse, each, seeds, threshold)), field[0])


def explored(rmse: Score, scales: list[Scale], count: int) -> list[Values]:
    """Search with single steps, from the best candidate that has a neighbour left.

    Return those whose neighbours were all tried, the best first: none of them is on an edge. If
    ``count`` candidates are too few to leave any, return all.
    """
    board = Leaderboard(rmse, scales, count)
    move = board.move(*product(range(len(scales)), (1, -1)))
    search(board.ranking, [move])
    ranking = board.ranking()
    inner = [each for each in ranking if not board.untried(move.propose(each))]
    if ranking[0] not in inner:
        print("The walk ended while it still gained. More tuning.candidates may do better.")
    return [each.values for each in inner or ranking]


def _scale(ladder: list[float], first: float) -> Scale:
    """From the rung that is nearest to ``first``."""
    start = min(ladder, key=lambda value: abs(value - first))
    return lambda steps: rung(ladder, start, round(steps))


def run(settings: str, output: str) -> None:
    stage = SearchRecipe.restore(settings)
    tuning = stage.tuning
    n_x = stage.n_x
    names = list(ladders(stage))
    twin = recipe_twin(stage, paths.run_folder(output, paths.search(stage.algorithm, n_x)))
    # The surrogates are those of the run, but the truths and the members are the search's own.
    length = replace(stage.truth, cycles=tuning.cycles)
    own = replace(stage, root_seed=tuning.root_seed, truth=length)
    twin = replace(twin, realize=partial(round_the_truth, own))
    truth = cache(lambda seed: simulated(own.select(TruthStage, seed=seed)))
    seeds = max(tuning.seeds, tuning.steady_seeds) if tuning.walks else tuning.seeds
    runs: dict[Values, Array] = {}

    def rmse(candidate: Values, seed: int) -> float:
        errors = runs.setdefault(candidate, np.full(seeds, np.nan))
        if np.isnan(errors[seed]):
            method = twin.method(n_x, **dict(zip(names, candidate, strict=True)))
            error = twin.run(method, twin.sizes(n_x), seed, truth(seed)).rmse
            errors[seed] = error if np.isfinite(error) else np.inf
        return float(errors[seed])

    best = choose(stage, rmse)
    tried = list(runs) if tuning.walks else list(product(*ladders(stage).values()))
    unused = _count(stage) - len(tried)  # a short ladder ends a walk early
    columns = dict(zip(names, zip(*tried, strict=True), strict=True))
    values: dict[str, Any] = {
        name: [*columns.get(name, [np.nan] * len(tried)), *[np.nan] * unused] for name in _OPTIONS
    }
    values = {name: np.array(column, float) for name, column in values.items()}
    values["rmse"] = np.array([*map(runs.get, tried), *[np.full(seeds, np.nan)] * unused])
    values["best"] = tried.index(best)
    variables = {name: Variable(axes, values[name], text) for name, (axes, text) in _NAMES.items()}
    netcdf.write(output, "search", variables | _coordinates(values["rmse"].shape), stage.plain())
    print(f"{dict(zip(names, best, strict=True))}: mean RMSE {np.nanmean(runs[best]):.4f}")
    if np.nanmax(runs[best]) > stage.assimilation.divergence_threshold:
        print("Even this best candidate diverged on some seed.")


class _Searched(Section):
    algorithm: str
    n_x: int


def gather(output: str, overlay: str, *searches: str) -> None:
    """Collect the searches, and write their winners as a config overlay."""
    stored = [netcdf.read(path, "search") for path in searches]
    winners: dict[str, dict[str, dict[int, float]]] = {}
    for values, settings in stored:
        stage = _Searched.restore(settings)
        for name in _OPTIONS:
            column = values.setdefault(name, np.full(len(values["alpha"]), np.nan))
            if np.isfinite(value := float(column[values["best"]])):
                winners.setdefault(stage.algorithm, {}).setdefault(name, {})[stage.n_x] = value

    alphas = {algorithm: options.pop("alpha") for algorithm, options in winners.items()}
    sizes = list(next(iter(alphas.values())))
    variables = {
        **coordinate("algorithm", list(alphas), "algorithm"),
        **coordinate("n_x", sizes, "principal ensemble size"),
        **_coordinates(stored[0].values["rmse"].shape),
    }
    for name, (axes, text) in _NAMES.items():
        stacked = np.array([each.values[name] for each in stored])
        stacked = stacked.reshape(len(alphas), len(sizes), *stacked.shape[1:])
        variables[name] = Variable(("algorithm", "n_x", *axes), stacked, text)
    recipes = [each.settings for each in stored[:: len(sizes)]]
    netcdf.write(output, "tuning", variables, {"recipes": recipes})
    content = {
        "variants": {name: options for name, options in winners.items() if options},
        "experiments": {"few_members": {"alpha": alphas}},
    }
    write_text(
        overlay, yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=120)
    )


def _coordinates(shape: tuple[int, ...]) -> dict[str, Variable]:
    candidate = coordinate("candidate", np.arange(shape[0]), "candidate")
    return candidate | coordinate("seed", np.arange(shape[1]), "tuning realization")
