"""Neighbouring states that a model and its surrogate both forecast, as they would in a filter."""

from __future__ import annotations

from time import perf_counter
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.altered import Altered
from mfenkf.models.forecast import Step, advance
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.surrogates.coupling import Surrogate


class PairScores(NamedTuple):
    """One cycle of the surrogate against the model's, with all variables in units of the spread.

    Attributes:
        error: The RMS error of its forecast of the states.
        drift: That of its own run, which has not been set back to the model's states.
        perturbation_error: The error of its differences between neighbours, over their size.
        correlation: Between its differences and the model's.
    """

    error: float
    drift: float
    perturbation_error: float
    correlation: float


class Pairs:
    """States above their neighbours.

    After each cycle the neighbours return to the distance ``spread``, and the surrogate's states
    to the model's. The surrogate keeps its own differences, as ancillary members do.

    Attributes:
        times: For each cycle, the seconds that a member took in the model and in the surrogate.
    """

    def __init__(
        self, model: Forecaster, surrogate: Surrogate, states: Array, spread: Array
    ) -> None:
        self.model = Altered(model, noise=None)
        self.cheaper = Altered(surrogate.model, noise=None)
        self.coupling = surrogate.coupling
        self.spread = spread
        self.states = states
        self.differences = np.roll(states, 1, axis=0) - states
        self.times: list[Array] = []
        self.forget()

    def forget(self) -> None:
        """Let the surrogate start from the model's states and differences."""
        self._latent_differences: Array | None = None
        self._own_run = self.coupling.encode(self.states).copy()

    def forecast(self, rng: np.random.Generator) -> PairScores:
        """Run a cycle, in which both fidelities draw the same numbers."""
        lengths = np.sqrt(np.mean((self.differences / self.spread) ** 2, axis=1, keepdims=True))
        if not (np.isfinite(lengths) & (lengths > 0)).all():
            raise ValueError("snapshots must differ, and the model must keep them finite and apart")
        neighbours = self.model.traits.clip(self.states + self.differences / lengths)
        both = np.concatenate([self.states, neighbours])
        count = len(self.states)
        cycle = len(self.times)
        seed = rng.integers(2**63)

        def step() -> Step:
            return Step(cycle + 1, cycle * cycle_length(self.model), np.random.default_rng(seed))

        steps = step(), step()
        start = perf_counter()
        exact = advance(self.model, both.copy(), steps[0])
        middle = perf_counter()
        latent = self.coupling.encode(both)
        kept = self._latent_differences
        if kept is not None and np.isfinite(kept).all():
            latent[count:] = latent[:count] + kept / lengths
        latent = advance(self.cheaper, latent, steps[1])
        cheap = self.coupling.decode(latent)
        self.times.append(np.diff([start, middle, perf_counter()]) / len(both))

        if np.isfinite(self._own_run).all():
            self._own_run = advance(self.cheaper, self._own_run, step())
        self.states = exact[:count]
        self.differences = exact[count:] - exact[:count]
        self._latent_differences = latent[count:] - latent[:count]
        return self._scores(exact, cheap)

    def _scores(self, exact: Array, cheap: Array) -> PairScores:
        count = len(self.states)
        ours = self.differences / self.spread
        theirs = (cheap[count:] - cheap[:count]) / self.spread
        correlation = float(np.mean(ours * theirs) / (_rms(ours) * _rms(theirs)))
        if not np.isfinite(correlation):
            return PairScores(np.inf, np.inf, np.inf, 0.0)
        drift = _rms((self.coupling.decode(self._own_run) - self.states) / self.spread)
        return PairScores(
            error=float(_rms((cheap - exact) / self.spread)),
            drift=float(drift) if np.isfinite(drift) else np.inf,
            perturbation_error=float(_rms(theirs - ours) / _rms(ours)),
            correlation=correlation,
        )


def _rms(values: Array) -> np.floating:
    root: np.floating = np.sqrt(np.mean(values**2))
    return root
