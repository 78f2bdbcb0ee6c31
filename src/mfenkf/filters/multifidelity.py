"""The multifidelity ensemble Kalman filter: linear or nonlinear, with any number of fidelities."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from operator import call

import numpy as np

from mfenkf.arrays import Array, check_choice, check_count, check_number, check_positive
from mfenkf.filters.base import Ensembles, Filter
from mfenkf.filters.ensemble import mean, recentre, times
from mfenkf.filters.gain import kalman_gains
from mfenkf.filters.principal_adjustment import match_decoded_mean
from mfenkf.filters.stack import Stack, cached_stack
from mfenkf.observations.observer import Observer
from mfenkf.surrogates.coupling import Surrogate

MEAN_ADJUSTMENTS = ("control", "principal", "kalman")


@dataclass(frozen=True)
class MFEnKF(Filter):
    """The paper's MFEnKF if every coupling is linear, and its NL-MFEnKF otherwise.

    `Filter` lists the other settings; its ``inflation`` is α_X.

    Attributes:
        surrogates: One surrogate, or a hierarchy in which each couples to the one before.
        ancillary_inflation: α_U.
        control_weight: w in Z = X - w (φ(Û) - φ(U)). Level ℓ has the weight w^ℓ.
        perturbation_scale: s. Ancillary members see observations perturbed with covariance sR.
        mean_adjustment: Where the ancillary mean goes after an analysis: unbiased in the
            ``"control"`` space or the ``"principal"`` space, or the ``"kalman"`` approximation.
        adjustment_tolerance: When the principal-space adjustment has converged, as a share of
            the ancillary spread.
        adjustment_iterations: How many Gauss-Newton steps it may take.
    """

    surrogates: Surrogate | Sequence[Surrogate]
    _: KW_ONLY
    ancillary_inflation: float = 1.0
    control_weight: float = 0.5
    perturbation_scale: float = 1.0
    mean_adjustment: str = "control"
    adjustment_tolerance: float = 1e-3
    adjustment_iterations: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.levels or not all(isinstance(level, Surrogate) for level in self.levels):
            raise ValueError("surrogates must be one or more results of coupling.surrogate(model)")
        ours = getattr(self.model, "cycle_length", None)
        for level in self.levels:
            theirs = getattr(level.model, "cycle_length", None)
            if ours and theirs and not math.isclose(ours, theirs):
                raise ValueError(f"surrogates advance by {theirs:g} a cycle, but model by {ours:g}")
        check_number("ancillary_inflation", self.ancillary_inflation, 1)
        check_number("control_weight", self.control_weight, 0, 1)
        check_number("perturbation_scale", self.perturbation_scale, 0)
        check_choice("mean_adjustment", self.mean_adjustment, MEAN_ADJUSTMENTS)
        check_positive("adjustment_tolerance", self.adjustment_tolerance)
        check_count("adjustment_iterations", self.adjustment_iterations)

    @cached_property
    def levels(self) -> tuple[Surrogate, ...]:
        """The lower fidelities ℓ = 1, ..., L."""
        given = self.surrogates
        return tuple(given) if isinstance(given, Sequence) else (given,)

    @cached_property
    def linear(self) -> bool:
        return all(level.coupling.linear for level in self.levels)

    @cached_property
    def _forecasts(self) -> list[Callable[[Array], Array]]:
        return [self.model.advance, *(level.model.advance for level in self.levels)]

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        if len(ancillary) != len(self.levels):
            raise ValueError(
                f"ancillary must hold one ensemble for each of the {len(self.levels)} "
                f"surrogates, but holds {len(ancillary)}"
            )
        try:
            latent = [self._move(members, 0, index + 1) for index, members in enumerate(ancillary)]
        except ValueError as error:
            raise ValueError(
                "surrogates do not fit together: the first must couple to the model, and each "
                "other to the one before, as `telescope` arranges"
            ) from error
        finer = [ensemble, *latent[:-1]]
        control = [level.coupling.encode(x) for level, x in zip(self.levels, finer, strict=True)]
        return Ensembles.of(ensemble, control, latent)

    def forecast(self, state: Ensembles) -> Ensembles:
        return Ensembles(list(map(call, self._forecasts, state.levels)), state.sizes)

    def analyse(
        self, state: Ensembles, y: Array | None, observer: Observer, rng: np.random.Generator
    ) -> Ensembles:
        stack = cached_stack(
            state.sizes, self.control_weight, self.inflation, self.ancillary_inflation
        )
        if y is None:
            estimate = stack.total_mean(self._in_space(state.levels, 0))
            return self._correct_means(state.levels, estimate, stack)

        prior = list(map(call, stack.inflations, state.levels))
        decoded = self._in_space(prior, 0)  # X, φ(Û), φ(U)
        predicted = observer.observe(decoded)
        states = stack.total_anomalies(decoded)
        observed = states if observer.observes_all else stack.total_anomalies(predicted)
        innovations = self._innovations(y, predicted, observer, rng, stack)

        if self.linear or self.localization:
            (gain,) = kalman_gains([states], observed, observer, self._tapers(observer))
            increments = self._projected_increments(decoded, times(innovations, gain), stack)
        else:
            gains = self._latent_gains(prior, states, observed, observer, stack)
            increments = list(map(times, [innovations[rows] for rows in stack.levels], gains))
        analysis = list(map(np.add, prior, increments))

        if self.linear:  # the Kalman formula, on the unperturbed observation
            estimate = stack.total_mean(decoded) + (y - stack.total_mean(predicted)).dot(gain)
        else:
            estimate = stack.total_mean(self._in_space(analysis, 0))
        return self._correct_means(analysis, estimate, stack)

    def _innovations(
        self, y: Array, predicted: Array, observer: Observer, rng: np.random.Generator, stack: Stack
    ) -> Array:
        """y + η - H(x). A control ensemble shares η with the ensemble that it is paired with."""
        perturbations = []
        for level, group in enumerate(stack.groups):
            scale = self.perturbation_scale if level else 1.0
            paired = [predicted[rows] for rows in group]
            perturbations += self._perturbations(paired, observer, rng, scale)
        innovations: Array = np.concatenate(perturbations)
        innovations += y
        innovations -= predicted
        return innovations

    def _latent_gains(
        self,
        prior: Sequence[Array],
        states: Array,
        observed: Array,
        observer: Observer,
        stack: Stack,
    ) -> list[Array]:
        """K for the principal members, and K^θ, from the covariance of θ(Z), for the others."""
        spaces = [states]
        for level in range(1, len(prior)):
            spaces.append(stack.total_anomalies(self._in_space(prior, level)))
        return kalman_gains(spaces, observed, observer)

    def _projected_increments(self, decoded: Array, full: Array, stack: Stack) -> list[Array]:
        """θ(φ(u) + K d) - θ(φ(u)) for the ``full`` increments K d. A linear coupling gives ΘK d.

        A latent space has no distances, so this is how it feels a localized gain.
        """
        increments = []
        for level, rows in enumerate(stack.levels):
            if level == 0 or self.linear:
                increments.append(self._move(full[rows], 0, level))
            else:
                moved = self._move(decoded[rows] + full[rows], 0, level)
                increments.append(moved - self._move(decoded[rows], 0, level))
        return increments

    def _correct_means(self, analysis: Sequence[Array], estimate: Array, stack: Stack) -> Ensembles:
        """Centre X on the total mean; then, level by level, recorrelate Û and adjust U's mean."""
        finer = recentre(analysis[0], estimate)
        levels, unconverged = [finer], 0
        for level in range(1, len(analysis)):
            control = self._move(finer, level - 1, level)
            ancillary = analysis[level][len(control) :]
            if self.mean_adjustment == "control":
                centre = mean(control)
            elif self.mean_adjustment == "kalman":
                centre = stack.total_mean(self._in_space(analysis, level))
            else:
                centre, converged = match_decoded_mean(
                    partial(self._move, source=level, target=0),
                    control,
                    ancillary,
                    self.adjustment_tolerance,
                    self.adjustment_iterations,
                )
                unconverged += not converged
            finer = recentre(ancillary, centre)
            levels.append(np.concatenate([control, finer]))
        return Ensembles(levels, stack.sizes, unconverged)

    def _in_space(self, levels: Sequence[Array], target: int) -> Array:
        """The stack of all members, encoded or decoded into the space of one fidelity."""
        moved = list(levels)
        for level in range(len(levels)):
            if level != target:
                moved[level] = self._move(moved[level], level, target)
        return np.concatenate(moved)

    def _move(self, members: Array, source: int, target: int) -> Array:
        while source < target:
            members = self.levels[source].coupling.encode(members)
            source += 1
        while source > target:
            source -= 1
            members = self.levels[source].coupling.decode(members)
        return members
