"""Warnings of distances that are hardly what the user means."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mfenkf import units
from mfenkf.models.coordinates import is_index
from mfenkf.models.grid import Grid
from mfenkf.models.traits import traits_of


def warn_of_distances(model: Any, radius: float) -> None:
    """For a model that is localized with ``radius``."""
    traits = traits_of(model)
    grid = traits.grid
    if grid is None or traits.distance != grid.distance:
        return
    for message in (*_indices(grid), *_mixed_units(grid), *_other_unit(grid, radius)):
        warnings.warn(message, stacklevel=2)


def _counted(grid: Grid) -> list[str]:
    """The coordinates that count in distances, along more than one point."""
    names = [name for name, axis in grid.axis_of.items() if axis in grid.flat_axes]
    return [name for name in names if grid.template[name].size > 1]


def _indices(grid: Grid) -> Iterator[str]:
    described = {*grid.scaled, *grid.periods, *grid.walls}
    names = [name for name in _counted(grid) if grid.axis_of[name] not in described]
    if names := [name for name in names if is_index(grid.template, name)]:
        yield (
            f"nothing says where the points along {', '.join(names)} lie, so their index is taken "
            "for the distance. Give the template their coordinates, or a latitude and a longitude "
            f"with CF units. If the index is meant, say Grid(..., scales={{{names[0]!r}: 1}})"
        )


def _mixed_units(grid: Grid) -> Iterator[str]:
    stated = {name: grid.template[name].attrs.get("units") for name in _counted(grid)}
    names = [name for name in stated if units.is_stated(stated[name])]
    for first, second in pairwise(names):
        axes = {grid.axis_of[first], grid.axis_of[second]}
        mended = len(axes) == 2 and axes & grid.scaled
        if not mended and not units.same_unit(stated[first], stated[second]):
            cure = "Grid(..., scales=...)" if len(axes) == 2 else "the template"
            yield (
                f"distances mix {first} in {stated[first]} with {second} in {stated[second]}. "
                f"Bring them to one unit in {cure}"
            )
            return


def _other_unit(grid: Grid, radius: float) -> Iterator[str]:
    """On a map one thinks in km, but distances are in the unit of its axes."""
    if not grid.projection or grid.sphere or grid.scaled & {*grid.surface_axes}:
        return
    y, x = (grid.axes[axis] for axis in grid.projection_axes)
    extents = [np.ptp(grid.ticks(name)) for name in (y, x)]
    points = max(grid.template[name].size ** (1 / grid.template[name].ndim) for name in (y, x))
    if not max(extents) / points / 4 < radius < np.hypot(*extents):
        unit = grid.template[x].attrs.get("units", "their own unit")
        scale = 6371 / grid.projection.earth_radius
        yield (
            f"the radius is {radius:g}, but distances are in {unit}, as {x} is, and the grid is "
            f"{max(extents):g} wide. For km, say Grid(..., scales={{{y!r}: {scale:g}, {x!r}: "
            f"{scale:g}}})"
        )
