"""Reading a run's recipes and surrogates."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from mfenkf.errors import REMAKE, FileError
from mfenkf.files.couplings import load_checked
from mfenkf.pipeline import layout
from mfenkf.pipeline.layout import SURROGATE_OF, stage_settings


def read_recipe(folder: str, algorithm: str, r: int) -> dict[str, Any]:
    path = f"{folder}/{layout.recipe_path(algorithm, r)}"
    try:
        with open(path, encoding="utf-8") as file:
            recipe: dict[str, Any] = json.load(file)
    except (OSError, ValueError):
        raise FileError(f"{path} is missing or damaged. {REMAKE}") from None
    return recipe


def read_couplings(
    folder: str, settings: Mapping[str, Any], kind: str, dimensions: Iterable[int]
) -> list[Any]:
    """The couplings of one ``kind``, "pod" or "autoencoder", if ``settings`` made them."""
    if kind == "pod":
        path = f"{folder}/{layout.surrogate_path(kind, 0)}"
        pod: Any = load_checked(path, stage_settings(settings, kind))
        return [pod.truncate(r) for r in dimensions]
    paths = {r: f"{folder}/{layout.surrogate_path(kind, r)}" for r in dimensions}
    return [load_checked(path, stage_settings(settings, kind, r=r)) for r, path in paths.items()]


def recipe_couplings(folder: str, recipe: Mapping[str, Any]) -> list[Any]:
    """One for each lower fidelity of the recipe's algorithm."""
    kind = SURROGATE_OF.get(recipe["base"])
    return read_couplings(folder, recipe, kind, recipe["dimensions"]) if kind else []
