"""What a twin experiment observes: some variables, or what a function in a user's file says."""

from typing import Protocol

from mfenkf.arrays import Array
from mfenkf.errors import ConfigError
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import traits_of
from mfenkf.observations.observer import Observer
from mfenkf.settings.loading import blaming, user_function


class Stations(Protocol):
    """The keys of a config that say what is observed."""

    @property
    def observer(self) -> str | None:
        """The user's function, which takes the place of `indices`."""

    @property
    def observed_field(self) -> str | None: ...

    def indices(self, entries: slice) -> Array | None:
        """The observed variables, among those of the field. None is the whole state."""


def load_observer(
    stations: Stations,
    model: Forecaster,
    file: str | None,
    variance: float = 1.0,
    key: str = "observations.observer",
) -> Observer:
    """The user's function has an R of its own, and ignores ``variance``."""
    name = stations.observer
    if name is None:
        return Observer(stations.indices(entries_of(model, stations.observed_field)), variance)
    if file is None:
        raise ConfigError(f"{key} = {name}: needs a model.file that defines it")
    build = user_function(file, name, key)
    with blaming(f"{key} = {name}", file):
        observer = build(model)
    if not isinstance(observer, Observer):
        raise ConfigError(f"{key} = {name}: must return an Observer")
    return observer


def scaled(observer: Observer, factor: float) -> Observer:
    """With ``factor`` times its R."""
    operator, _, locations = observer.arguments
    return Observer(operator, factor * observer.covariance, locations=locations)


def field_entries(model: Forecaster) -> dict[str, slice]:
    """Where each field lies in a row. A model without a grid has the one field ``state``."""
    grid = traits_of(model).grid
    if grid is None:
        return {"state": slice(0, model.size)}
    return {name: field.entries for name, field in grid.fields.items()}


def entries_of(model: Forecaster, field: str | None) -> slice:
    """None is the whole state."""
    return slice(0, model.size) if field is None else field_entries(model)[field]
