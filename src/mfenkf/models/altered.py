"""Models that stand for another, and have all of its traits but those that they change."""

from __future__ import annotations

import copy
from typing import Any

from mfenkf.arrays import Array
from mfenkf.models.limits import Limits
from mfenkf.models.model import Model
from mfenkf.models.traits import Declared, Traits, traits_of


class Wrapper(Declared):
    """A model made from others. What users may read of any model comes from its traits."""

    def __init__(self, size: int, traits: Traits) -> None:
        self.size = size
        self.traits = traits
        self.cycle_length = traits.cycle_length
        self.grid = traits.grid
        self.distance = traits.distance
        self.initial = traits.initial
        self.symmetry = traits.symmetry
        self.derived = traits.derived and traits.derived.functions


class Altered(Wrapper):
    """``model`` with some other traits: ``Altered(model, noise=None)`` has no additive noise."""

    def __init__(self, model: Any, **changes: Any) -> None:
        super().__init__(model.size, traits_of(model)._replace(**changes))
        self.model = model

    def advance(self, states: Array, *given: Any, **keywords: Any) -> Array:
        advanced: Array = self.model.advance(states, *given, **keywords)
        return advanced


def declared(model: Any) -> Any:
    """``model``, in a form whose traits need not be read again in each cycle."""
    return model if isinstance(model, Declared) else Altered(model)


def with_limits(model: Any, limits: Limits) -> Any:
    """``model`` with other limits than its grid's. A `Model` keeps to them within its steps too."""
    if not isinstance(model, Model):
        return Altered(model, limits=limits)
    limited = copy.copy(model)
    vars(limited)["traits"] = model.traits.within(limits)  # where the cached property keeps them
    return limited
