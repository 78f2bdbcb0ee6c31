"""The observer that a config names: evenly spaced variables, or a function in a user's file."""

import numpy as np

from mfenkf.errors import ConfigError
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.inputs import Observations
from mfenkf.settings.loading import blaming, user_function


def load_observer(section: Observations, model: Forecaster, file: str | None) -> Observer:
    if section.observer is not None:
        return users_observer(section.observer, model, file, "observations.observer")
    indices = None if section.stride == 1 else np.arange(0, model.size, section.stride)
    return Observer(indices, section.variance)


def users_observer(name: str, model: Forecaster, file: str | None, key: str) -> Observer:
    if file is None:
        raise ConfigError(f"{key} = {name}: needs a model.file that defines it")
    build = user_function(file, name, key)
    with blaming(f"{key} = {name}", file):
        observer = build(model)
    if not isinstance(observer, Observer):
        raise ConfigError(f"{key} = {name}: must return an Observer")
    return observer
