"""A case's models. Each worker builds its own, from the user's file."""

import os
import sys
from contextlib import chdir
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

import cloudpickle

from mfenkf.models.model import Forecaster
from mfenkf.models.per_worker import PerWorker
from mfenkf.settings import loading
from mfenkf.settings.model import ModelSection

_folders: set[Path] = set()  # from which this process has run a model's file


def own_model(section: ModelSection, key: str = "model") -> Forecaster:
    """``key`` is where the case names it. The built-in models are safe to share."""
    if section.file is None:
        return loading.load_model(section, key)
    return PerWorker(_build, os.getcwd(), section, key)


def _build(case_folder: str, section: ModelSection, key: str) -> Forecaster:
    """A scheduler's workers were started elsewhere, and the model may read the case's files."""
    with chdir(case_folder):
        _folders.add(Path(os.path.abspath(section.file or "")).parent)
        return loading.load_model(section, key)


def workers_can_build(client: Any, file: str) -> bool:
    """Whether all workers of a Dask scheduler see the model's file, as it is here."""
    path = Path(os.path.abspath(file))
    client.wait_for_workers(1)
    return all(client.run(_prepare_worker, path, path.read_bytes(), os.getcwd()).values())


def _prepare_worker(path: Path, content: bytes, case_folder: str) -> bool:
    forget_models()
    try:
        return os.path.isdir(case_folder) and path.read_bytes() == content
    except OSError:
        return False


def forget_models() -> None:
    """A scheduler's workers outlive a run, and would keep the code that it imported."""
    while _folders:
        folder = _folders.pop()
        for name in _modules_from(folder):
            del sys.modules[name]
        sys.path[:] = [entry for entry in sys.path if entry != str(folder)]
    loading.forget_files()
    invalidate_caches()


def send_by_value() -> None:
    """Whatever of the user's code is pickled takes its source along: workers may lack the files."""
    for folder in _folders:
        for name in _modules_from(folder):
            cloudpickle.register_pickle_by_value(sys.modules[name])


def _modules_from(folder: Path) -> list[str]:
    """The Python files that were imported from there. An environment in it does not count."""
    names = []
    for name, module in list(sys.modules.items()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        package = name.partition(".")[0]
        there = file.parent == folder or file.is_relative_to(folder / package)
        if there and file.suffix == ".py" and package not in ("mfenkf", "__main__"):
            names.append(name)
    return names
