"""What all filters share: their settings, and what an analysis gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np

from mfenkf.arrays import Array, check_choice, check_number
from mfenkf.filters.ensemble import Ensembles, Moments, anomalies, deviation, inflate, mean, moments
from mfenkf.filters.gain import Gain, global_gain, kalman
from mfenkf.filters.localization import Localization
from mfenkf.filters.patches import Patches
from mfenkf.filters.tapering import Tapering
from mfenkf.models.forecast import Step, forecast
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer

UPDATES = ("perturbed", "deterministic")


class Prior(NamedTuple):
    """The inflated forecast, and what it expects to observe.

    Attributes:
        levels: Each fidelity in its own space.
        members: All of them in the full space: X, and with surrogates φ(Û) and φ(U).
        state: The moments of X, or with surrogates of the total variate Z.
        predicted: H of each of ``members``.
        prediction: The moments of H(X), or of H(Z).
    """

    levels: Sequence[Array]
    members: Array
    state: Moments
    predicted: Array
    prediction: Moments

    @classmethod
    def of(
        cls,
        levels: Sequence[Array],
        members: Array,
        observer: Observer,
        moments: Callable[[Array], Moments],
    ) -> Prior:
        state, predicted = moments(members), observer.observe(members)
        prediction = state if observer.observes_all else moments(predicted)
        return cls(levels, members, state, predicted, prediction)


class Analysis(NamedTuple):
    """The outcome of one cycle.

    Attributes:
        state: The members that the next cycle starts from.
        estimate: The analysis mean, on which the principal members are centred.
        find_uncertainty: Computes `uncertainty`, which not every run wants to pay for.
        prediction: What the prior expected of the values that were assimilated, if any were.
        unconverged: How many mean adjustments missed their tolerance.
    """

    state: Ensembles
    estimate: Array
    find_uncertainty: Callable[[], Array]
    prediction: Moments | None = None
    unconverged: int = 0

    @property
    def uncertainty(self) -> Array:
        """The standard deviation of the estimate's error, for each variable."""
        return self.find_uncertainty()


@dataclass(frozen=True)
class Filter:
    """The settings that every filter has, and the steps of one with a single ensemble.

    Attributes:
        model: The full-order model.
        inflation: α, applied to the prior of each cycle that has observations.
        localization: Fades each observation's effect with the model's ``distance``.
    """

    fewest_members: ClassVar[int] = 2

    model: Forecaster
    _: KW_ONLY
    inflation: float = 1.0
    localization: Localization | None = None

    def __post_init__(self) -> None:
        if not (hasattr(self.model, "advance") and hasattr(self.model, "size")):
            raise ValueError("model must be a Model, or have a size and an advance method")
        check_number("inflation", self.inflation, 1)
        if self.localization is not None:
            if not isinstance(self.localization, Localization):
                raise ValueError(f"localization must be a Localization, not {self.localization!r}")
            if getattr(self.model, "distance", None) is None:
                raise ValueError("localization needs a model with a distance")

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        """Build the filter's state from members in the full space."""
        if len(ancillary):
            name = type(self).__name__
            raise ValueError(f"ancillary is for multifidelity filters: the {name} takes none")
        return Ensembles([ensemble])

    def forecast(self, state: Ensembles, step: Step) -> Ensembles:
        """Advance by one cycle."""
        return Ensembles(forecast(self._models, state.levels, state.sizes, step))

    def inflate(self, state: Ensembles) -> Ensembles:
        """Multiply each ensemble's deviations from its mean by α."""
        return Ensembles([inflate(state.principal, self.inflation)])

    def predict(self, state: Ensembles, observer: Observer) -> Prior:
        """Observe the members."""
        return Prior.of(state.levels, state.principal, observer, moments)

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        """Assimilate ``y`` into a forecast."""
        raise NotImplementedError

    def coast(self, state: Ensembles) -> Analysis:
        """End a cycle that has no observations."""
        return self._outcome(state.principal)

    def _outcome(self, members: Array, prediction: Moments | None = None) -> Analysis:
        state, estimate = Ensembles([members]), mean(members)
        return Analysis(state, estimate, lambda: deviation(anomalies(members)), prediction)

    @cached_property
    def _models(self) -> list[Forecaster]:
        return [self.model]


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

    @cached_property
    def _gain(self) -> Callable[[Array, Observer], Gain]:
        """From the anomalies of the predicted observations to K = Σ(x, y) (Σ(y, y) + R)⁻¹."""
        if self.localization is None:
            return partial(global_gain, kalman)
        where = self._models[self._gain_level], self.localization, self.model
        if self.localization.patch is None:
            return Tapering(*where).gain
        return partial(Patches(*where).gain, kalman)

    @property
    def _gain_level(self) -> int:
        return 0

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
