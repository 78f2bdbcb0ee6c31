"""The search for each ocean filter's settings. All get the same number of runs."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product

import yaml

from mfenkf.files import netcdf
from mfenkf.files.atomic import write_text
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.ocean import Knobs, Truth, Tuning
from mfenkf.pipeline.jobs.ocean_twin import Twin, read_truth

# One step of s, up or down. Only the limits of a setting's meaning stop a search.
_STEPS: dict[str, Callable[[float, float], float]] = {
    "alpha": lambda alpha, s: min(2, 1 + (alpha - 1) * 1.6**s),
    "radius": lambda radius, s: radius * 1.25**s,
    "variance_factor": lambda factor, s: max(1, factor * 2**s),
    "control_weight": lambda weight, s: min(1, max(0, weight - 0.2 * s)),
}
_MOST_ROUNDS = 8  # the steps are then lost in rounding


def descend(
    score: Callable[[Knobs], float], start: Knobs, names: list[str], trials: int
) -> list[Knobs]:
    """Move one knob at a time while that helps; after each round, halve the steps.

    Return the ``trials`` settings that were tried, the best first.
    """
    scores, best = {start: score(start)}, start
    for halvings, name, sign in product(range(_MOST_ROUNDS), names, (1, -1)):
        while len(scores) < trials:
            value = _STEPS[name](getattr(best, name), sign / 2**halvings)
            moved = replace(best, **{name: round(value, 4 if name == "alpha" else 3)})
            if any(_alike(moved, tried) for tried in scores):
                break
            scores[moved] = score(moved)
            if scores[moved] >= scores[best]:
                break
            best = moved
    return sorted(scores, key=scores.__getitem__)


def _alike(one: Knobs, other: Knobs) -> bool:
    """Whether only rounding sets them apart, as after a step forth and back."""
    return all(math.isclose(getattr(one, n), getattr(other, n), abs_tol=1.5e-3) for n in _STEPS)


def run(settings: str, output: str, *inputs: str) -> None:
    """Search on the first truth. The finalists also meet the others, and must hold on all."""
    stage = Tuning.restore(settings)
    search, method = stage.tuning, stage.method
    twin, runs = Twin(stage, *inputs[search.seeds :]), []
    truths = [
        read_truth(path, stage.select(Truth, purpose="tuning", seed=seed, cycles=search.cycles))
        for seed, path in enumerate(inputs[: search.seeds])
    ]

    @cache
    def square(knobs: Knobs, seed: int) -> float:
        rmse = twin.run(knobs, seed, truths[seed]).rmse
        runs.append(vars(knobs) | {"seed": seed, "rmse": rmse})
        print(f"{knobs.plain()}, truth {seed}: RMSE {rmse:.4f}", flush=True)
        return rmse**2 if rmse <= stage.divergence_threshold else math.inf

    names = ["alpha", "radius"]
    names += ["control_weight"] * stage.control_weighted + ["variance_factor"] * bool(method.width)
    tried = descend(lambda knobs: square(knobs, 0), stage.first_guess, names, search.trials)
    best = min(
        tried[: search.finalists], key=lambda k: sum(square(k, s) for s in range(search.seeds))
    )
    variables = {name: Variable(("run",), [each[name] for each in runs], name) for name in runs[0]}
    variables |= {
        f"best_{name}": Variable((), float(value), name) for name, value in vars(best).items()
    }
    netcdf.write(output, "ocean_search", variables, stage.plain())


def gather(output: str, *searches: str) -> None:
    """Write the winners as they stand in config.yaml."""
    tuned: dict[str, dict[float, dict[int, dict[str, float]]]] = {}
    for path in searches:
        values, settings = netcdf.read(path, "ocean_search")
        stage = Tuning.restore(settings)
        best = Knobs(**{name: values[f"best_{name}"].item() for name in _STEPS})
        tuned.setdefault(stage.algorithm, {}).setdefault(stage.variance, {})[stage.n_x] = (
            best.plain()
        )
    overlay = {"experiments": {"ocean": {"tuned": tuned}}}
    write_text(output, yaml.safe_dump(overlay, default_flow_style=None, sort_keys=False))
