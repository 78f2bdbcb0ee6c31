"""The search for each rival's settings. All get the same number of runs."""

import math
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import yaml

from mfenkf.files import netcdf
from mfenkf.files.atomic import write_text
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.frontier import FrontierTruth, Knobs, RivalSearch
from mfenkf.pipeline.jobs.frontier_truth import read_truth
from mfenkf.pipeline.jobs.rivals import rival_twin, run_rival
from mfenkf.tuning.leaderboard import Leaderboard, Scale, Score, Values, play_off
from mfenkf.tuning.search import search

_MOST_HALVINGS = 8  # the steps are then lost in rounding


def scales(stage: RivalSearch) -> dict[str, Scale]:
    """The knobs that are sought, and their steps. An adaptive inflation needs no search."""
    guess = stage.first_guess
    alpha = guess.alpha
    radius = guess.radius
    weight = guess.control_weight
    factor = guess.variance_factor
    sought: dict[str, Scale] = {}
    if not isinstance(alpha, str):
        sought["alpha"] = lambda steps: round(min(2, 1 + (alpha - 1) * 1.6**steps), 4)
    if radius is not None:
        sought["radius"] = lambda steps: float(f"{radius * 1.25**steps:.3g}")
    if stage.control_weighted:
        sought["control_weight"] = lambda steps: round(min(1, max(0, weight - 0.2 * steps)), 3)
    if stage.method.alone:
        sought["variance_factor"] = lambda steps: round(max(1, factor * 2**steps), 3)
    return sought


def narrowed(score: Score, scales: list[Scale], count: int) -> list[Values]:
    """Search in one direction at a time, with steps that halve. Return all tried, the best first.

    That reaches every knob within the few runs that a costly model allows.
    """
    board = Leaderboard(score, scales, count)
    for halvings, knob, sign in product(range(_MOST_HALVINGS), range(len(scales)), (1, -1)):
        search(board.best, [board.move((knob, sign / 2**halvings))])
    return [each.values for each in board.ranking()]


def run(settings: str, output: str, *inputs: str) -> None:
    """Search on the first truth. The finalists also meet the others, and must hold on all."""
    stage = RivalSearch.restore(settings)
    tuning = stage.tuning
    twin = rival_twin(stage, *inputs[tuning.seeds :])
    truths = [
        read_truth(
            path, stage.select(FrontierTruth, purpose="tuning", seed=seed, cycles=tuning.cycles)
        )
        for seed, path in enumerate(inputs[: tuning.seeds])
    ]
    sought = scales(stage)
    runs: list[dict[str, float]] = []

    def knobs_of(candidate: Values) -> Knobs:
        chosen: dict[str, Any] = dict(zip(sought, candidate, strict=True))
        return replace(stage.first_guess, **chosen)

    @cache
    def square(candidate: Values, seed: int) -> float:
        knobs = knobs_of(candidate)
        rmse, diverged, _ = run_rival(twin, stage.n_x, knobs, seed, truths[seed])
        runs.append(_numbers(knobs) | {"seed": seed, "rmse": rmse})
        print(f"{knobs.plain()}, truth {seed}: RMSE {rmse:.4g}", flush=True)
        return math.inf if diverged else rmse**2

    tried = narrowed(square, list(sought.values()), tuning.trials)
    best = knobs_of(play_off(square, tried, tuning.finalists, tuning.seeds)[0])
    variables = {name: Variable(("run",), [each[name] for each in runs], name) for name in runs[0]}
    for name, value in _numbers(best).items():
        variables[f"best_{name}"] = Variable((), value, name)
    netcdf.write(output, f"{stage.frontier}_search", variables, stage.plain())


def _numbers(knobs: Knobs) -> dict[str, float]:
    """NaN stands for an adaptive inflation, and for no radius."""
    return {
        name: float(value) if isinstance(value, int | float) else math.nan
        for name, value in vars(knobs).items()
    }


def gather(frontier: str, section: str, output: str, *searches: str) -> None:
    """Write the winners as they stand in a config, in whose ``section`` the frontier is."""
    tuned: dict[str, dict[float, dict[int, dict[str, float]]]] = {}
    for path in searches:
        values, settings = netcdf.read(path, f"{frontier}_search")
        numbers = {name: values[f"best_{name}"].item() for name in vars(Knobs())}
        best = Knobs(**{name: value for name, value in numbers.items() if np.isfinite(value)})
        by_variance = tuned.setdefault(settings["algorithm"], {})
        # Defaults too, for the overlay is laid over what an earlier search found.
        by_variance.setdefault(settings["variance"], {})[settings["n_x"]] = best.plain(True)
    overlay = {section: {frontier: {"tuned": tuned}}}
    write_text(output, yaml.safe_dump(overlay, default_flow_style=None, sort_keys=False))
