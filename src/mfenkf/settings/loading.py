"""Finding the model that a config names, built in or in a user's file."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from types import ModuleType
from typing import Any

from mfenkf.errors import ConfigError
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import lacking
from mfenkf.settings.model import ModelSection

# Each is the function of that name in the module of that name. None is imported before it is
# asked for, so that a job depends on no model but its own.
BUILT_IN = ("lorenz96", "ocean")


def load_model(section: ModelSection, key: str = "model") -> Forecaster:
    """``key`` is where the config names it."""
    name, file = section.name, section.file
    if file is None and name.lower() not in BUILT_IN:
        choices = " or ".join(BUILT_IN)
        raise ConfigError(f"{key}.name = {name}: must be {choices}, unless model.file defines it")
    build = user_function(file, name, f"{key}.name") if file else _built_in(name.lower())
    with blaming(f"{key}.options = {section.options}", file):
        model: Forecaster = build(**_as_declared(section.options, build))
    if lacking(model):
        kind = type(model).__name__
        raise ConfigError(f"{key}.name = {name}: must return a Model or a BlackBox, not {kind}")
    return model


def _built_in(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = vars(import_module(f"mfenkf.models.{name}"))[name]
    return function


def user_function(
    file: str, name: str, key: str, file_key: str = "model.file"
) -> Callable[..., Any]:
    """The config has ``name`` at ``key``, and ``file`` at ``file_key``."""
    function: Callable[..., Any] | None = getattr(_load_module(file, file_key), name, None)
    if not callable(function):
        raise ConfigError(f"{key} = {name}: must be a function in {file}, or a class there")
    return function


@contextmanager
def blaming(setting: str, file: str | None) -> Iterator[None]:
    """Report an error under a setting, with the line of the user's file that it came through."""
    try:
        yield
    except Exception as error:
        place = place_in(file, error)
        raise ConfigError(f"{setting}: {type(error).__name__}: {error}{place}") from error


def place_in(file: str | None, error: Exception) -> str:
    """The last line of a user's file that an error came through, or an empty string."""
    from traceback import extract_tb

    frames = [(frame.filename, frame.lineno) for frame in extract_tb(error.__traceback__)]
    frames += getattr(error.__cause__, "frames", [])  # those in a worker
    lines = [
        f" ({file}, line {line})"
        for name, line in frames
        if file and os.path.abspath(name) == os.path.abspath(file)
    ]
    return lines[-1] if lines else ""


def _load_module(file: str, key: str) -> ModuleType:
    if not (os.path.isfile(file) and file.endswith(".py")):
        raise ConfigError(f"{key} = {file}: must be a Python file that exists")
    with blaming(f"{key} = {file}", file):
        return _run_file(os.path.abspath(file))


@cache
def _run_file(path: str) -> ModuleType:
    """A user's file may import the files beside it."""
    spec: Any = spec_from_file_location(_module_name(path), path)
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.modules["mfenkf_user_model"] = module  # Numba's caches from release 0.1 ask for this
    sys.path.append(os.path.dirname(path))
    spec.loader.exec_module(module)
    return module


def _module_name(path: str) -> str:
    """Numba stores this name in its cache, so plain Python must be able to import it too."""
    name = os.path.basename(path).removesuffix(".py")
    if name.isidentifier():
        with suppress(ValueError):  # a module of that name is loaded, and has no spec
            found = find_spec(name)
            if found is None or found.origin == path:
                return name
    return "mfenkf.settings.user_file"


def forget_files() -> None:
    """Run users' files anew when they are next asked for."""
    _run_file.cache_clear()


def _as_declared(options: Mapping[str, Any], function: Callable[..., Any]) -> dict[str, Any]:
    """Make 8 a float, or 40.0 an integer, where the function's signature asks for that."""
    converted = dict(options)
    for name, parameter in inspect.signature(function).parameters.items():
        value = options.get(name)
        if type(value) is float and parameter.annotation in (int, "int") and value.is_integer():
            converted[name] = int(value)
        elif type(value) is int and (
            parameter.annotation in (float, "float") or type(parameter.default) is float
        ):
            converted[name] = float(value)
    return converted
