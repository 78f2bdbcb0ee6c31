"""What all filters share: their state, their options, and the perturbations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array, check_choice, check_number
from mfenkf.filters.ensemble import mean
from mfenkf.filters.localization import Localization, tapers
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer

UPDATES = ("perturbed", "deterministic")


class Ensembles(NamedTuple):
    """The state of a filter. The EnKF has principal members only.

    Attributes:
        levels: The members of each fidelity: X, then for each lower one Û_ℓ above U_ℓ. Û_ℓ is
            paired row by row with U_{ℓ-1}, where U_0 = X.
        sizes: N_X, and N_U for each lower fidelity.
        unconverged: How many mean adjustments of the last analysis missed their tolerance.
    """

    levels: Sequence[Array]
    sizes: tuple[int, ...]
    unconverged: int = 0

    @classmethod
    def of(
        cls, principal: Array, control: Sequence[Array] = (), ancillary: Sequence[Array] = ()
    ) -> Ensembles:
        pairs = map(np.concatenate, zip(control, ancillary, strict=True))
        return cls([principal, *pairs], (len(principal), *map(len, ancillary)))

    @property
    def principal(self) -> Array:
        """X."""
        return self.levels[0]

    @property
    def control(self) -> list[Array]:
        """Û_ℓ for each lower fidelity."""
        return [both[:paired] for both, paired in zip(self.levels[1:], self.sizes, strict=False)]

    @property
    def ancillary(self) -> list[Array]:
        """U_ℓ for each lower fidelity."""
        return [both[paired:] for both, paired in zip(self.levels[1:], self.sizes, strict=False)]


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
