"""A user's own cheaper model as a surrogate."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.altered import Altered, with_limits
from mfenkf.models.grid import Grid
from mfenkf.models.limits import Limits
from mfenkf.models.model import Forecaster, check_forecaster
from mfenkf.models.traits import Traits, traits_of
from mfenkf.surrogates.coarse_grid import CoarseGrid
from mfenkf.surrogates.coupling import Coupling, Identity, Surrogate, carried


def couple(model: Forecaster, cheaper: Forecaster) -> Surrogate:
    """Make a surrogate of ``cheaper``, which has the space of ``model`` or a coarser grid.

    It gets the model's additive noise through the coupling, so that paired members share it.
    Only in the same space does it keep noise of its own, drawn from its partners' numbers. A field
    for which it states no limits gets the model's.

    Args:
        model: The full-order model.
        cheaper: Any model with the same cycle length. On another grid it needs the same fields,
            units and region.

    Returns:
        A `Surrogate`, for `MFEnKF` or `assess`.

    Examples:
        >>> import mfenkf
        >>> surrogate = couple(mfenkf.ocean(15), mfenkf.ocean(7))
        >>> surrogate.coupling.encode(np.zeros((4, 15 * 31))).shape
        (4, 105)
    """
    check_forecaster("model", model)
    check_forecaster("cheaper", cheaper)
    ours = traits_of(model)
    theirs = traits_of(cheaper)
    if not ours.keeps_step_with(theirs.cycle_length):
        raise ValueError(
            f"cheaper advances by {theirs.cycle_length:g} a cycle, "
            f"but model by {ours.cycle_length:g}"
        )

    fine, coarse = ours.grid, theirs.grid
    coupling: Coupling = Identity()
    if fine and coarse and not fine.matches(coarse):
        coupling = CoarseGrid(fine, coarse)
    elif cheaper.size != model.size:
        raise ValueError(
            f"model has {model.size} variables and cheaper {cheaper.size}: "
            "both need a grid, from which to find the coupling"
        )
    if fine and ours.limits:
        cheaper = with_limits(cheaper, _inherited(ours.limits, fine, theirs, coupling))
    noise = carried(ours, coupling.encode, coupling.decode)
    if noise is None or (isinstance(coupling, Identity) and theirs.noise):
        return Surrogate(coupling, cheaper)
    return Surrogate(coupling, Altered(cheaper, noise=noise))


def _inherited(limits: Limits, fine: Grid, cheaper: Traits, coupling: Coupling) -> Limits:
    """The limits of the cheaper model: its own for the fields that it names, and else the fine."""
    coarse = cheaper.grid
    if coarse is None:
        return limits
    lower = _coarsened(limits.lower, np.min, fine, coarse, coupling)
    upper = _coarsened(limits.upper, np.max, fine, coarse, coupling)
    upper = np.maximum(upper, lower)
    for name in coarse.limited:
        entries = coarse.fields[name].entries
        lower[entries] = cheaper.limits.lower[entries] if cheaper.limits else -np.inf
        upper[entries] = cheaper.limits.upper[entries] if cheaper.limits else np.inf
    return Limits(lower, upper)


def _coarsened(
    limit: Array, loosest: Callable[[Array], Any], fine: Grid, coarse: Grid, coupling: Coupling
) -> Array:
    """A limit that varies in space is encoded as a state on it would be, if it is finite."""
    if isinstance(coupling, Identity):
        return limit.copy()
    encoded = np.array(coupling.encode(np.where(np.isfinite(limit), limit, 0)))
    for name, field in fine.fields.items():
        values = limit[field.entries]
        if not np.isfinite(values).all() or values.min() == values.max():
            encoded[coarse.fields[name].entries] = loosest(values)
    return encoded
