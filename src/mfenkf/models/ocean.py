"""A wind-driven ocean: the quasi-geostrophic double gyre on [0, 1] × [0, 2].

    ω = -Δψ,    ω_t = ψ_x ω_y - ψ_y ω_x + ψ_x / Ro + Δω / Re + sin(π(y - 1)) / Ro

with ψ = ω = 0 on the walls. The state is ψ at the interior points of a square mesh, x fastest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array, check_choice, check_count, check_positive
from mfenkf.models.grid import Grid
from mfenkf.models.model import Model

DAY = 0.0109
PRECISIONS = ("float32", "float64")


class Operators(NamedTuple):
    """The discrete equation, as `ocean_kernel` reads it.

    Attributes:
        frequency_at_rest: A bound on the frequencies of Rossby waves and of friction.
        coefficients: Of Arakawa's sum, of ψ's difference along x, and of the Laplacian's
            neighbours and centre.
        wind: The forcing, as a field.
        water: A field that is 0 on the walls and 1 inside.
        to_modes: The sine transform of the western half, for the odd and for the even modes.
        from_modes: Its inverse.
        pivots: For each of those modes, the reciprocal pivots of the system along y.
    """

    frequency_at_rest: float
    coefficients: Array
    wind: Array
    water: Array
    to_modes: Array
    from_modes: Array
    pivots: Array


@dataclass(frozen=True)
class Basin:
    """The equation on ``width`` by 2 ``width`` + 1 interior points."""

    width: int
    reynolds: float
    rossby: float

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.width + 1, self.width

    @cached_property
    def operators(self) -> dict[str, Operators]:
        """In each precision."""
        height, width = self.shape
        h, half = 1 / (width + 1), (width + 1) // 2
        viscosity = 1 / (self.reynolds * h**2)
        coefficients = [1 / (12 * h**2), h / (2 * self.rossby), viscosity, 4 * viscosity]
        water = np.pad(np.ones(self.shape), 1)
        y = h * np.arange(height + 2)[:, None]
        wind = water * h**2 * np.sin(np.pi * (y - 1)) / self.rossby

        columns, waves = np.arange(1, half + 1), np.arange(1, 2 * half + 1).reshape(half, 2).T
        from_modes = np.sin(np.pi * h * waves[:, :, None] * columns)
        once = np.where(2 * columns == width + 1, 0.5, 1)  # folding doubles a middle column
        to_modes = 2 * h * (from_modes * once).transpose(0, 2, 1)
        pivots, diagonal = np.empty((2, height, half)), 4 - 2 * np.cos(np.pi * h * waves)
        for j in range(height):
            pivots[:, j] = 1 / (diagonal - (pivots[:, j - 1] if j else 0))

        at_rest = 1 / (math.sqrt(5) * np.pi * self.rossby) + 8 * viscosity
        arrays = coefficients, wind, water, to_modes, from_modes, pivots
        return {
            precision: Operators(at_rest, *(np.array(a, precision, order="C") for a in arrays))
            for precision in PRECISIONS
        }

    def tendency(self, states: Array) -> Array:
        """ψ_t, always in double precision."""
        return self.run("tendency", states, "float64")

    def run(self, kernel: str, states: Array, precision: str, *arguments: float) -> Array:
        """Put walls round each row, and let a function of `ocean_kernel` overwrite the fields."""
        from mfenkf.models import ocean_kernel  # Numba is slow to import

        (height, width), states = self.shape, np.asarray(states)
        if states.shape[-1:] != (height * width,):
            raise ValueError(
                f"states must have {height * width} columns, but has shape {states.shape}"
            )
        fields = np.zeros((states.size // (height * width), height + 2, width + 2), precision)
        fields[:, 1:-1, 1:-1] = states.reshape(-1, height, width)
        getattr(ocean_kernel, kernel)(fields, self.operators[precision], *arguments)
        return fields[:, 1:-1, 1:-1].astype(float).reshape(states.shape)

    def grid(self) -> Grid:
        import xarray as xr

        y, x = (np.arange(1, count + 1) / (self.width + 1) for count in self.shape)
        psi = ("y", "x"), np.zeros(self.shape), {"long_name": "stream function"}
        return Grid(xr.Dataset({"psi": psi}, {"y": y, "x": x}), walls=["y", "x"])

    def initial(self, count: int, rng: np.random.Generator) -> Array:
        """Rest, but for noise that breaks the symmetry between the gyres."""
        return 1e-3 * rng.standard_normal((count, math.prod(self.shape)))

    def mirror(self, states: Array, rng: np.random.Generator) -> Array:
        """Swap the gyres of half the rows: ψ(x, y) ↦ -ψ(x, 2 - y) maps flows to flows."""
        mirrored = -states.reshape(-1, *self.shape)[:, ::-1].reshape(states.shape)
        return np.where(rng.random((len(states), 1)) < 0.5, mirrored, states)


@dataclass(frozen=True, kw_only=True)
class Ocean(Model):
    """A `Model` whose cycle is compiled.

    If it is ``adaptive``, ``dt`` and ``steps`` give only the cycle's length, and a step that is
    safe for the reduced models derived from it.
    """

    basin: Basin
    adaptive: bool
    precision: str

    def advance(self, states: Array, time: float | None = None) -> Array:
        steps = 0 if self.adaptive else self.steps
        return self.basin.run("advance", states, self.precision, self.cycle_length, steps)


def ocean(
    width: int = 63,
    *,
    reynolds: float = 450.0,
    rossby: float = 0.0036,
    steps: int | None = None,
    precision: str = "float32",
) -> Ocean:
    """The double gyre on ``width`` by 2 ``width`` + 1 points. A cycle is a day, 0.0109 time units.

    Args:
        width: The interior points from west to east. The walls are a distance of 1 apart.
        reynolds: Re.
        rossby: Ro.
        steps: RK4 steps a day. By default each member takes the fewest that its currents allow.
        precision: Of the arithmetic within a day, ``"float32"`` or ``"float64"``.
    """
    check_count("width", width, 3)
    check_positive("reynolds", reynolds)
    check_positive("rossby", rossby)
    check_choice("precision", precision, PRECISIONS)
    count = width // 2 + 1 if steps is None else steps
    check_count("steps", count)
    basin = Basin(int(width), float(reynolds), float(rossby))
    return Ocean(
        basin.tendency,
        math.prod(basin.shape),
        DAY / count,
        steps=int(count),
        initial=basin.initial,
        symmetry=basin.mirror,
        quadratic=True,
        grid=basin.grid(),
        basin=basin,
        adaptive=steps is None,
        precision=precision,
    )
