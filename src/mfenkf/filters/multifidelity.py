"""The multifidelity ensemble Kalman filter: linear or nonlinear, with any number of fidelities."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from mfenkf.arrays import Array, check_choice, check_count, check_number, check_positive
from mfenkf.filters.base import Analysis, GainFilter, Prior
from mfenkf.filters.ensemble import Ensembles, Moments, mean, recentre
from mfenkf.filters.gain import Gain
from mfenkf.filters.incremental import Incremental
from mfenkf.filters.principal_adjustment import match_decoded_mean
from mfenkf.filters.stack import Stack
from mfenkf.filters.updates import Posterior, encoded_update, latent_update, linear_update
from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer
from mfenkf.surrogates.coupling import Surrogate

MEAN_ADJUSTMENTS = ("control", "principal", "kalman")


@dataclass(frozen=True)
class MFEnKF(GainFilter):
    """The paper's MFEnKF if every coupling is linear, and its NL-MFEnKF otherwise.

    `Filter` and `GainFilter` list the other settings; ``inflation`` is α_X.

    Attributes:
        surrogates: One surrogate, or a hierarchy in which each couples to the one before.
        ancillary_inflation: α_U.
        control_weight: w in Z = X - w (φ(Û) - φ(U)), or one w for each surrogate. Level ℓ has the
            weight w_1···w_ℓ.
        perturbation_scale: s. Ancillary members see observations perturbed with covariance sR.
        mean_adjustment: Where the ancillary mean goes after an analysis: unbiased in the
            ``"control"`` space or the ``"principal"`` space, or the ``"kalman"`` approximation.
        adjustment_tolerance: When the principal-space adjustment has converged, as a share of
            the ancillary spread.
        adjustment_iterations: How many Gauss-Newton steps it may take.
        analysis_level: The fidelity on whose grid the gain is formed. 0 is the model's. A coarser
            one, linearly coupled, is quicker, but leaves the finer scales without an update.
    """

    fewest_members: ClassVar[int] = 1  # the ancillary members then give all the covariance

    surrogates: Surrogate | Sequence[Surrogate]
    _: KW_ONLY
    ancillary_inflation: float = 1.0
    control_weight: float | Sequence[float] = 0.5
    perturbation_scale: float = 1.0
    mean_adjustment: str = "control"
    adjustment_tolerance: float = 1e-3
    adjustment_iterations: int = 10
    analysis_level: int = 0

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
        for weight in self._weights:
            check_number("control_weight", weight, 0, 1)
        if len(self._weights) != len(self.levels):
            raise ValueError("control_weight must be one number, or one for each surrogate")
        check_number("perturbation_scale", self.perturbation_scale, 0)
        check_choice("mean_adjustment", self.mean_adjustment, MEAN_ADJUSTMENTS)
        check_positive("adjustment_tolerance", self.adjustment_tolerance)
        check_count("adjustment_iterations", self.adjustment_iterations)
        check_count("analysis_level", self.analysis_level, 0, len(self.levels))
        gridded = self.model, self._models[self.analysis_level]
        if self.analysis_level and not (self.linear and all(map(grid_of, gridded))):
            raise ValueError("analysis_level needs linear couplings between models with a grid")

    @cached_property
    def levels(self) -> tuple[Surrogate, ...]:
        """The lower fidelities ℓ = 1, ..., L."""
        given = self.surrogates
        return tuple(given) if isinstance(given, Sequence) else (given,)

    @cached_property
    def linear(self) -> bool:
        return all(level.coupling.linear for level in self.levels)

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        if len(ancillary) != len(self.levels):
            raise ValueError(
                f"ancillary must hold one ensemble for each of the {len(self.levels)} "
                f"surrogates, but holds {len(ancillary)}"
            )
        stack = self._stack((len(ensemble), *map(len, ancillary)))
        try:
            latent = [stack.move(members, 0, index + 1) for index, members in enumerate(ancillary)]
        except ValueError as error:
            raise ValueError(
                "surrogates do not fit together: the first must couple to the model, and each "
                "other to the one before, as `telescope` arranges"
            ) from error
        finer = [ensemble, *latent[:-1]]
        control = [level.coupling.encode(x) for level, x in zip(self.levels, finer, strict=True)]
        return Ensembles.of(ensemble, control, latent)

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        stack = self._stack(state.sizes)
        prior = self._predict(stack, stack.inflate(state.levels), observer)
        gain = self._gain(prior.prediction.anomalies, observer)
        perturbations = self._shared_perturbations(stack, prior.predicted, observer, rng)
        posterior = self._update(stack, prior, gain, y + perturbations - prior.predicted, y)
        return self._correct_means(stack, posterior, prior.prediction)

    def inflate(self, state: Ensembles) -> Ensembles:
        return Ensembles(self._stack(state.sizes).inflate(state.levels))

    def predict(self, state: Ensembles, observer: Observer) -> Prior:
        return self._predict(self._stack(state.sizes), state.levels, observer)

    def _predict(self, stack: Stack, levels: Sequence[Array], observer: Observer) -> Prior:
        if self._incremental:
            return self._incremental.predict(stack, levels, observer)
        return Prior.of(levels, stack.in_space(levels, 0), observer, stack.total_moments)

    def coast(self, state: Ensembles) -> Analysis:
        stack = self._stack(state.sizes)
        return self._correct_means(stack, Posterior.of(stack, state.levels), None)

    def _shared_perturbations(
        self, stack: Stack, predicted: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        """η for each member. A control ensemble shares it with the ensemble it is paired with."""
        perturbations = []
        for level, group in enumerate(stack.groups):
            scale = self.perturbation_scale if level else 1.0
            paired = [predicted[rows] for rows in group]
            perturbations += self._perturbations(paired, observer, rng, scale)
        return np.concatenate(perturbations)

    @cached_property
    def _update(self) -> Callable[[Stack, Prior, Gain, Array, Array], Posterior]:
        if self._incremental:
            return self._incremental.update
        if all(getattr(level.coupling, "affine", level.coupling.linear) for level in self.levels):
            return linear_update
        return encoded_update if self.localization else latent_update

    def _correct_means(
        self, stack: Stack, posterior: Posterior, prediction: Moments | None
    ) -> Analysis:
        """Centre X on the total mean; then, level by level, recorrelate Û and adjust U's mean."""
        finer = recentre(posterior.levels[0], posterior.mean)
        levels, unconverged = [finer], 0
        for level in range(1, len(posterior.levels)):
            control = stack.move(finer, level - 1, level)
            ancillary = posterior.levels[level][len(control) :]
            if self.mean_adjustment == "control":
                centre = mean(control)
            elif self.mean_adjustment == "kalman":
                centre = stack.total_mean(stack.in_space(posterior.levels, level))
            else:
                centre, converged = match_decoded_mean(
                    partial(stack.move, source=level, target=0),
                    control,
                    ancillary,
                    self.adjustment_tolerance,
                    self.adjustment_iterations,
                )
                unconverged += not converged
            finer = recentre(ancillary, centre)
            levels.append(np.concatenate([control, finer]))
        return Analysis(
            Ensembles(levels), posterior.mean, posterior.uncertainty, prediction, unconverged
        )

    @property
    def _gain_level(self) -> int:
        return self.analysis_level

    @cached_property
    def _incremental(self) -> Incremental | None:
        precision = self.localization.precision if self.localization else "float64"
        return Incremental(self.analysis_level, precision) if self.analysis_level else None

    @cached_property
    def _models(self) -> list[Forecaster]:
        return [self.model, *(level.model for level in self.levels)]

    @cached_property
    def _weights(self) -> tuple[float, ...]:
        given = self.control_weight
        return tuple(given) if isinstance(given, Sequence) else (given,) * len(self.levels)

    @cached_property
    def _stacks(self) -> dict[tuple[int, ...], Stack]:
        return {}

    def _stack(self, sizes: tuple[int, ...]) -> Stack:
        if sizes not in self._stacks:
            couplings = [level.coupling for level in self.levels]
            inflations = (self.inflation,) + (self.ancillary_inflation,) * len(couplings)
            self._stacks[sizes] = Stack(couplings, sizes, self._weights, inflations)
        return self._stacks[sizes]
