"""Operator inference (Peherstorfer and Willcox, 2016): a reduced model from trajectories alone."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array, check_count
from mfenkf.models.altered import Altered
from mfenkf.models.grid import as_starts
from mfenkf.models.model import Forecaster, Model, check_forecaster, check_model, cycle_length
from mfenkf.models.sampling import FreeRun
from mfenkf.models.traits import traits_of
from mfenkf.progress import progress_bar
from mfenkf.surrogates.coupling import Coupling, Surrogate
from mfenkf.surrogates.learned import LearnedPOD
from mfenkf.surrogates.parameters import find_parameters
from mfenkf.surrogates.pod import POD, check_parameters, fit_separately, quadratic

if TYPE_CHECKING:
    from concurrent.futures import Executor

Operators = tuple[Array, Array, Array]

_PENALTIES = 10.0 ** np.arange(3, -10.5, -0.5)
_STEPS = (1, 2, 4, 8, 16)
_MOST_HELD_OUT = 200
_GOOD_ENOUGH = 1.05  # twice the steps must cut the error by more than this factor
_BLOCK = 1024  # samples whose features exist at a time


def learn(
    model: Forecaster,
    snapshots: Any,
    r: int | POD,
    *,
    cycles: int = 4,
    rng: np.random.Generator | int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Surrogate:
    """Learn a quadratic POD model from short runs of ``model``, which may be a black box.

    The last fifth of the runs, up to 200, is held out of the regression. Their forecasts choose
    the regularization and the RK4 steps. The result's ``coupling`` holds the learned model too,
    so `save_coupling` stores both.

    Args:
        model: Any model.
        snapshots: States on the attractor, as rows (count, size) or as fields. A run starts from
            each. Their parameters should vary as much as a filter's members' will.
        r: The number of modes, or a `POD`. Parameters get modes of their own.
        cycles: The length of a run. It gives ``cycles - 3`` samples for the r² / 2 unknowns of
            each equation.
        rng: For a model that draws noise. Additive noise is left out of the runs.
        executor: Where the runs go, if not here.
        progress: Whether to show a bar.

    Returns:
        A `Surrogate`, for `MFEnKF` or `assess`.

    Examples:
        >>> import mfenkf
        >>> box = mfenkf.BlackBox(lambda state: 0.9 * state, 3)
        >>> snapshots = np.random.default_rng(0).standard_normal((50, 3))
        >>> surrogate = learn(box, snapshots, r=2, progress=False)
        >>> surrogate.model.advance(np.array([[1.0, 2.0]])).round(3)
        array([[0.9, 1.8]])
    """
    check_forecaster("model", model)
    check_count("cycles", cycles, 4)
    snapshots = as_starts("snapshots", snapshots, model, min_rows=5)
    check_model(model, snapshots)
    if isinstance(r, POD):
        basis = r
    else:
        basis = fit_separately(find_parameters(model, snapshots, executor), snapshots, r)
    if basis.size != model.size:
        raise ValueError(f"model has {model.size} variables, but the modes have {basis.size}")
    check_parameters(basis, model)
    dynamics = learn_dynamics(model, basis, snapshots, cycles, rng, executor, progress)
    return LearnedPOD(basis, *dynamics).surrogate(model)


def learn_dynamics(
    model: Forecaster,
    coupling: Coupling,
    snapshots: Array,
    cycles: int = 4,
    rng: np.random.Generator | int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> tuple[Operators, float, int, float]:
    """What `Learned` takes beside a coupling, from the encoded runs of ``model``."""
    if "time" in traits_of(model).takes:
        warnings.warn("a learned model takes no time: it keeps the forcing of time 0", stacklevel=3)
    quiet = Altered(model, noise=None)
    run = FreeRun(quiet, snapshots.copy(), np.random.default_rng(rng), executor)
    later = [coupling.encode(run.run()) for _ in progress_bar(range(cycles), "runs", progress)]
    paths, length = np.stack([coupling.encode(snapshots), *later]), cycle_length(model)
    operators, steps, penalty = infer(paths, length)
    return operators, length, steps, penalty


def infer(paths: Array, length: float) -> tuple[Operators, int, float]:
    """The operators, RK4 steps and penalty that forecast best. ``paths`` is (times, runs, r)."""
    held = min(paths.shape[1] // 5, _MOST_HELD_OUT)
    fitted, held_out = paths[:, :-held], paths[:, -held:]
    rates = (8 * (fitted[3:-1] - fitted[1:-3]) - (fitted[4:] - fitted[:-4])) / (12 * length)
    regression = Regression(*(each.reshape(-1, paths.shape[2]) for each in (fitted[2:-2], rates)))

    def error(penalty: float, steps: int) -> float:
        return _forecast_error(regression.solve(penalty), held_out, length, steps)

    best = (np.inf, 0.0, 0)
    for steps in _STEPS:
        found = min((error(penalty, steps), penalty, steps) for penalty in _PENALTIES)
        if found[0] * _GOOD_ENOUGH >= best[0] < np.inf:
            break
        best = found
    advice = "try more modes, snapshots or cycles, or a state that changes less in one cycle"
    if best[0] == np.inf:
        raise ValueError(f"every learned model blows up on the held-out runs: {advice}")
    if best[0] > 0.99 * np.sqrt(np.mean((held_out[1:] - held_out[0]) ** 2)):
        warnings.warn(f"the learned model is no better than standing still: {advice}", stacklevel=4)
    return regression.solve(best[1]), best[2], float(best[1])


class Regression:
    """Minimizes mean ‖a + Bu + uᵀCu - u̇‖² + λ‖C‖², for any λ after one factorization.

    u is centred and scaled to unit mean square, so that λ has no units.
    """

    def __init__(self, states: Array, rates: Array) -> None:
        self.r, self.mean = states.shape[1], states.mean(axis=0)
        self.scale = float(np.sqrt(np.mean((states - self.mean) ** 2))) or 1.0
        self.pairs = np.triu_indices(self.r)
        gram: Any = 0.0
        moments: Any = 0.0
        for features, rows in self._features((states - self.mean) / self.scale):
            gram += features.T @ features / len(states)
            moments += features.T @ rates[rows] / len(states)

        # Eliminate a and B, which bear no penalty.
        low, high = slice(self.r + 1), slice(self.r + 1, None)
        inverse = np.linalg.pinv(gram[low, low], 1e-12, hermitian=True)
        self.plain, self.overlap = inverse @ moments[low], inverse @ gram[low, high]
        values, self.vectors = np.linalg.eigh(gram[high, high] - gram[high, low] @ self.overlap)
        self.values = np.maximum(values, 0)[:, None]
        self.moments = self.vectors.T @ (moments[high] - gram[high, low] @ self.plain)

    def solve(self, penalty: float) -> Operators:
        high = self.vectors @ (self.moments / (self.values + penalty))
        low = self.plain - self.overlap @ high
        c = np.zeros((self.r,) * 3)
        c[:, *self.pairs] = high.T / (2 * self.scale**2)
        c = c + c.transpose(0, 2, 1)
        b = low[1:].T / self.scale
        return low[0] - (b - c @ self.mean) @ self.mean, b - 2 * c @ self.mean, c

    def _features(self, u: Array) -> Iterator[tuple[Array, slice]]:
        p, q = self.pairs
        for first in range(0, len(u), _BLOCK):
            rows = slice(first, first + _BLOCK)
            some = u[rows]
            yield np.hstack([np.ones((len(some), 1)), some, some[:, p] * some[:, q]]), rows


def _forecast_error(operators: Operators, paths: Array, length: float, steps: int) -> float:
    """The RMS error over all lead times, which is infinite if any forecast blows up."""
    model = Model(quadratic(*operators), paths.shape[2], length / steps, steps=steps)
    latent, squares = paths[0], 0.0
    with np.errstate(all="ignore"):
        for truth in paths[1:]:
            latent = model.advance(latent)
            squares += np.mean((latent - truth) ** 2) / (len(paths) - 1)
            if not np.isfinite(squares):
                return np.inf
    return float(np.sqrt(squares))
