"""Tuning inflation and radius, with the same effort for every algorithm and ensemble size."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import yaml

from mfenkf.assimilation.twin import pooled
from mfenkf.files import netcdf
from mfenkf.files.atomic import write_text
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.algorithms import Search
from mfenkf.pipeline.config.inputs import TruthStage, Tuning
from mfenkf.pipeline.config.section import Section
from mfenkf.pipeline.jobs.truth import realization
from mfenkf.pipeline.jobs.twin import Twin

_NAMES = {
    "alpha": (("candidate",), "principal inflation"),
    "radius": (("candidate",), "localization radius; NaN for none"),
    "rmse": (("candidate", "seed"), "RMSE; infinite if non-finite, NaN if not run"),
    "best": ((), "the winning candidate"),
}


def candidates(tuning: Tuning, localized: bool) -> list[tuple[float, float | None]]:
    """A filter with no radius gets as many candidates, on a finer scale of inflation."""
    pairs: list[tuple[float, float | None]] = list(product(tuning.alpha, tuning.radius))
    if localized:
        return pairs
    places = np.linspace(0, len(tuning.alpha) - 1, len(pairs))
    alphas = np.interp(places, range(len(tuning.alpha)), tuning.alpha)
    return [(round(float(alpha), 3), None) for alpha in alphas]


def run(settings: str, output: str) -> None:
    """Screen every candidate on one seed, then run the finalists on all. The least mean wins."""
    search = Search.restore(settings)
    tuning, scoring = search.tuning, search.assimilation
    twin = Twin(search, paths.run_folder(output, paths.search(search.algorithm, search.n_x)))
    truths = replace(search.truth, cycles=tuning.cycles)
    twin.recipe = replace(search, root_seed=tuning.root_seed, truth=truths)
    pairs = candidates(tuning, search.localized)

    rmse = np.full((len(pairs), tuning.seeds), np.nan)
    field = np.arange(len(pairs))
    for seed in range(tuning.seeds):
        truth = realization(twin.recipe.select(TruthStage, seed=seed))
        for index in field:
            alpha, radius = pairs[index]
            error = pooled(twin.run(search.n_x, alpha, radius, seed, truth).error, scoring.spinup)
            rmse[index, seed] = error if np.isfinite(error) else np.inf
        field = np.argsort(rmse[:, 0], kind="stable")[: tuning.finalists]
    best = field[rmse[field].mean(axis=1).argmin()]

    alphas, radii = np.array(pairs, dtype=float).T
    values = {"alpha": alphas, "radius": radii, "rmse": rmse, "best": best}
    variables = {name: Variable(axes, values[name], text) for name, (axes, text) in _NAMES.items()}
    netcdf.write(output, "search", variables | _coordinates(rmse.shape), search.plain())
    held = rmse[best].max() <= scoring.divergence_threshold
    print(f"alpha and radius {pairs[best]}: mean RMSE {rmse[best].mean():.4f}")
    if not held:
        print("Even this best candidate diverged on some seed.")


class _Searched(Section):
    algorithm: str
    n_x: int
    localized: bool


def gather(output: str, overlay: str, *searches: str) -> None:
    """Collect the searches, and write their winners as a config overlay."""
    stored = [netcdf.read(path, "search") for path in searches]
    winners: dict[str, dict[str, Any]] = {"alpha": {}, "radius": {}}
    for values, settings in stored:
        search = _Searched.restore(settings)
        for key in ("alpha", "radius") if search.localized else ("alpha",):
            by_size = winners[key].setdefault(search.algorithm, {})
            by_size[search.n_x] = float(values[key][values["best"]])

    algorithms = list(winners["alpha"])
    sizes = list(winners["alpha"][algorithms[0]])
    variables = {
        **coordinate("algorithm", algorithms, "algorithm"),
        **coordinate("n_x", sizes, "principal ensemble size"),
        **_coordinates(stored[0].values["rmse"].shape),
    }
    for name, (axes, text) in _NAMES.items():
        stacked = np.array([each.values[name] for each in stored])
        stacked = stacked.reshape(len(algorithms), len(sizes), *stacked.shape[1:])
        variables[name] = Variable(("algorithm", "n_x", *axes), stacked, text)
    recipes = [each.settings for each in stored[:: len(sizes)]]
    netcdf.write(output, "tuning", variables, {"recipes": recipes})
    content = {
        "variants": {name: {"radius": radii} for name, radii in winners["radius"].items()},
        "experiments": {"few_members": {"alpha": winners["alpha"]}},
    }
    write_text(
        overlay, yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=120)
    )


def _coordinates(shape: tuple[int, ...]) -> dict[str, Variable]:
    candidate = coordinate("candidate", np.arange(shape[0]), "candidate")
    return candidate | coordinate("seed", np.arange(shape[1]), "tuning realization")
