"""What pairs and networks record of their model, so that they are never used for another."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any

from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.models.traits import traits_of


def signature_of(model: Forecaster) -> dict[str, str]:
    """Its layout and its cycle. What it computes cannot be seen from outside."""
    grid = traits_of(model).grid
    signature = {
        "space": repr(grid) if grid else f"{model.size} variables without a grid",
        "cycle": f"{cycle_length(model):.9g}",
    }
    if grid is None:
        return signature
    places = [[f"{tick:.5g}" for tick in grid.ticks(name).ravel()] for name in grid.axis_of]
    return signature | {
        "land": _digest([field.sea.tolist() for field in grid.fields.values()]),
        "coordinates": _digest(places),
        "periodic axes": _digest(sorted(grid.periods)),
        "units": _digest([grid.template[name].attrs.get("units") for name in grid.fields]),
    }


def misfit(stored: Mapping[str, str], model: Forecaster) -> str:
    """What ``stored`` was made for, if that is not ``model``; or else an empty string."""
    ours = signature_of(model)
    if stored["space"] != ours["space"]:
        return f"another grid: {stored['space']}, but the model has {ours['space']}"
    if stored["cycle"] != ours["cycle"]:
        return f"cycles of {stored['cycle']}, but the model takes {ours['cycle']}"
    others = [name for name in ours if stored.get(name) != ours[name]]
    return f"another grid, with other {' and '.join(others)}" if others else ""


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
