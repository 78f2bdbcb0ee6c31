"""The settings of all that comes before a filter, and the part on which each stage depends."""

from typing import Literal

from mfenkf.pipeline.config.fields import (
    Arguments,
    Count,
    Members,
    Natural,
    NonNegative,
    Positive,
    Word,
)
from mfenkf.pipeline.config.section import Section


class ModelSection(Section):
    name: str
    file: str | None
    options: Arguments


class ModelSource(ModelSection):
    """With the digest of the user's files, so that editing one reruns what depends on it."""

    digest: str | None = None


class Snapshots(Section):
    count: Members
    holdout: Members
    spacing: Positive
    burn_in: NonNegative
    chains: Count


class Pod(Section):
    modes: Count
    centred: bool = False


class Training(Section):
    hidden: Count
    left_inverse_weight: NonNegative
    trajectory_weight: NonNegative
    trajectory_steps: Count
    trajectory_dt: Positive | None
    optimizer: Word[Literal["soap", "adam"]]
    warmup_epochs: Natural
    warmup_rate: Positive
    epochs: Count
    rate: Positive
    batch_size: Count
    augment: bool
    seed: Natural
    device: Word[Literal["cpu", "cuda", "mps", "auto"]]
    trajectory_stride: Count = 1
    gradient_norm: Positive | None = 10.0
    initial_latent: Positive = 0.5
    shared_units: bool = False


class Observations(Section):
    stride: Count
    variance: Positive
    observer: str | None


class Truth(Section):
    cycles: Count
    burn_in: NonNegative


class Scoring(Section):
    spinup: Natural
    initial_spread: Positive
    divergence_threshold: Positive


class Assimilation(Scoring, Truth):
    seeds: Count


class Stage(Section):
    """What one job depends on. Its files record this, and no other setting reruns it."""

    model: ModelSource
    root_seed: int


class SnapshotStage(Stage):
    snapshots: Snapshots


class PodStage(SnapshotStage):
    pod: Pod


class LearnedPodStage(PodStage):
    r: int


class AutoencoderStage(SnapshotStage):
    training: Training
    r: int


class TruthStage(Stage):
    observations: Observations
    truth: Truth
    seed: int
