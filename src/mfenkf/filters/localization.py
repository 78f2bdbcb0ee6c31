"""Localization: tapers that fade an observation's effect with distance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mfenkf.arrays import Array, check_choice, check_number, check_positive
from mfenkf.filters.extents import Extents, stated_extents
from mfenkf.filters.gain import Gain
from mfenkf.models.traits import traits_of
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

    Args:
        radius: The half-width of ``"gaspari_cohn"``, which vanishes at twice the radius, or the
            standard deviation of ``"gaussian"``. The two look alike at a ratio of 1.8 to 1.
        taper: One of those two names.
        patch: None multiplies the covariances by ρ, which takes matrices (m, n) and (m, m). A
            number asks for a local analysis, whose cost grows only with the size of the model:
            variables within this many radii of a centre share one, which divides R by ρ. At 0,
            each place has its own. The LETKF is always local, and reads None as 0.
        precision: Of the products over all variables. ``"float32"`` halves their time, and leaves
            the increments five or six digits unless the observations are very precise.

    Examples:
        >>> import numpy as np
        >>> Localization(radius=5).weights(np.array([0, 5, 10])).round(3).tolist()
        [1.0, 0.208, 0.0]
    """

    radius: float
    taper: str = "gaspari_cohn"
    patch: float | None = None
    precision: str = "float64"

    def __post_init__(self) -> None:
        check_positive("radius", self.radius)
        check_choice("taper", self.taper, TAPERS)
        check_choice("precision", self.precision, ("float32", "float64"))
        if self.patch is not None:
            check_number("patch", self.patch, 0, 1)

    @property
    def reach(self) -> float:
        """The distance beyond which a local analysis sees nothing."""
        return _REACH[self.taper] * self.radius

    def weights(self, distances: Array) -> Array:
        """ρ."""
        return TAPERS[self.taper](distances / self.radius)


class Network(NamedTuple):
    """Where the observations are, and how far each acts.

    Attributes:
        places: An index or a row of coordinates for each.
        radii: One for all, or one for each.
        taper: The name of ρ.
    """

    places: Array
    radii: Array | float
    taper: str

    def reach(self, rows: Any = slice(None)) -> Array | float:
        """The distance beyond which a local analysis sees nothing of the observations ``rows``."""
        return _REACH[self.taper] * self.radii_of(rows)

    def radii_of(self, rows: Any) -> Array | float:
        return self.radii[rows] if isinstance(self.radii, np.ndarray) else self.radii

    def weights(self, distances: Array, rows: Any = slice(None)) -> Array:
        """ρ at ``distances`` from the observations ``rows``, which broadcast against them."""
        return TAPERS[self.taper](distances / self.radii_of(rows))


