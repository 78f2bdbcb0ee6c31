"""How a field of any shape is shown: as a number in time, a line, or a map of one layer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.cases.figures.page import BLUE, dots, labelled, time_axis
from mfenkf.cases.wording import printable, unit_of
from mfenkf.models.grid import Grid

_VERTICAL = {"z", "depth", "height", "altitude", "lev", "level", "layer", "plev", "pressure"}
_EASTWARD = {"x", "lon", "longitude"}


@dataclass(frozen=True)
class View:
    """What is drawn of one field.

    Attributes:
        along: The coordinates of the picture: none, that of x, or those of x and y.
        layer: The index along each dimension that is not drawn.
    """

    grid: Grid
    field: str
    along: tuple[str, ...]
    layer: dict[str, int]

    @classmethod
    def of(cls, grid: Grid, field: str, observed: Array | None = None) -> "View":
        """Of three dimensions, the layer with most of the ``observed`` places (count, axes)."""
        template = grid.template
        along = [name for name in grid.along(field) if template[name].size > 1]
        along.sort(key=lambda name: _rank(template[name]))
        along = along[-2:]
        drawn = {dim for name in along for dim in template[name].dims}
        layer = {
            str(dim): _busiest(grid, str(dim), observed)
            for dim in template[field].dims
            if dim not in drawn
        }
        return cls(grid, field, tuple(reversed(along)), layer)

    @property
    def name(self) -> str:
        """The field and its layer, as in "salt, depth = 5 m"."""
        parts = [self.field]
        for dim, index in self.layer.items():
            ticks = self.grid.template[dim]
            if ticks.size > 1:
                value = ticks.values[index]
                shown = f"{value:g}" if ticks.dtype.kind in "fiu" else value
                parts.append(f"{dim} = {shown} {unit_of(ticks)}".strip())
        return printable(", ".join(parts))

    def positions(self, places: Array) -> list[Array]:
        """Where places (count, axes) lie in the picture: x, and for a map y."""
        return [self._unbroken(name, places[:, self.grid.axis_of[name]]) for name in self.along]

    def frame(self, axes: Any) -> None:
        """Label the axes of space, and let depth run downwards."""
        template = self.grid.template
        axes.set_xlabel(labelled(template[self.along[0]]))
        if len(self.along) == 2:
            upright = template[self.along[1]]
            axes.set_ylabel(labelled(upright))
            down = upright.attrs.get("positive") == "down" or upright.name == "depth"
            axes.yaxis.set_inverted(down)

    def show(self, axes: Any, values: xr.DataArray, label: str | None, **style: Any) -> None:
        """Draw the field at one time. A map without a ``label`` has no colour bar."""
        values = values.isel(self.layer)
        if len(self.along) == 1:
            x, y = self._line(values)
            axes.plot(x, y, color=BLUE, marker=dots(len(x)))
            axes.set_ylabel(label)
        else:
            x, y, colours = self._mesh(values)
            mesh = axes.pcolormesh(x, y, colours, shading="nearest", **style)
            if label is not None:
                axes.figure.colorbar(mesh, ax=axes, label=label)
        self.frame(axes)

    def band(self, axes: Any, mean: xr.DataArray, uncertainty: xr.DataArray) -> None:
        """Two standard deviations on either side of a line, as far as the field's limits allow."""
        x, middle = self._line(mean.isel(self.layer))
        _, deviation = self._line(uncertainty.isel(self.layer))
        _shade(axes, x, middle, deviation, *self._widest_limits())

    def _widest_limits(self) -> tuple[float, float]:
        limits = self.grid.limits
        if limits is None:
            return -np.inf, np.inf
        entries = self.grid.fields[self.field].entries
        return limits.lower[entries].min(), limits.upper[entries].max()

    def _ticks(self, name: str) -> xr.DataArray:
        ticks = self._unbroken(name, self.grid.ticks(name))
        return xr.DataArray(ticks, dims=self.grid.template[name].dims)

    def _unbroken(self, name: str, values: Array) -> Array:
        """Longitudes of a region without a jump, and places on a ring in its first turn."""
        period = self.grid.periods.get(self.grid.axis_of[name])
        if not period:
            return self.grid.in_region(name, values)
        ticks = self.grid.ticks(name)
        first = ticks.min() - period / (2 * max(ticks.shape))
        return np.asarray(first + (values - first) % period)

    def _line(self, values: xr.DataArray) -> tuple[Array, Array]:
        x = self._ticks(self.along[0]).values
        order = np.argsort(x)
        return x[order], values.values[order]

    def _mesh(self, values: xr.DataArray) -> list[Array]:
        x, y = map(self._ticks, self.along)
        colours = xr.DataArray(values.values, dims=values.dims)
        order = {each.dims[0]: np.argsort(each.values) for each in (x, y) if each.ndim == 1}
        parts = xr.broadcast(x, y, colours)
        return [each.isel(order).transpose(*values.dims).values for each in parts]


def _rank(coordinate: xr.DataArray) -> int:
    """The vertical comes first and the eastward last, as in (depth, lat, lon)."""
    name = str(coordinate.name).lower()
    about = coordinate.attrs
    if name in _VERTICAL or about.get("axis") == "Z" or "positive" in about:
        return 0
    eastward = name in _EASTWARD or about.get("axis") == "X" or about.get("units") == "degrees_east"
    return 2 if eastward else 1


def _busiest(grid: Grid, dim: str, observed: Array | None) -> int:
    if observed is None or not len(observed) or dim not in grid.axis_of:
        return 0
    levels, counts = np.unique(observed[:, grid.axis_of[dim]], return_counts=True)
    nearest = np.abs(levels[:, None] - grid.ticks(dim)).argmin(axis=1)
    return int(np.bincount(nearest, counts).argmax())


def _shade(
    axes: Any,
    x: Array,
    middle: Array,
    deviation: Array,
    least: float = -np.inf,
    most: float = np.inf,
) -> None:
    low = np.maximum(middle - 2 * deviation, least)
    high = np.minimum(middle + 2 * deviation, most)
    axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)


def in_time(axes: Any, times: xr.DataArray, mean: xr.DataArray, uncertainty: xr.DataArray) -> None:
    """A field that is one number, with two standard deviations on either side."""
    x = time_axis(axes, times)
    axes.plot(x, mean.values.ravel(), color=BLUE, marker=dots(len(x)))
    _shade(axes, x, mean.values.ravel(), uncertainty.values.ravel())
    axes.set(title=f"{printable(mean.name)} ± 2σ", ylabel=labelled(mean))


def state(axes: Any, view: View, mean: xr.DataArray, uncertainty: xr.DataArray, what: str) -> None:
    view.show(axes, mean, labelled(mean))
    if len(view.along) == 1:
        view.band(axes, mean, uncertainty)
        what += " ± 2σ"
    axes.set_title(f"{view.name}: {what}")


def deviation(axes: Any, view: View, uncertainty: xr.DataArray) -> None:
    view.show(axes, uncertainty, labelled(uncertainty.rename("σ")), cmap="Purples", vmin=0)
    if len(view.along) == 1:
        axes.set_ylim(bottom=0)
    axes.set_title(f"{view.name}: uncertainty")
