"""The multifidelity ensemble Kalman filter: linear or nonlinear, with any number of fidelities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial

import numpy as np

from mfenkf.arrays import Array, check_choice, check_count, check_number, check_positive
from mfenkf.filters.base import Ensembles, Filter
from mfenkf.filters.ensemble import inflate, mean, recentre, times
from mfenkf.filters.gain import kalman_gain
from mfenkf.filters.observer import Observer
from mfenkf.filters.principal_adjustment import match_decoded_mean
from mfenkf.filters.total_variate import total_anomalies, total_mean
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
        return Ensembles(ensemble, control, latent)

    def forecast(self, state: Ensembles) -> Ensembles:
        models = [self.model, *(level.model for level in self.levels)]
        return state.apply(lambda members, level: models[level].advance(members))

    def analyse(
        self, state: Ensembles, y: Array | None, observer: Observer, rng: np.random.Generator
    ) -> Ensembles:
        weight = self.control_weight
        if y is None:
            return self._correct_means(state, total_mean(self._in_space(state, 0), weight))

        prior = self._inflate(state)
        decoded = self._in_space(prior, 0)  # X, φ(Û), φ(U)
        states = observed = total_anomalies(decoded, weight)
        predicted = decoded
        if not observer.observes_all:
            predicted = decoded.apply(lambda members, _: observer.observe(members))
            observed = total_anomalies(predicted, weight)
        innovations = self._group_innovations(y, predicted, observer, rng)

        if self.linear or self.localization:
            gain = kalman_gain(states, observed, observer, self._tapers(observer))
            increments = self._projected_increments(decoded, innovations, gain)
        else:
            gain, increments = self._latent_increments(
                prior, states, observed, innovations, observer
            )
        analysis = Ensembles(
            prior.principal + increments.principal,
            list(map(np.add, prior.control, increments.control)),
            list(map(np.add, prior.ancillary, increments.ancillary)),
        )

        if self.linear:  # the Kalman formula, on the unperturbed observation
            estimate = total_mean(decoded, weight) + (y - total_mean(predicted, weight)) @ gain
        else:
            estimate = total_mean(self._in_space(analysis, 0), weight)
        return self._correct_means(analysis, estimate)

    def _inflate(self, state: Ensembles) -> Ensembles:
        """Each control ensemble is inflated like the ensemble that it is paired with."""
        paired = [self.inflation] + [self.ancillary_inflation] * (len(self.levels) - 1)
        return Ensembles(
            inflate(state.principal, self.inflation),
            list(map(inflate, state.control, paired)),
            [inflate(members, self.ancillary_inflation) for members in state.ancillary],
        )

    def _group_innovations(
        self, y: Array, predicted: Ensembles, observer: Observer, rng: np.random.Generator
    ) -> Ensembles:
        """Each control ensemble shares its perturbations with the one that it is paired with."""
        leading, control = [], []
        for level, members in enumerate([predicted.principal, *predicted.ancillary]):
            group = [members, *predicted.control[level : level + 1]]
            scale = self.perturbation_scale if level else 1.0
            first, *paired = self._innovations(y, group, observer, rng, scale)
            leading.append(first)
            control += paired
        return Ensembles(leading[0], control, leading[1:])

    def _latent_increments(
        self,
        prior: Ensembles,
        states: Array,
        observed: Array,
        innovations: Ensembles,
        observer: Observer,
    ) -> tuple[Array, Ensembles]:
        """K d for the principal members, and K^θ d, from the covariance of θ(Z), for the others."""
        spaces = [states] + [
            total_anomalies(self._in_space(prior, level + 1), self.control_weight)
            for level in range(len(self.levels))
        ]
        side_by_side = kalman_gain(np.concatenate(spaces, axis=1), observed, observer)
        gains, start = [], 0
        for space in spaces:
            gains.append(side_by_side[:, start : (start := start + space.shape[1])])
        return gains[0], innovations.apply(lambda rows, level: times(rows, gains[level]))

    def _projected_increments(
        self, decoded: Ensembles, innovations: Ensembles, gain: Array
    ) -> Ensembles:
        """θ(φ(u) + K d) - θ(φ(u)), which is ΘK d for a linear coupling.

        A latent space has no distances, so this is how it feels a localized gain.
        """

        def project(rows: Array, level: int) -> Array:
            increments = times(rows, gain)
            if level == 0 or self.linear:
                return self._move(increments, 0, level)
            states = np.concatenate([decoded.control[level - 1], decoded.ancillary[level - 1]])
            both = self._move(np.concatenate([states + increments, states]), 0, level)
            increments = both[: len(rows)] - both[len(rows) :]
            return increments

        return innovations.apply(project)

    def _correct_means(self, analysis: Ensembles, estimate: Array) -> Ensembles:
        """Centre X on the total mean; then, level by level, recorrelate Û and adjust U's mean."""
        principal = finer = recentre(analysis.principal, estimate)
        control, ancillary, unconverged = [], [], 0
        for level, members in enumerate(analysis.ancillary, start=1):
            control.append(self._move(finer, level - 1, level))
            if self.mean_adjustment == "control":
                centre = mean(control[-1])
            elif self.mean_adjustment == "kalman":
                centre = total_mean(self._in_space(analysis, level), self.control_weight)
            else:
                centre, converged = match_decoded_mean(
                    partial(self._move, source=level, target=0),
                    control[-1],
                    members,
                    self.adjustment_tolerance,
                    self.adjustment_iterations,
                )
                unconverged += not converged
            finer = recentre(members, centre)
            ancillary.append(finer)
        return Ensembles(principal, control, ancillary, unconverged)

    def _in_space(self, state: Ensembles, target: int) -> Ensembles:
        """Every ensemble, encoded or decoded into the space of one fidelity."""
        return state.apply(lambda members, level: self._move(members, level, target))

    def _move(self, members: Array, source: int, target: int) -> Array:
        for index in range(source, target):
            members = self.levels[index].coupling.encode(members)
        for index in range(source - 1, target - 1, -1):
            members = self.levels[index].coupling.decode(members)
        return members
