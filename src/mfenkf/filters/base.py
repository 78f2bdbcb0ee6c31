"""What all filters share: their settings, and the steps of an analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mfenkf.arrays import Array, check_choice
from mfenkf.filters.ensemble import (
    Ensembles,
    Moments,
    anomalies,
    deviation,
    inflate,
    mean,
    moments,
    stretching,
)
from mfenkf.filters.gain import Gain, global_gain, kalman
from mfenkf.filters.inflation import ADAPTIVE, Adaptation, check_inflation
from mfenkf.filters.likelihood import Neighbourhoods, global_fit
from mfenkf.filters.localization import LocalGain, Localization
from mfenkf.filters.patches import Patches
from mfenkf.filters.stages import Analysis, Posterior, Prior
from mfenkf.filters.tapering import Tapering
from mfenkf.models.forecast import Step, forecast
from mfenkf.models.grid import grid_of
from mfenkf.models.limits import Limits
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer
from mfenkf.surrogates.coupling import Surrogate

__all__ = ["Analysis", "Filter", "GainFilter"]

UPDATES = ("perturbed", "deterministic")


@dataclass(frozen=True)
class Filter:
    """The settings that every filter has, and its cycle.

    A filter does not change as it runs: `start` makes a state, and `forecast` and `analyse` each
    give the next. A subclass says how the gain moves the members, in `_update`.

    Attributes:
        model: The full-order model.
        inflation: α, applied to the prior of each cycle that has observations, or ``"adaptive"``.
        localization: Fades each observation's effect with the model's ``distance``.
    """

    fewest_members: ClassVar[int] = 2
    _solver = staticmethod(kalman)

    model: Forecaster
    _: KW_ONLY
    inflation: float | str = 1.0
    localization: Localization | None = None

    def __post_init__(self) -> None:
        if not (hasattr(self.model, "advance") and hasattr(self.model, "size")):
            raise ValueError("model must be a Model, or have a size and an advance method")
        check_inflation("inflation", self.inflation)
        if self.localization is not None:
            if not isinstance(self.localization, Localization):
                raise ValueError(f"localization must be a Localization, not {self.localization!r}")
            if getattr(self.model, "distance", None) is None:
                raise ValueError("localization needs a model with a distance")

    @cached_property
    def hierarchy(self) -> tuple[Surrogate, ...]:
        """The lower fidelities ℓ = 1, ..., L."""
        return ()

    @cached_property
    def models(self) -> list[Forecaster]:
        """The model of each fidelity, finest first."""
        return [self.model, *(surrogate.model for surrogate in self.hierarchy)]

    @cached_property
    def adaptive(self) -> bool:
        """Whether an inflation follows the innovations."""
        return ADAPTIVE in self._inflations

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        """Build the filter's state from members in the full space."""
        if len(ancillary):
            name = type(self).__name__
            raise ValueError(f"ancillary is for multifidelity filters: the {name} takes none")
        return Ensembles([ensemble])

    def forecast(self, state: Ensembles, step: Step) -> Ensembles:
        """Advance by one cycle."""
        return Ensembles(forecast(self.models, state.levels, state.sizes, step), state.carried)

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        """Assimilate ``y``, which has no gaps, into a forecast."""
        alphas = self._alphas(state)
        inflated = self._inflate(state.levels, alphas, observer)
        prior = self._predict(inflated, observer)
        gain = self._gain(prior.prediction.anomalies, observer)
        posterior = self._update(prior, gain, y, observer, rng)
        levels, *outcome = self._constrain(posterior)
        carried = self._adapt(state.carried, prior.prediction, y, observer)
        return Analysis(Ensembles(levels, carried), *outcome, alphas, prior.prediction)

    def coast(self, state: Ensembles) -> Analysis:
        """End a cycle that has no observations."""
        levels, *outcome = self._constrain(self._posterior(state.levels))
        return Analysis(Ensembles(levels, state.carried), *outcome, (1.0,) * len(self._inflations))

    def expect(self, state: Ensembles, observer: Observer) -> Moments:
        """What a forecast, once inflated, expects of the observations."""
        inflated = self._inflate(state.levels, self._alphas(state), observer)
        return self._predict(inflated, observer).prediction

    def _alphas(self, state: Ensembles) -> tuple[Any, ...]:
        """The α of the next analysis, for each of `_inflations`."""
        if not self.adaptive:
            return self._inflations
        alpha = _adaptation(state.carried).alpha
        return tuple(alpha if setting == ADAPTIVE else setting for setting in self._inflations)

    def _inflate(
        self, levels: Sequence[Array], alphas: tuple[float, ...], observer: Observer
    ) -> list[Array]:
        """Multiply each ensemble's deviations from its mean by α."""
        (members,) = levels
        if not self.adaptive:
            return [inflate(members, alphas[0])]
        reached = self._reached(observer)
        alpha = alphas[0] if reached is None else 1 + (alphas[0] - 1) * reached
        return [members + stretching(members, alpha)]

    def _predict(self, levels: Sequence[Array], observer: Observer) -> Prior:
        """Observe the members."""
        return self._prior(levels, levels[0], observer, moments)

    def _gain(self, observed: Array, observer: Observer) -> Gain:
        """From the anomalies of the predicted observations to K = Σ(x, y) (Σ(y, y) + R)⁻¹."""
        if self._local is None:
            return global_gain(self._solver, observed, observer)
        return self._local.gain(observed, observer)

    def _update(
        self, prior: Prior, gain: Gain, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Posterior:
        """Move the members by the gain."""
        raise NotImplementedError

    def _constrain(self, posterior: Posterior) -> Posterior:
        """Bring the members within the model's limits."""
        if (limits := self._limits[0]) is None:
            return posterior
        members, limited = limits.confine(posterior.levels[0])
        confined = self._posterior([members])
        return confined._replace(mean=limits.clip(confined.mean), limited=limited)

    def _adapt(
        self, carried: Mapping[str, Array], prediction: Moments, y: Array, observer: Observer
    ) -> Mapping[str, Array]:
        """Learn the next cycle's α from this one's innovations."""
        if not self.adaptive:
            return carried
        measure = self._neighbourhoods.fit if self._neighbourhoods else global_fit
        fit = measure(prediction.anomalies, y - prediction.mean, observer)
        return {**carried, "inflation": np.array(_adaptation(carried).after(fit))}

    def _prior(
        self,
        levels: Sequence[Array],
        members: Array,
        observer: Observer,
        moments_of: Callable[[Array], Moments],
    ) -> Prior:
        state = moments_of(members)
        predicted = self._observe(members, observer)
        prediction = state if observer.observes_all else moments_of(predicted)
        return Prior(levels, members, state, predicted, prediction)

    def _observe(self, members: Array, observer: Observer) -> Array:
        """H. A function, unlike a matrix, may be undefined outside the model's limits."""
        limits = self._limits[0]
        if limits is None or observer.linear:
            return observer.observe(members)
        return observer.observe(limits.clip(members))

    def _posterior(self, levels: Sequence[Array]) -> Posterior:
        (members,) = levels
        return Posterior(levels, mean(members), lambda: deviation(anomalies(members)))

    def _reached(self, observer: Observer) -> Array | None:
        return self._local.reached(observer) if self._local else None

    @cached_property
    def _inflations(self) -> tuple[float | str, ...]:
        """The settings of α: one, or with surrogates those of α_X and α_U."""
        return (self.inflation,)

    @cached_property
    def _limits(self) -> list[Limits | None]:
        return [getattr(grid_of(model), "limits", None) for model in self.models]

    @property
    def _gain_level(self) -> int:
        """The fidelity in whose space the gain is formed."""
        return 0

    @cached_property
    def _local(self) -> LocalGain[Any] | None:
        if self.localization is None:
            return None
        where = self.models[self._gain_level], self.localization, self.model
        if self.localization.patch is None and self._solver is kalman:
            return Tapering(*where)
        return Patches(*where, self._solver)

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods | None:
        if self.localization is None:
            return None
        return Neighbourhoods(self.model, self.localization, self.model)


def _adaptation(carried: Mapping[str, Array]) -> Adaptation:
    return Adaptation(*carried["inflation"].tolist()) if "inflation" in carried else Adaptation()


@dataclass(frozen=True, kw_only=True)
class GainFilter(Filter):
    """A filter that moves each member by the Kalman gain times its own innovation.

    Attributes:
        update: ``"perturbed"`` observations, or the ``"deterministic"`` DEnKF update.
        centre_perturbations: Whether to remove the perturbations' sample mean.
    """

    update: str = "perturbed"
    centre_perturbations: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("update", self.update, UPDATES)

    def _perturbations(
        self,
        predictions: Sequence[Array],
        observer: Observer,
        rng: np.random.Generator,
        scale: float = 1.0,
    ) -> list[Array]:
        """η ~ N(0, scale R) in the innovations y + η - H(x), for ensembles that share their η.

        The DEnKF takes half the deviations of H(x) for η: its mean then gets the whole gain,
        and its anomalies half of it.
        """
        if self.update == "deterministic":
            return [0.5 * (predicted - mean(predicted)) for predicted in predictions]
        noise = observer.noise(predictions[0].shape, rng)
        if scale != 1:
            noise *= scale**0.5
        if self.centre_perturbations:
            noise -= mean(noise)
        return [noise] * len(predictions)
