"""Reading what earlier jobs wrote. A file that other settings made is refused."""

from typing import Any

from mfenkf.arrays import Array
from mfenkf.files import netcdf
from mfenkf.files.couplings import load_checked
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import (
    AutoencoderStage,
    LearnedPodStage,
    PodStage,
    SnapshotStage,
    Stage,
    TruthStage,
)
from mfenkf.pipeline.config.variants import with_options
from mfenkf.training.loading import restored


def read_snapshots(path: str, stage: SnapshotStage) -> tuple[Array, Array]:
    """Those for training, and the held-out ones."""
    names, expected = ("training", "holdout"), stage.select(SnapshotStage).plain()
    values = netcdf.read(path, "snapshots", names, expected).values
    return values["training"], values["holdout"]


def read_truth(folder: str, stage: Stage, seed: int) -> dict[str, Array]:
    path, names = f"{folder}/{paths.truth(seed)}", ("initial", "truth", "observations")
    return netcdf.read(path, "truth", names, stage.select(TruthStage, seed=seed).plain()).values


def read_coupling(folder: str, stage: Stage, kind: str, r: int | None, home: str = "") -> Any:
    path = f"{folder}/{paths.surrogate(kind, r, home)}"
    if kind == "pod":
        pod: Any = load_checked(path, stage.select(PodStage).plain())
        return pod.truncate(r)
    if kind == "learned_pod":
        return load_checked(path, stage.select(LearnedPodStage, r=r).plain())
    made_by = stage.select(AutoencoderStage, r=r)
    stored = load_checked(path, made_by.plain())
    return restored(stored, path, with_options(made_by.network, f"variants.{home}.network"))
