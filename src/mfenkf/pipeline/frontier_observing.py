"""What a frontier observes, and the fields by which it scores."""

import numpy as np

from mfenkf.models.model import Forecaster
from mfenkf.models.traits import traits_of
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.frontier import World
from mfenkf.pipeline.observing import users_observer


def frontier_observer(
    world: World, model: Forecaster, file: str | None, variance: float = 1.0, key: str = "observer"
) -> Observer:
    """Its R is ``variance`` times the identity, or times the R of the user's own observer."""
    if world.observer is not None:
        own = users_observer(world.observer, model, file, key)
        operator, _, locations = own.arguments
        return Observer(operator, variance * own.covariance, locations=locations)
    entries = observed_entries(world, model)
    count = world.observed or entries.stop - entries.start
    indices = np.linspace(entries.start, entries.stop - 1, count).round().astype(int)
    return Observer(indices, variance)


def field_entries(model: Forecaster) -> dict[str, slice]:
    """Where each field lies in a row. A model without a grid has the one field ``state``."""
    grid = traits_of(model).grid
    if grid is None:
        return {"state": slice(0, model.size)}
    return {name: field.entries for name, field in grid.fields.items()}


def observed_entries(world: World, model: Forecaster) -> slice:
    if world.observed_field is None:
        return slice(0, model.size)
    return field_entries(model)[world.observed_field]
