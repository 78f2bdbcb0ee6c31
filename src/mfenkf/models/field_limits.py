"""From a user's limits for each field to limits for each variable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array, as_floats
from mfenkf.models.limits import Limits
from mfenkf.models.template import Field, aligned

if TYPE_CHECKING:
    import xarray as xr


def read_limits(given: Any, template: xr.Dataset, fields: Mapping[str, Field]) -> Limits | None:
    """``given`` maps fields to pairs (lower, upper). None says that nothing is limited."""
    example = f"{{{next(iter(fields))!r}: (0, None)}}"
    if not isinstance(given, Mapping):
        raise ValueError(f"limits must map fields to pairs, as in {example}, not {given!r:.60}")
    size = sum(len(field.sea) for field in fields.values())
    lower = np.full(size, -np.inf)
    upper = np.full(size, np.inf)
    for name, pair in given.items():
        if name not in fields:
            raise ValueError(f"limits names {name!r}, but the fields are {', '.join(fields)}")
        pair = pair.tolist() if isinstance(pair, np.ndarray) else pair
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(
                f"the limits of {name} must be a pair (lower, upper), with None for no limit, "
                f"not {pair!r:.60}"
            )
        entries = fields[name].entries
        for ends, end, side in ((lower, pair[0], "lower"), (upper, pair[1], "upper")):
            if end is not None:
                what = f"the {side} limit of {name}"
                ends[entries] = _limit(template, name, fields[name].sea, end, what)
        _check_order(name, lower[entries], upper[entries])
    if np.isinf(lower).all() and np.isinf(upper).all():
        return None
    return Limits(lower, upper)


def _limit(template: xr.Dataset, name: str, sea: Array, end: Any, what: str) -> Array:
    """One limit at each of a field's points at sea."""
    ours = template[name]
    if isinstance(end, str):
        if end not in template.coords:
            raise ValueError(
                f"{what} is {end!r}, but must be a number, an array, or the name of a variable of "
                "the template that `fields` leaves out of the state"
            )
        end = template[end]
    if hasattr(end, "dims"):
        if extra := [str(dim) for dim in end.dims if dim not in ours.dims]:
            raise ValueError(f"{what} runs over {', '.join(extra)}, which the field does not")
        absent = {dim: length for dim, length in ours.sizes.items() if dim not in end.dims}
        end = end.drop_vars(list(absent), errors="ignore").expand_dims(absent)
        end = aligned(what, end, ours).transpose(*ours.dims)
    values = as_floats(what, end)
    if values.shape not in ((), ours.shape):
        raise ValueError(f"{what} must be a number or have shape {ours.shape}, not {values.shape}")
    values = np.broadcast_to(values, ours.shape).ravel()[sea]
    if np.isnan(values).any():
        raise ValueError(f"{what} is NaN where there is no land. Write None or inf for no limit")
    return values


def _check_order(name: str, lower: Array, upper: Array) -> None:
    wrong = (lower > upper) | np.isposinf(lower) | np.isneginf(upper)
    if wrong.any():
        first = wrong.argmax()
        raise ValueError(
            f"the limits of {name} are in the wrong order: the lower one is {lower[first]:g}, "
            f"and the upper one {upper[first]:g}"
        )
