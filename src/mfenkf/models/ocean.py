"""A wind-driven ocean: the quasi-geostrophic double gyre on [0, 1] × [0, 2].

    ω = -Δψ,    ω_t = ψ_x ω_y - ψ_y ω_x + ψ_x / Ro + Δω / Re + sin(π(y - 1)) / Ro

with ψ = ω = 0 on the walls. The state is ψ at the interior points of a square mesh, x fastest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mfenkf.arrays import Array, check_choice, check_count, check_positive
from mfenkf.models.grid import Grid
from mfenkf.models.model import Model
from mfenkf.models.ocean_operators import Operators, discretized, speed_up

DAY = 0.0109
PRECISIONS = ("float32", "float64")


@dataclass(frozen=True)
class Basin:
    """The equation on ``width`` by 2 ``width`` + 1 interior points.

    Attributes:
        matching: The width of a finer grid whose truncation errors it has, if not its own.
        sharpening: c / g in `ocean_operators`. Taylor's series gives 2, which is best for long
            waves. The default was fitted to one-day forecasts of the currents' eddies.
    """

    width: int
    reynolds: float
    rossby: float
    matching: int | None = None
    sharpening: float = 2.9

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.width + 1, self.width

    @property
    def excess(self) -> float:
        """g: the coefficient of the error in h² that this grid has and the matched one has not."""
        ratio = (self.width + 1) / ((self.matching or self.width) + 1)
        return (1 - ratio**2) / 12

    @cached_property
    def operators(self) -> dict[str, Operators]:
        """In each precision."""
        g = self.excess
        exact = discretized(self.width, self.reynolds, self.rossby, g, self.sharpening * g)
        return {precision: exact.astype(precision) for precision in PRECISIONS}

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
    matching: int | None = None,
) -> Ocean:
    """The double gyre on ``width`` by 2 ``width`` + 1 points. A cycle is a day, 0.0109 time units.

    Args:
        width: The interior points from west to east. The walls are a distance of 1 apart.
        reynolds: Re.
        rossby: Ro.
        steps: RK4 steps a day. By default each member takes the fewest that its currents allow.
        precision: Of the arithmetic within a day, ``"float32"`` or ``"float64"``.
        matching: The width of a finer ocean. This one then has nearly that one's truncation
            errors in place of its own, and so is a far better surrogate of it.

    Returns:
        A `Model` with a grid. Its one field is ``psi``.

    Examples:
        >>> import mfenkf
        >>> model = ocean()
        >>> model.grid
        Grid(psi(127, 63))
        >>> mfenkf.couple(model, ocean(31, matching=63)).model.size
        1953
    """
    check_count("width", width, 3)
    check_positive("reynolds", reynolds)
    check_positive("rossby", rossby)
    check_choice("precision", precision, PRECISIONS)
    if matching is not None:
        check_count("matching, the width of a finer ocean,", matching, width)
    basin = Basin(int(width), float(reynolds), float(rossby), matching and int(matching))
    safe = math.ceil((width // 2 + 1) * speed_up(basin.sharpening * basin.excess))
    count = safe if steps is None else steps
    check_count("steps", count)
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
