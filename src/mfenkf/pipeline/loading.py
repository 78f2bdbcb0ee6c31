"""Finding the model that a config names, built in or in a user's file."""

import os
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from types import ModuleType
from typing import Any

from mfenkf.errors import ConfigError
from mfenkf.models.lorenz96 import lorenz96
from mfenkf.models.model import Model


@cache
def load_module(file: str) -> ModuleType:
    """Run a user's file. It may import the files beside it."""
    spec = spec_from_file_location("mfenkf_user_model", file)
    if spec is None or spec.loader is None or not os.path.isfile(file):
        raise ConfigError(f"model.file = {file}: must be a Python file that exists")
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.path.append(os.path.dirname(os.path.abspath(file)))
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise ConfigError(f"model.file = {file}: {describe(error, file)}") from error
    return module


def source_files(file: str) -> list[str]:
    """A user's file, and those that it imported from its own folder."""
    load_module(file)
    folder = os.path.dirname(os.path.abspath(file))
    found = {os.path.abspath(file)}
    for name, module in list(sys.modules.items()):
        path = getattr(module, "__dict__", {}).get("__file__") or ""
        top = os.path.join(folder, name.partition(".")[0])
        if path == top + ".py" or path.startswith(top + os.sep):
            found.add(path)
    return sorted(found)


def user_function(file: str, name: str, key: str) -> Callable[..., Any]:
    function = getattr(load_module(file), name, None)
    if not callable(function):
        raise ConfigError(f"{key} = {name}: must be a function in {file}")
    return function  # type: ignore[no-any-return]


def load_model(section: Mapping[str, Any]) -> Model:
    """Build the model of the config's ``model`` section."""
    name, file, options = section["name"], section["file"], section["options"]
    if file is None and name.lower() != "lorenz96":
        raise ConfigError(f"model.name = {name}: must be lorenz96, unless model.file defines it")
    build = lorenz96 if file is None else user_function(file, name, "model.name")
    try:
        model = build(**options)
    except Exception as error:
        raise ConfigError(f"model.options = {options}: {describe(error, file)}") from error
    if not isinstance(model, Model):
        raise ConfigError(f"model.name = {name}: must return a Model, not {type(model).__name__}")
    return model


def describe(error: Exception, file: str | None) -> str:
    """An error, with the line of the user's file that it came through."""
    from traceback import extract_tb

    lines = [
        f" ({file}, line {frame.lineno})"
        for frame in extract_tb(error.__traceback__)
        if file and os.path.abspath(frame.filename) == os.path.abspath(file)
    ]
    return f"{type(error).__name__}: {error}{lines[-1] if lines else ''}"
