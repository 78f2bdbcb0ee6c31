"""From a user's settings to the arguments of Lightning's Trainer."""

import inspect
import os
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import torch
from pytorch_lightning import callbacks, loggers, profilers
from pytorch_lightning.accelerators import AcceleratorRegistry

from mfenkf.errors import TrainingError, install_advice

# Rates and weights follow the count of steps, which these would put out of step with the epochs.
_CHANGE_THE_STEPS = ("accumulate_grad_batches", "limit_train_batches", "overfit_batches")


def device_options(device: str) -> dict[str, Any]:
    """``cuda:1`` is the accelerator cuda with the devices [1]."""
    name, _, index = device.partition(":")
    absent = name in AcceleratorRegistry and not AcceleratorRegistry.get(name).is_available()
    if absent or (name == "cuda" and index and int(index) >= torch.cuda.device_count()):
        raise TrainingError(f"device = {device}: torch finds no such device here. Use cpu or auto.")
    return {"accelerator": name, "devices": [int(index)] if index and name != "cpu" else 1}


def device_for_soap(device: str) -> str:
    """SOAP needs an eigendecomposition, which torch lacks on Apple's GPU."""
    on_apple = AcceleratorRegistry.get("mps").is_available()
    if on_apple and device.startswith("mps"):
        raise TrainingError("device = mps: SOAP cannot run there. Use cpu, or optimizer = adam.")
    return "cpu" if on_apple and device == "auto" else device


def users_options(options: Mapping[str, Any], root: str | os.PathLike[str]) -> dict[str, Any]:
    """With the objects that they describe. ``callbacks`` and ``plugins`` are always lists."""
    for name in _CHANGE_THE_STEPS:
        if name in options:
            raise TrainingError(f"trainer.{name}: the schedule counts steps. Change batch_size.")
    built = {name: _built(value, f"trainer.{name}", root) for name, value in options.items()}
    for name in ("callbacks", "plugins"):
        given = built.get(name) or []
        built[name] = given if isinstance(given, list) else [given]
    for each in built["callbacks"]:
        if not isinstance(each, callbacks.Callback):
            raise TrainingError(f"trainer.callbacks: {each!r} is no Callback of pytorch_lightning")
    logger = built.get("logger") or []
    for each in logger if isinstance(logger, list) else [logger]:
        if not isinstance(each, loggers.Logger | bool):
            raise TrainingError(f"trainer.logger: {each!r} is no Logger of pytorch_lightning")
    return built


def _built(value: Any, key: str, root: str | os.PathLike[str]) -> Any:
    """``{class_path: ..., init_args: {...}}`` describes an object, as in Lightning's configs."""
    if isinstance(value, list | tuple):
        return [_built(each, key, root) for each in value]
    if isinstance(value, str) and key in ("trainer.logger", "trainer.callbacks"):
        value = {"class_path": value}
    if not isinstance(value, Mapping) or "class_path" not in value:
        return value
    if unknown := set(value) - {"class_path", "init_args"}:
        raise TrainingError(f"{key}: {min(unknown)} belongs under init_args")
    kind = _class(value["class_path"], key)
    arguments = dict(value.get("init_args") or {})
    if "save_dir" in inspect.signature(kind).parameters:
        arguments.setdefault("save_dir", os.fspath(root))
    try:
        return kind(**arguments)
    except Exception as error:
        cause = str(error)
        if isinstance(error, ImportError) and kind is loggers.TensorBoardLogger:
            cause = install_advice("tensorboard", "tensorboard")
        raise TrainingError(f"{key}: {kind.__name__}: {cause}") from error


def _class(path: Any, key: str) -> Any:
    """One of Lightning's by its name alone, or any other by its module and name."""
    if not isinstance(path, str):
        return path
    module, _, name = path.rpartition(".")
    try:
        places = [import_module(module)] if module else [callbacks, loggers, profilers]
    except ImportError as error:
        raise TrainingError(f"{key}: {path}: {error}") from None
    for place in places:
        if inspect.isclass(found := getattr(place, name, None)):
            return found
    raise TrainingError(f"{key}: {module or 'pytorch_lightning'} has no class {name}")
