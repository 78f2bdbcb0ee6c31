"""A user's own cheaper model as a surrogate."""

from __future__ import annotations

import math

from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster, check_forecaster
from mfenkf.models.noise import WithNoise
from mfenkf.models.traits import traits_of
from mfenkf.surrogates.coarse_grid import CoarseGrid
from mfenkf.surrogates.coupling import Coupling, Identity, Surrogate, carried


def couple(model: Forecaster, cheaper: Forecaster) -> Surrogate:
    """Make a surrogate of ``cheaper``, which has the space of ``model`` or a coarser grid.

    It gets the model's additive noise through the coupling, so that paired members share it.
    Only in the same space does it keep noise of its own, drawn from its partners' numbers.
    """
    check_forecaster("model", model)
    check_forecaster("cheaper", cheaper)
    ours, theirs = (getattr(each, "cycle_length", None) for each in (model, cheaper))
    if ours and theirs and not math.isclose(ours, theirs):
        raise ValueError(f"cheaper advances by {theirs:g} a cycle, but model by {ours:g}")

    fine, coarse = grid_of(model), grid_of(cheaper)
    coupling: Coupling = Identity()
    if fine and coarse and not fine.matches(coarse):
        coupling = CoarseGrid(fine, coarse)
    elif cheaper.size != model.size:
        raise ValueError(
            f"model has {model.size} variables and cheaper {cheaper.size}: "
            "both need a grid, from which to find the coupling"
        )
    noise = carried(traits_of(model).noise, coupling.encode, coupling.decode)
    if noise is None or (isinstance(coupling, Identity) and traits_of(cheaper).noise):
        return Surrogate(coupling, cheaper)
    return Surrogate(coupling, WithNoise(cheaper, noise))