class Localizer(Generic[Layout]):
    """Measures on a model, and keeps what it made of a network of observations until that moves.

    Missing values do not move a network.
    """

    def __init__(self, model: Any, localization: Localization, observed: Any) -> None:
        """The locations refer to ``observed``: ``model`` itself, or a finer one with a grid."""
        self.model = model
        self.localization = localization
        self._observed = observed
        self._grid = traits_of(model).grid
        self._distance: Any = traits_of(model).distance
        self._kept: tuple[tuple[Array, Array | None], Layout] | None = None

    @cached_property
    def extents(self) -> Extents:
        return stated_extents(self.model)

    def _lay_out(self, network: Network) -> Layout:
        """All that depends on where the observations are, and not on their values."""
        raise NotImplementedError

    def _layout(self, observer: Observer) -> tuple[Layout, Array | slice]:
        """The layout of the observer's whole network, and which of its rows are present."""
        whole, present = observer.whole()
        places = whole.places(self._observed.size)
        kept = self._kept
        if kept is None or not (_same(kept[0][0], places) and _same(kept[0][1], whole.radii)):
            kept = self._kept = None  # a large layout makes room for the next
            places = places.copy()
            radii = None if whole.radii is None else whole.radii.copy()
            network = Network(self._checked(places), self._radii(radii), self.localization.taper)
            kept = self._kept = (places, radii), self._lay_out(network)
        return kept[1], present

    def _radii(self, own: Array | None) -> Array | float:
        """Those that are the observations' ``own``, and for the others the localization's."""
        if own is None:
            return self.localization.radius
        radii = np.where(np.isnan(own), self.localization.radius, own)
        return float(radii.min()) if radii.min() == radii.max() else radii

    def _to_variables(self, places: Array, variables: Array) -> Array:
        """Distances from each of k places to its row of ``variables``, or to a row for all."""
        if places.ndim == 1 or self._grid is None:
            return np.asarray(self._distance(places[:, None], variables))
        rows = places[:, None]
        if np.isnan(places).any():  # such a place is everywhere along that axis
            rows = np.where(np.isnan(rows), self._grid.coordinates[variables], rows)
        return self._grid.separation_from(rows, variables)

    def _from_variables(self, variables: Array, places: Array) -> Array:
        """Distances from each variable, in rows, to all ``places``. Long rows are the quickest."""
        if places.ndim == 1 or self._grid is None or np.isnan(places).any():
            return np.ascontiguousarray(self._to_variables(places, variables).T)
        return self._grid.separation_from(np.asfortranarray(places)[None], variables[:, None])

    def _among(self, places: Array) -> Array:
        return self._between(places[:, None], places, places.ndim > 1)

    def _between(self, these: Array, those: Array, coordinates: bool) -> Array:
        """Distances between places that broadcast: rows of coordinates, or else indices."""
        if not (coordinates and self._grid):
            return np.asarray(self._distance(these, those))
        if np.isnan(these).any() or np.isnan(those).any():
            these = np.where(np.isnan(these), np.nan_to_num(those), these)
            those = np.where(np.isnan(those), these, those)
        return self._grid.separation(these, those)

    def _checked(self, places: Array) -> Array:
        """``places`` in the terms of this model."""
        given = places.shape
        grid = traits_of(self._observed).grid
        try:
            fits = not grid or places.shape[1:] in ((), (len(grid.axes),))
            if grid and self._grid and self._observed is not self.model:
                if places.ndim == 1:
                    places = np.where(grid.everywhere[places], np.nan, grid.coordinates[places])
                places = places[:, [grid.axes.index(axis) for axis in self._grid.axes]]
            few = places[:3]
            shapes = self._to_variables(few, np.zeros(7, int)).shape, self._among(few).shape
            if fits and shapes == ((len(few), 7), (len(few), len(few))):
                return places
        except (ValueError, IndexError, TypeError):
            pass
        raise ValueError(
            f"locations of shape {given} do not fit the model: give one for each observation, as "
            "an index that its distance takes (in arrays that broadcast), or as a row of "
            "coordinates if it has a grid"
        )


class LocalGain(Localizer[Layout]):
    """A way to localize the gain."""

    _reached: tuple[Layout, Any, Array | None] | None = None

    def gain(self, observed: Array, observer: Observer) -> Gain:
        """From the anomalies Y of the predicted observations."""
        raise NotImplementedError

    def most_threads(self, members: int) -> int:
        """How many threads of its own the gain can use, for so many members."""
        return 1

    def reached(self, observer: Observer) -> Array | None:
        """How well observations reach each variable, from 0 to 1. None stands for 1 everywhere.

        It is the sum of their ρ, up to 1.
        """
        present: Any
        layout, present = self._layout(observer)
        kept = self._reached
        if kept is None or kept[0] is not layout or not np.array_equal(kept[1], present):
            shares = np.minimum(self._summed_tapers(observer), 1, dtype=float)
            kept = self._reached = layout, present, None if shares.min() == 1 else shares
        return kept[2]

    def _summed_tapers(self, observer: Observer) -> Array:
        """Σ ρ over the observations that are present, for each variable. Beyond 1 it may stop."""
        raise NotImplementedError


def _same(these: Array | None, those: Array | None) -> bool:
    """Whether two networks have the same places or radii, in which NaN equals NaN."""
    if these is None or those is None:
        return these is those
    alike = these.shape == those.shape and these.dtype == those.dtype
    return alike and these.tobytes() == those.tobytes()
