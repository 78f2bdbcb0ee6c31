"""A run between two cycles, as notes for JSON and a list of arrays."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.smoother import Window
from mfenkf.assimilation.watching import Watch
from mfenkf.filters.ensemble import Ensembles
from mfenkf.filters.stages import Earlier

_WINDOW = [f"earlier_{name}" for name in Earlier._fields]
_NOT_WHOLE = "the earlier result was cut or joined. Pass the last part as it came."


class Checkpoint(NamedTuple):
    """All that changes from cycle to cycle.

    Attributes:
        state: The filter's: its members, and what else it carries.
        random: The state of the generator.
        cycle: How many cycles are done, since the initial ensemble.
        watch: The last cycles' innovations, from which a lost track is told.
        window: The analyses that a smoother is still revising.
        failures: A line for each member that has failed.
    """

    state: Ensembles
    random: Any
    cycle: int = 0
    watch: Watch = Watch()
    window: Window = ()
    failures: tuple[str, ...] = ()

    def generator(self) -> np.random.Generator:
        kinds = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}
        bits = kinds[self.random["bit_generator"]]()
        bits.state = self.random
        return np.random.Generator(bits)

    def notes(self) -> dict[str, Any]:
        """All but the `arrays`. The members' order in memory decides how products round."""
        return {
            "cycle": self.cycle,
            "random": json.loads(json.dumps(self.random, default=np.ndarray.tolist)),
            "orders": ["F" if level.flags.f_contiguous else "C" for level in self.state.levels],
            "carried": self._shapes(),
            "failures": self.failures,
            **self.watch.notes(),
        }

    def arrays(self) -> list[Array]:
        """The members of each fidelity, and then what else is carried."""
        return [*self.state.levels, *self._carried().values()]

    def _carried(self) -> dict[str, Array]:
        """The filter's arrays, and each field of the window as one more."""
        parts = zip(_WINDOW, zip(*self.window, strict=True), strict=False)
        return {**self.state.carried, **{name: np.array(part) for name, part in parts}}

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        """Those of `_carried`, without making them."""
        shapes = {name: values.shape for name, values in self.state.carried.items()}
        if self.window:
            for name, part in zip(_WINDOW, self.window[0], strict=True):
                shapes[name] = (len(self.window), *part.shape)
        return shapes

    @classmethod
    def of(cls, notes: Mapping[str, Any], arrays: Sequence[Array]) -> Checkpoint:
        orders = notes["orders"]
        levels = [np.array(x, order=order) for x, order in zip(arrays, orders, strict=False)]
        carried = dict(zip(notes.get("carried", ()), arrays[len(orders) :], strict=True))
        parts = [carried.pop(name, ()) for name in _WINDOW]
        return cls(
            Ensembles(levels, carried),
            notes["random"],
            notes["cycle"],
            Watch.of(notes),
            tuple(Earlier(*each) for each in zip(*parts, strict=True)),
            tuple(notes.get("failures", ())),
        )

    def variables(self) -> dict[str, xr.Variable]:
        """The `arrays` in a result. With coordinates, so that others of other sizes can join it."""
        variables = {}
        for level, members in enumerate(self.state.levels):
            dims = f"final_member_{level}", f"final_entry_{level}"
            about = {"long_name": f"last members of fidelity {level}, to continue from"}
            variables[_members_name(level)] = xr.Variable(dims, members, about)
        for name, values in self._carried().items():
            if not values.size:  # to NetCDF, a dimension without length is an unlimited one
                continue
            axes = [f"{_carried_name(name)}_{axis}" for axis in range(values.ndim)]
            about = {"long_name": f"the filter's memory of its {name}, to continue from"}
            variables[_carried_name(name)] = xr.Variable(axes, values, about)
        for variable in list(variables.values()):
            for dim, length in variable.sizes.items():
                variables[str(dim)] = xr.Variable(str(dim), np.arange(length))
        return variables

    @classmethod
    def in_result(cls, result: xr.Dataset, notes: Mapping[str, Any]) -> Checkpoint:
        members = [_members_name(level) for level in range(len(notes["orders"]))]
        arrays = []
        for level, name in enumerate(members):
            if name not in result or result[name].ndim != 2 or result[name].isnull().any():
                raise ValueError(_NOT_WHOLE)
            arrays.append(result[name].transpose(f"final_member_{level}", ...).values)
        for name, shape in notes.get("carried", {}).items():
            arrays.append(_carried_in(result, _carried_name(name), tuple(shape)))
        return cls.of(notes, arrays)


def _carried_in(result: xr.Dataset, name: str, shape: tuple[int, ...]) -> Array:
    if 0 in shape:
        return np.zeros(shape)
    if name not in result:
        raise ValueError(_NOT_WHOLE)
    values = np.array(result[name].transpose(*sorted(map(str, result[name].dims))))
    if values.shape != shape:
        raise ValueError(_NOT_WHOLE)
    return values


def _members_name(level: int) -> str:
    return f"final_members_{level}"


def _carried_name(name: str) -> str:
    return f"final_carried_{name}"


def has_members(result: xr.Dataset) -> bool:
    return _members_name(0) in result


def is_result(value: Any) -> bool:
    if not isinstance(value, xr.Dataset):
        return False
    return value.attrs.get("mfenkf_kind") in ("analysis", "forecast") or has_members(value)


def checksum(arrays: Iterable[Array], start: int = 0) -> int:
    for array in arrays:
        start = zlib.crc32(np.ascontiguousarray(array).ravel().view(np.uint8).data, start)
    return start
