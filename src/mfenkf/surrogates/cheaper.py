"""A user's own cheaper model as a surrogate."""

from __future__ import annotations

from mfenkf.models.model import Forecaster, check_forecaster
from mfenkf.models.traits import traits_of
from mfenkf.models.variant import Variant
from mfenkf.surrogates.coarse_grid import CoarseGrid
from mfenkf.surrogates.coupling import Coupling, Identity, Surrogate, carried


def couple(model: Forecaster, cheaper: Forecaster) -> Surrogate:
    """Make a surrogate of ``cheaper``, which has the space of ``model`` or a coarser grid.

    It gets the model's additive noise through the coupling, so that paired members share it.
    Only in the same space does it keep noise of its own, drawn from its partners' numbers.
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
    noise = carried(ours.noise, coupling.encode, coupling.decode)
    if noise is None or (isinstance(coupling, Identity) and theirs.noise):
        return Surrogate(coupling, cheaper)
    return Surrogate(coupling, Variant(cheaper, noise=noise))
