"""The settings of all that comes before a filter, and the part on which each stage depends."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.config.variants import Code
from mfenkf.settings.fields import (
    Count,
    Members,
    Natural,
    NonNegative,
    Positive,
)
from mfenkf.settings.model import ModelSource
from mfenkf.settings.section import Section
from mfenkf.settings.training import Training


class Sampling(Section):
    count: Members
    holdout: Members
    spacing: Positive
    burn_in: NonNegative
    chains: Count


class Pod(Section):
    modes: Count
    centred: bool = False


class Observing(Section):
    stride: Count
    variance: Positive
    observer: str | None

    @property
    def observed_field(self) -> None:
        return None

    def indices(self, entries: slice) -> Array | None:
        return None if self.stride == 1 else np.arange(entries.start, entries.stop, self.stride)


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
    snapshots: Sampling


class PodStage(SnapshotStage):
    pod: Pod


class LearnedPodStage(PodStage):
    r: int


class AutoencoderStage(SnapshotStage):
    training: Training
    r: int
    network: Code | None = None
    loss: Code | None = None


class TruthStage(Stage):
    observations: Observing
    truth: Truth
    seed: int
