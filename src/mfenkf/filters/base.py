"""What all filters share: their state, their options, and the innovations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array, check_choice, check_number
from mfenkf.filters.ensemble import mean
from mfenkf.filters.localization import Localization, tapers
from mfenkf.filters.observer import Observer
from mfenkf.models.model import Forecaster

UPDATES = ("perturbed", "deterministic")


class Ensembles(NamedTuple):
    """The state of a filter. The EnKF has principal members only.

    Attributes:
        principal: X.
        control: Û_ℓ for each lower fidelity ℓ, paired row by row with the ensemble above it.
        ancillary: U_ℓ for each lower fidelity.
        unconverged: How many mean adjustments of the last analysis missed their tolerance.
    """

    principal: Array
    control: Sequence[Array] = ()
    ancillary: Sequence[Array] = ()
    unconverged: int = 0

    def apply(self, function: Callable[[Array, int], Array]) -> Ensembles:
        """Call ``function(members, level)`` once for each fidelity, with Û_ℓ and U_ℓ together."""
        control, ancillary = [], []
        for level, pair in enumerate(zip(self.control, self.ancillary, strict=True), start=1):
            both = function(np.concatenate(pair), level)
            control.append(both[: len(pair[0])])
            ancillary.append(both[len(pair[0]) :])
        return Ensembles(function(self.principal, 0), control, ancillary)


@dataclass(frozen=True)
class Filter:
    """The settings that every filter has.

    Attributes:
        model: The full-order model.
        inflation: α, applied to the prior of each cycle that has observations.
        update: ``"perturbed"`` observations, or the ``"deterministic"`` DEnKF update.
        centre_perturbations: Whether to remove the perturbations' sample mean.
        localization: Tapers the covariances by the model's ``distance``.
    """

    model: Forecaster
    _: KW_ONLY
    inflation: float = 1.0
    update: str = "perturbed"
    centre_perturbations: bool = False
    localization: Localization | None = None

    def __post_init__(self) -> None:
        if not (hasattr(self.model, "advance") and hasattr(self.model, "size")):
            raise ValueError("model must be a Model, or have a size and an advance method")
        check_number("inflation", self.inflation, 1)
        check_choice("update", self.update, UPDATES)
        if self.localization is not None:
            if not isinstance(self.localization, Localization):
                raise ValueError(f"localization must be a Localization, not {self.localization!r}")
            if getattr(self.model, "distance", None) is None:
                raise ValueError("localization needs a model with a distance")

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        """Build the filter's state from members in the full space."""
        raise NotImplementedError

    def forecast(self, state: Ensembles) -> Ensembles:
        """Advance by one cycle."""
        raise NotImplementedError

    def analyse(
        self, state: Ensembles, y: Array | None, observer: Observer, rng: np.random.Generator
    ) -> Ensembles:
        """Assimilate ``y``, if there is one. The principal mean is then the estimate."""
        raise NotImplementedError

    def _tapers(self, observer: Observer) -> tuple[Array, Array] | None:
        if self.localization is None:
            return None
        distance = self.model.distance  # type: ignore[attr-defined]
        return tapers(self.localization, distance, self.model.size, observer)

    def _innovations(
        self,
        y: Array,
        predictions: Sequence[Array],
        observer: Observer,
        rng: np.random.Generator,
        scale: float = 1.0,
    ) -> list[Array]:
        """y + η - H(x) with η ~ N(0, scale R), for ensembles that share their perturbations η.

        The DEnKF has none: its mean gets the whole gain, and its anomalies half of it.
        """
        if self.update == "deterministic":
            return [y - 0.5 * mean(predicted) - 0.5 * predicted for predicted in predictions]
        perturbed = observer.noise(predictions[0].shape, rng)
        if scale != 1:
            perturbed *= scale**0.5
        perturbed += y - mean(perturbed) if self.centre_perturbations else y
        return [perturbed - predicted for predicted in predictions]
