"""A variant's own network, loss and filter are tried before any job starts."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import ConfigError
from mfenkf.filters.base import Filter
from mfenkf.filters.building import build_filter
from mfenkf.filters.multifidelity import MFEnKF
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.variants import Algorithm, Code, with_options
from mfenkf.settings.filter import PLAIN
from mfenkf.settings.loading import blaming
from mfenkf.settings.training import Training
from mfenkf.settings.validation import suggestion


def training_problems(
    variant: Algorithm, key: str, model: Forecaster, states: Array, r: int, training: Training
) -> Iterator[str]:
    """``states`` stand for the snapshots. The loss is tried once the network has passed."""
    if training.trajectory_steps % training.trajectory_stride:
        yield f"{key}.training.trajectory_stride: must divide trajectory_steps"
        return
    own: dict[str, Any] = {}
    try:
        for part, code in {"network": variant.network, "loss": variant.loss}.items():
            if code is None:
                continue
            from mfenkf.training.fit import try_out
            from mfenkf.training.settings import TrainingSettings

            own[part] = with_options(code, f"{key}.{part}")
            with blaming(f"{key}.{part} = {code.name} in {code.file}", code.file):
                try_out(model, states, r, TrainingSettings(**training.arguments(r)), **own)
    except ConfigError as error:
        yield str(error)


def filter_problems(
    variant: Algorithm, code: Code, key: str, model: Forecaster, states: Array, observer: Observer
) -> Iterator[str]:
    """A plain filter makes one analysis. A multifidelity one would need its surrogates for that."""
    where = f"{key}.filter = {code.name} in {code.file}"
    try:
        kind = code.find(f"{key}.filter")
        if not (isinstance(kind, type) and issubclass(kind, Filter)):
            raise ConfigError(f"{where}: must be a subclass of mfenkf.CustomFilter, or of a filter")
        if issubclass(kind, MFEnKF) == (variant.base in PLAIN):
            raise ConfigError(f"{where}: only a subclass of MFEnKF goes with a multifidelity base")
        known = [each.name for each in fields(kind)]
        if unknown := sorted(code.options.keys() - set(known)):
            hint = suggestion(unknown[0], known)
            raise ConfigError(f"{key}.filter.options.{unknown[0]}: no field of {code.name}. {hint}")
        if variant.base in PLAIN:
            options = vars(variant.options.sized(len(states))) | {"alpha": 1.0} | code.options
            with blaming(where, code.file), np.errstate(all="ignore"):
                method = build_filter(variant.base, options, model, kind=kind)
                y = observer.observe(states)[0]
                method.analyse(method.start(states), y, observer, np.random.default_rng(0))
    except ConfigError as error:
        yield str(error)
