"""Where the files of a run lie, within its folder."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mfenkf.settings.fields import ADAPTIVE
from mfenkf.settings.model import stored_kind

CONFIG = "config.yaml"
SNAPSHOTS = "snapshots.nc"
CLAIMS = "claims.md"
# Cells older than this file do not count as finished when their bundle runs.
FORCED = "bundles/forced"


def surrogate(kind: str, r: int | str | None = None, home: str = "") -> str:
    """``home`` is a variant that trains autoencoders of its own."""
    if kind == "autoencoder" and home:
        return f"surrogates/{home}/{kind}_r{r}.nc"
    return "surrogates/pod.nc" if kind == "pod" else f"surrogates/{kind}_r{r}.nc"


def surrogates(
    levels: Iterable[tuple[str, int | None]], model: object, home: str = ""
) -> list[str]:
    """The files for some pairs of a kind and an r. A cheaper model has none."""
    return [surrogate(stored_kind(kind, model), r, home) for kind, r in levels if kind != "model"]


def truth(seed: int | str) -> str:
    return f"truth/seed{seed}.nc"


def recipe(algorithm: str, r: int | str) -> str:
    return f"recipes/{algorithm}/r{r}.json"


def search(algorithm: str, n_x: int | str) -> str:
    return f"tuning/{algorithm}/n{n_x}.nc"


def run_folder(path: str, name: str) -> str:
    """The folder in which ``path`` is a file like ``name``. A Snakemake module may move it."""
    return path.rsplit("/", name.count("/") + 1)[0]


def alpha_folder(alpha: float | str) -> str:
    """``adaptive``, or an a and the shortest text that reads back as ``alpha``."""
    return ADAPTIVE if alpha == ADAPTIVE else f"a{float(alpha)!r}".removesuffix(".0")


def read_alpha(folder: str) -> float | str:
    """The inverse of `alpha_folder`."""
    return ADAPTIVE if folder == ADAPTIVE else float(folder.removeprefix("a"))


def alpha_number(alpha: float | str) -> float:
    """For a variable of a file, in which NaN stands for an adaptive α."""
    return math.nan if alpha == ADAPTIVE else float(alpha)


class Configuration(NamedTuple):
    """A cell but for its seed."""

    algorithm: str
    r: int
    n_x: int
    alpha: float | str

    @property
    def folder(self) -> str:
        return f"{self.algorithm}/r{self.r}/n{self.n_x}/{alpha_folder(self.alpha)}"

    def cell(self, seed: int) -> str:
        return f"cells/{self.folder}/seed{seed}.nc"

    def bundle(self, seeds: int) -> str:
        return f"bundles/{self.folder}/seeds{seeds}.done"
