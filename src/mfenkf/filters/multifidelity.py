"""The multifidelity ensemble Kalman filter: linear or nonlinear, with any number of fidelities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from mfenkf.arrays import Array, check_choice, check_count, check_number, check_positive
from mfenkf.filters.adaptation import MARGIN
from mfenkf.filters.base import GainFilter
from mfenkf.filters.ensemble import Ensembles, mean, recentre
from mfenkf.filters.incremental import Incremental
from mfenkf.filters.inflation import ADAPTIVE, check_inflation
from mfenkf.filters.principal_adjustment import match_decoded_mean
from mfenkf.filters.stages import Earlier, Posterior, Prior, Update
from mfenkf.filters.total_variate import Stack
from mfenkf.models.grid import grid_of
from mfenkf.models.traits import traits_of
from mfenkf.observations.observer import Observer
from mfenkf.surrogates.coupling import Surrogate, is_affine

MEAN_ADJUSTMENTS = ("control", "principal", "kalman")


class _ImpliedName(str):
    """A setting that nobody gave. It is worked out afresh in a copy by `dataclasses.replace`."""


class _ImpliedNumber(float):
    """Likewise."""


@dataclass(frozen=True)
class MFEnKF(GainFilter):
    """The multifidelity ensemble Kalman filter: few members of the model, and many of a surrogate.

    The principal members X run on the model. Their copies Û, the control members, run on the
    surrogate, and so do the independent ancillary members U. The gain comes from the total variate
    Z = X - w (φ(Û) - φ(U)), where φ decodes. This is the paper's MFEnKF if every coupling is
    linear, and its NL-MFEnKF otherwise.

    Args:
        model: The full-order model, of n variables.
        surrogates: One `Surrogate`, or a hierarchy in which each couples to the one before.
        inflation: α_X, which multiplies the deviations of X and Û from their means before each
            analysis; or ``"adaptive"``, which learns it from the observations.
        localization: A `Localization`. Ensembles that are small for their model need one.
        update: ``"perturbed"`` observations, or the ``"deterministic"`` update of the DEnKF.
        centre_perturbations: Whether to remove the perturbations' sample mean.
        ancillary_inflation: α_U, or ``"adaptive"``. By default it adapts if α_X does, and is
            otherwise 1.
        control_weight: w, or one w for each surrogate. Level ℓ has the weight w_1···w_ℓ.
        perturbation_scale: s. Ancillary members see observations perturbed with covariance sR.
        mean_adjustment: Where the ancillary mean goes after an analysis: unbiased in the
            ``"control"`` space or the ``"principal"`` space, or the ``"kalman"`` approximation.
        adjustment_tolerance: When the principal-space adjustment has converged, as a share of
            the ancillary spread.
        adjustment_iterations: How many Gauss-Newton steps it may take.
        analysis_level: The fidelity on whose grid the gain is formed. 0 is the model's. A coarser
            one, linearly coupled, is quicker, but leaves the finer scales without an update.

    Examples:
        >>> import mfenkf
        >>> model = mfenkf.lorenz96(dt=0.01, steps=5)
        >>> cheaper = mfenkf.couple(model, mfenkf.lorenz96(dt=0.05))
        >>> method = mfenkf.MFEnKF(model, cheaper, inflation="adaptive")

        `assimilate` runs it, from principal members (N_X, n) and ancillary ones (N_U, n).
    """

    fewest_members: ClassVar[int] = 1  # the ancillary members then give all the covariance

    surrogates: Surrogate | Sequence[Surrogate]
    _: KW_ONLY
    ancillary_inflation: float | str | None = None
    control_weight: float | Sequence[float] = 0.5
    perturbation_scale: float = 1.0
    mean_adjustment: str = "control"
    adjustment_tolerance: float = 1e-3
    adjustment_iterations: int = 10
    analysis_level: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.hierarchy or not all(isinstance(level, Surrogate) for level in self.hierarchy):
            raise ValueError("surrogates must be one or more results of coupling.surrogate(model)")
        ours = traits_of(self.model).cycle_length
        for traits in map(traits_of, self.models[1:]):
            if not traits.keeps_step_with(ours):
                theirs = traits.cycle_length
                raise ValueError(f"surrogates advance by {theirs:g} a cycle, but model by {ours:g}")
        if isinstance(self.ancillary_inflation, _ImpliedName | _ImpliedNumber | None):
            usual = _ImpliedName(ADAPTIVE) if self.inflation == ADAPTIVE else _ImpliedNumber(1)
            object.__setattr__(self, "ancillary_inflation", usual)
        check_inflation("ancillary_inflation", self.ancillary_inflation)
        for weight in self._weights:
            check_number("control_weight", weight, 0, 1)
        if len(self._weights) != len(self.hierarchy):
            raise ValueError("control_weight must be one number, or one for each surrogate")
        check_number("perturbation_scale", self.perturbation_scale, 0)
        check_choice("mean_adjustment", self.mean_adjustment, MEAN_ADJUSTMENTS)
        check_positive("adjustment_tolerance", self.adjustment_tolerance)
        check_count("adjustment_iterations", self.adjustment_iterations)
        check_count("analysis_level", self.analysis_level, 0, len(self.hierarchy))
        gridded = self.model, self.models[self.analysis_level]
        if self.analysis_level and not (self.linear and all(map(grid_of, gridded))):
            raise ValueError("analysis_level needs linear couplings between models with a grid")

    @cached_property
    def hierarchy(self) -> tuple[Surrogate, ...]:
        given = self.surrogates
        return tuple(given) if isinstance(given, Sequence) else (given,)

    @cached_property
    def linear(self) -> bool:
        return all(level.coupling.linear for level in self.hierarchy)

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        if len(ancillary) != len(self.hierarchy):
            raise ValueError(
                f"ancillary must hold one ensemble for each of the {len(self.hierarchy)} "
                f"surrogates, but holds {len(ancillary)}"
            )
        couplings = [surrogate.coupling for surrogate in self.hierarchy]
        stack = Stack(couplings, (len(ensemble), *map(len, ancillary)), self._weights)
        try:
            latent = [stack.move(members, 0, index + 1) for index, members in enumerate(ancillary)]
        except ValueError as error:
            raise ValueError(
                "surrogates do not fit together: the first must couple to the model, and each "
                "other to the one before, as `telescope` arranges"
            ) from error
        latent = [self._confine(index + 1, members)[0] for index, members in enumerate(latent)]
        control = [
            self._confine(index + 1, stack.move(finer, index, index + 1))[0]
            for index, finer in enumerate([ensemble, *latent[:-1]])
        ]
        return Ensembles.of(ensemble, control, latent)

    def _revised(self, stack: Stack, earlier: Earlier, update: Update) -> tuple[Array, Array]:
        """By the covariance of the earlier total variate with the present one's observations."""
        moves = update.with_mean(stack.total_anomalies(earlier.members))
        estimate = earlier.estimate + stack.move(moves[-1:], self.analysis_level, 0)[0]
        return earlier.members + moves[:-1], estimate

    def _predict(self, stack: Stack, levels: Sequence[Array], observer: Observer) -> Prior:
        """Decode and observe all members, and take the moments of the total variate Z."""
        if self._incremental:
            return self._incremental.predict(stack, levels, observer, self._observe)
        members = stack.in_space(levels, 0)
        predicted = observer.completed(self._observe(members, observer))
        state = stack.total_moments(members)
        prediction = state if observer.observes_all else stack.total_moments(predicted)
        return Prior(stack, levels, members, state, predicted, prediction)

    def _innovations(
        self, prior: Prior, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        """y + η - H(x). A control ensemble shares its η with the ensemble it is paired with."""
        perturbations = []
        for level, group in enumerate(prior.stack.groups):
            scale = self.perturbation_scale if level else 1.0
            paired = [prior.predicted[rows] for rows in group]
            perturbations += self._perturbations(paired, observer, rng, scale)
        innovations: Array = y + np.concatenate(perturbations) - prior.predicted
        return innovations

    def _update(self, prior: Prior, update: Update) -> Posterior:
        if self._incremental:
            return self._incremental.update(prior, update)
        if self._affine:
            return self._linear_update(prior, update)
        if self.localization:
            return self._encoded_update(prior, update)
        return self._latent_update(prior, update)

    def _linear_update(self, prior: Prior, update: Update) -> Posterior:
        """The MFEnKF: X moves by K d, Û and U by ΘK d, and the mean of Z by the Kalman formula.

        An affine θ also shifts Û and U by θ(0), which the correction of their means takes out.
        """
        stack = prior.stack
        moves = update.with_mean(prior.state.anomalies)
        levels = [
            prior.levels[level] + stack.move(moves[rows], 0, level)
            for level, rows in enumerate(stack.rows)
        ]
        centre = prior.state.mean + moves[-1]
        return Posterior(levels, centre, lambda: prior.members + moves[:-1])

    def _latent_update(self, prior: Prior, update: Update) -> Posterior:
        """The NL-MFEnKF: X moves by K d, and Û and U by K^θ d, from the covariances of θ(Z).

        K above K^θ is the gain of the joint variate (Z, θ(Z)).
        """
        stack = prior.stack
        joint = [prior.state.anomalies]
        for level in range(1, len(prior.levels)):
            joint.append(stack.total_anomalies(stack.in_space(prior.levels, level)))
        moves = update.gain(np.concatenate(joint, axis=1), update.innovations)
        levels = []
        for members, rows in zip(prior.levels, stack.rows, strict=True):
            levels.append(members + moves[rows, : members.shape[1]])
            moves = moves[:, members.shape[1] :]
        return self._posterior(stack, levels)

    def _encoded_update(self, prior: Prior, update: Update) -> Posterior:
        """The localized NL-MFEnKF: X moves by K d, and a latent u by θ(φ(u) + K d) - θ(φ(u)).

        A latent space has no distances, so this is how it feels a localized gain.
        """
        stack = prior.stack
        moved = prior.members + update.gain(prior.state.anomalies, update.innovations)
        levels = [moved[stack.rows[0]]]
        for level, rows in enumerate(stack.rows[1:], 1):
            change = stack.move(moved[rows], 0, level) - stack.move(prior.members[rows], 0, level)
            levels.append(prior.levels[level] + change)
        return self._posterior(stack, levels)

    def _posterior(self, stack: Stack, levels: Sequence[Array]) -> Posterior:
        decoded = stack.in_space(levels, 0)
        members = stack.in_space(levels, self.analysis_level) if self.analysis_level else decoded
        return Posterior(levels, stack.total_mean(decoded), lambda: members)

    def _constrain(self, stack: Stack, posterior: Posterior) -> Posterior:
        """Centre X on the total mean; then, level by level, recorrelate Û and adjust U's mean.

        Each ensemble is brought within the limits of its model before the next is made from it.
        """
        limits = self._limits[0]
        estimate = posterior.mean if limits is None else limits.clip(posterior.mean)
        finer, limited = self._confine(0, recentre(posterior.levels[0], posterior.mean))
        levels = [finer]
        unconverged = 0
        for level in range(1, len(posterior.levels)):
            control, in_control = self._confine(level, stack.move(finer, level - 1, level))
            ancillary = posterior.levels[level][len(control) :]
            centre, converged = self._ancillary_mean(stack, posterior, level, control, ancillary)
            finer, in_ancillary = self._confine(level, recentre(ancillary, centre))
            levels.append(np.concatenate([control, finer]))
            unconverged += not converged
            limited += in_control + in_ancillary
        return Posterior(levels, estimate, posterior.members, unconverged, limited)

    def _ancillary_mean(
        self, stack: Stack, posterior: Posterior, level: int, control: Array, ancillary: Array
    ) -> tuple[Array, bool]:
        """ν, and whether the search for it converged."""
        if self.mean_adjustment == "control":
            return mean(control), True
        if self.mean_adjustment == "kalman":
            return stack.total_mean(stack.in_space(posterior.levels, level)), True
        return match_decoded_mean(
            partial(stack.move, source=level, target=0),
            control,
            ancillary,
            self.adjustment_tolerance,
            self.adjustment_iterations,
        )

    def _confine(self, level: int, members: Array) -> tuple[Array, int]:
        limits = self._limits[level]
        return (members, 0) if limits is None else limits.confine(members)

    @cached_property
    def _affine(self) -> bool:
        return all(is_affine(surrogate.coupling) for surrogate in self.hierarchy)

    @property
    def _margin(self) -> float:
        """None with perturbed observations: in trials on Lorenz '96 it only raised the error."""
        return 0.0 if self._perturbs else MARGIN

    @property
    def _gain_level(self) -> int:
        return self.analysis_level

    @cached_property
    def _incremental(self) -> Incremental | None:
        precision = self.localization.precision if self.localization else "float64"
        return Incremental(self.analysis_level, precision) if self.analysis_level else None

    @cached_property
    def _inflations(self) -> tuple[Any, ...]:
        return self.inflation, self.ancillary_inflation

    @cached_property
    def _weights(self) -> tuple[float, ...]:
        given = self.control_weight
        return tuple(given) if isinstance(given, Sequence) else (given,) * len(self.hierarchy)
