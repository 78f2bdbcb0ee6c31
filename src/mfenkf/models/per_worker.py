"""A model that each worker builds for itself."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

from mfenkf.arrays import Array
from mfenkf.models.model import Forecaster, check_forecaster
from mfenkf.models.parcels import pack
from mfenkf.models.program import NETCDF_LOCK
from mfenkf.models.traits import Declared, Traits, traits_of


class PerWorker(Declared):
    """The model ``build(*arguments, **options)``, built once here and once in each worker.

    Use it for a model that keeps its work in an object, which threads must not share, or that
    cannot be pickled. It has all attributes of the model, such as ``size`` and ``grid``.

    Args:
        build: Returns a `BlackBox`, a `Program` or a `Model`, and the same one at every call.
            Only this function and its arguments travel to other processes.
        *arguments: For ``build``.
        **options: For ``build``.

    Examples:
        >>> import numpy as np, mfenkf
        >>> def build(size):
        ...     work = np.zeros(size)  # two threads would overwrite each other here
        ...     return mfenkf.BlackBox(lambda state: np.multiply(state, 2, out=work), size)
        >>> model = mfenkf.PerWorker(build, size=2)
        >>> model.advance(np.array([[1.0, 2.0]]))
        array([[2., 4.]])
    """

    def __init__(self, build: Callable[..., Any], /, *arguments: Any, **options: Any) -> None:
        if not callable(build):
            kind = type(build).__name__
            raise ValueError(f"build must be the function that makes the model, not a {kind}")
        self._setup(partial(build, *arguments, **options), os.urandom(12).hex())
        check_forecaster("the result of build", self._own())

    def _setup(self, build: Callable[[], Any], identity: str) -> None:
        self._build = build
        self._identity = identity
        self._thread = threading.local()

    def _own(self) -> Any:
        """The model of the thread that asks."""
        if not hasattr(self._thread, "model"):
            with NETCDF_LOCK:  # a model is often built from files
                self._thread.model = self._build()
        return self._thread.model

    def advance(self, states: Array, *arguments: Any, **keywords: Any) -> Array:
        """Advance each row by one assimilation cycle, with this thread's model."""
        advanced: Array = self._own().advance(states, *arguments, **keywords)
        return advanced

    @property
    def size(self) -> int:
        return int(self._own().size)

    @cached_property
    def traits(self) -> Traits:  # type: ignore[override]
        """Its functions may use the model's object too, so they are the calling thread's."""
        traits = self._own_traits()
        functions: dict[str, Any] = {
            name: partial(self._call, name)
            for name, value in traits._asdict().items()
            if callable(value) and not (traits.grid and value == traits.grid.distance)
        }
        if traits.derived:
            fields = {name: partial(self._derive, name) for name in traits.derived.functions}
            functions["derived"] = replace(traits.derived, functions=fields)
        return traits._replace(**functions)

    def _derive(self, field: str, state: Any) -> Any:
        derived: Any = self._own_traits().derived
        return derived.functions[field](state)

    def _call(self, trait: str, /, *arguments: Any, **keywords: Any) -> Any:
        return getattr(self._own_traits(), trait)(*arguments, **keywords)

    def _own_traits(self) -> Traits:
        if not hasattr(self._thread, "traits"):
            self._thread.traits = traits_of(self._own())
        traits: Traits = self._thread.traits
        return traits

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = getattr(self._own(), name)
        if callable(found) and name in Traits._fields:
            return getattr(self.traits, name) or found
        return found

    @cached_property
    def _packed(self) -> bytes:
        return pack(self._build)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self._identity, self._packed)


def unwrapped(model: Forecaster) -> Forecaster:
    """The model itself, also if it is a `PerWorker`."""
    own: Forecaster = model._own() if isinstance(model, PerWorker) else model
    return own


@lru_cache(maxsize=8)
def _arrived(identity: str, packed: bytes) -> PerWorker:
    """One for each process, in however many tasks it comes."""
    model = PerWorker.__new__(PerWorker)
    model._setup(pickle.loads(packed), identity)
    return model
