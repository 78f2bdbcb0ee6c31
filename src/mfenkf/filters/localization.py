"""Localization: tapers that fade an observation's effect with distance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from mfenkf.arrays import Array, check_choice, check_number, check_positive
from mfenkf.observations.observer import Observer

Layout = TypeVar("Layout")


def gaussian(z: Array) -> Array:
    weights: Array = np.exp(-(z**2) / 2)
    return weights


def gaspari_cohn(z: Array) -> Array:
    """The fifth-order function of Gaspari and Cohn (1999), equation 4.10. It is zero from 2 on."""
    inner, outer = np.minimum(z, 1), np.clip(z, 1, 2)
    near = 1 + inner**2 * (-5 / 3 + inner * (5 / 8 + inner * (1 / 2 - inner / 4)))
    far = np.square((2 - outer) ** 2) * (outer * (outer + 2) - 1 / 2) / (12 * outer)
    weights: Array = np.where(z <= 1, near, far)
    return weights


TAPERS = {"gaspari_cohn": gaspari_cohn, "gaussian": gaussian}
_REACH = {"gaspari_cohn": 2, "gaussian": 4}  # in radii. The Gaussian is then 0.0003.


@dataclass(frozen=True)
class Localization:
    """Fade the effect of each observation by ρ = taper(distance / radius).

    Attributes:
        radius: The half-width of ``"gaspari_cohn"``, which vanishes at twice the radius, or the
            standard deviation of ``"gaussian"``. The two look alike at a ratio of 1.8 to 1.
        taper: One of those two names.
        patch: None multiplies the covariances by ρ, which takes matrices (m, n) and (m, m). A
            number asks for a local analysis, whose cost grows only with the size of the model:
            variables within this many radii of a centre share one, which divides R by ρ. At 0,
            each place has its own. The LETKF is always local, and reads None as 0.
    """

    radius: float
    taper: str = "gaspari_cohn"
    patch: float | None = None

    def __post_init__(self) -> None:
        check_positive("radius", self.radius)
        check_choice("taper", self.taper, TAPERS)
        if self.patch is not None:
            check_number("patch", self.patch, 0, 1)

    @property
    def reach(self) -> float:
        """The distance beyond which a local analysis sees nothing."""
        return _REACH[self.taper] * self.radius

    def weights(self, distances: Array) -> Array:
        """ρ."""
        return TAPERS[self.taper](distances / self.radius)


class Localizer(Generic[Layout]):
    """Measures on a model, and keeps what it made of a network of observations until that moves.

    Missing values do not move a network.
    """

    def __init__(self, model: Any, localization: Localization) -> None:
        self.model, self.localization = model, localization
        self._kept: tuple[Array, Layout] | None = None

    def _lay_out(self, places: Array) -> Layout:
        raise NotImplementedError

    def _layout(self, observer: Observer) -> tuple[Layout, Array | slice]:
        """The layout of the observer's whole network, and which of its rows are present."""
        places, rows = observer.network(self.model.size)
        kept = self._kept
        if kept is None or not np.array_equal(kept[0], places):
            self._check(places)
            kept = self._kept = places.copy(), self._lay_out(places)
        return kept[1], rows

    def _to_variables(self, places: Array, variables: Array) -> Array:
        """Distances from each of k places to its row of ``variables``, or to a row for all."""
        if places.ndim > 1 and (grid := getattr(self.model, "grid", None)):
            return np.asarray(grid.separation(places[:, None], grid.coordinates[variables]))
        return np.asarray(self.model.distance(places[:, None], variables))

    def _among(self, places: Array) -> Array:
        grid = getattr(self.model, "grid", None) if places.ndim > 1 else None
        distance = grid.separation if grid else self.model.distance
        return np.asarray(distance(places[:, None], places))

    def _check(self, places: Array) -> None:
        grid, few = getattr(self.model, "grid", None), places[:3]
        try:
            shapes = self._to_variables(few, np.zeros(7, int)).shape, self._among(few).shape
            fits = shapes == ((len(few), 7), (len(few), len(few)))
        except (ValueError, IndexError, TypeError):
            fits = False
        if places.ndim > 1 and grid:
            fits = fits and places.shape[1:] == grid.coordinates.shape[1:]
        if not fits:
            raise ValueError(
                f"locations of shape {places.shape} do not fit the model: give one for each "
                "observation, as an index that its distance takes (in arrays that broadcast), "
                "or as a row of coordinates if it has a grid"
            )
