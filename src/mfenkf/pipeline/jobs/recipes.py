"""The settings of thousands of cells reach them through one file, and each cell records them."""

import json
from typing import Any

from mfenkf.errors import REMAKE, FileError
from mfenkf.files.atomic import write_text
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.recipe import Recipe


def run(recipe: str, output: str) -> None:
    write_text(output, json.dumps(json.loads(recipe), indent=1) + "\n")


def read_recipe(folder: str, algorithm: str, r: int) -> Recipe:
    path = f"{folder}/{paths.recipe(algorithm, r)}"
    try:
        with open(path, encoding="utf-8") as file:
            return Recipe.restore(file.read())
    except (OSError, ValueError, TypeError):
        raise FileError(f"{path} is missing or damaged. {REMAKE}") from None


def cell_settings(recipe: Recipe, configuration: paths.Configuration, seed: int) -> dict[str, Any]:
    return recipe.plain() | {"n_x": configuration.n_x, "alpha": configuration.alpha, "seed": seed}
