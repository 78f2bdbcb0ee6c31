"""Covariance localization: tapers that fade sampled covariances with distance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mfenkf.arrays import Array, check_choice, check_positive
from mfenkf.observations.observer import Observer


def gaussian(z: Array) -> Array:
    weights: Array = np.exp(-(z**2) / 2)
    return weights


def gaspari_cohn(z: Array) -> Array:
    """The fifth-order function of Gaspari and Cohn (1999), equation 4.10. It is zero from 2 on."""
    near = np.polyval([-1 / 4, 1 / 2, 5 / 8, -5 / 3, 0, 1], z)
    far = np.polyval([1 / 12, -1 / 2, 5 / 8, 5 / 3, -5, 4], z) - 2 / (3 * np.maximum(z, 1))
    return np.where(z <= 1, near, np.where(z < 2, far, 0.0))


TAPERS = {"gaspari_cohn": gaspari_cohn, "gaussian": gaussian}


@dataclass(frozen=True)
class Localization:
    """Multiply each covariance by taper(distance / radius).

    Attributes:
        radius: The half-width of ``"gaspari_cohn"``, which vanishes at twice the radius, or the
            standard deviation of ``"gaussian"``. The two look alike at a ratio of 1.8 to 1.
        taper: One of those two names.
    """

    radius: float
    taper: str = "gaspari_cohn"

    def __post_init__(self) -> None:
        check_positive("radius", self.radius)
        check_choice("taper", self.taper, TAPERS)


@lru_cache(maxsize=2)
def tapers(
    localization: Localization,
    distance: Callable[[Array, Array], Array],
    size: int,
    observer: Observer,
) -> tuple[Array, Array]:
    """The weights between observations and variables (m, n), and among observations (m, m)."""
    variables = np.arange(size)
    locations = observer.locations
    if locations is None:
        if not observer.observes_all:
            raise ValueError("localization needs the observer's locations")
        locations = variables
    taper, places = TAPERS[localization.taper], locations[:, None]
    return (
        taper(distance(places, variables) / localization.radius),
        taper(distance(places, locations) / localization.radius),
    )
