"""The settings of a filter, and the recipe that carries them to its cells."""

from dataclasses import replace
from typing import Literal

from mfenkf.pipeline.config.fields import (
    Alpha,
    BySize,
    Count,
    Members,
    NonNegative,
    Positive,
    Several,
    Share,
    Word,
    for_size,
)
from mfenkf.pipeline.config.inputs import (
    Observations,
    Pod,
    Scoring,
    Snapshots,
    Stage,
    Training,
    Truth,
    Tuning,
)
from mfenkf.pipeline.config.section import Section

Base = Literal["enkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn"]
Kind = Literal["pod", "autoencoder"]

# The paper's algorithms, which need no variant.
ALGORITHMS: tuple[Base, ...] = ("enkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn")
# The bases without a surrogate.
PLAIN = ("enkf",)

# The paper keeps the ancillary ensemble this far below r, so that it is undersampled.
_ANCILLARY_DEFICIT = 3


class Level(Section):
    """One lower fidelity."""

    kind: Word[Kind]
    r: Count | None = None
    n_u: Members | None = None


class EnsembleOptions(Section):
    """A key that has the name of a filter's field reaches that field by itself."""

    update: Word[Literal["perturbed", "deterministic"]]
    centre_perturbations: bool
    radius: BySize[Positive] | None
    taper: Word[Literal["gaspari_cohn", "gaussian"]]
    scores: Several[Word[Literal["crps", "rank_histogram"]]]

    def levels(self, base: Base, r: int) -> list[Level]:
        """The lower fidelities, finest first, with r and N_U filled in."""
        return []

    def radius_for(self, n_x: int) -> float | None:
        return None if self.radius is None else for_size(self.radius, n_x)


class Options(EnsembleOptions):
    n_u: Members | None
    ancillary_alpha: Alpha
    control_weight: Share
    perturbation_scale: NonNegative
    mean_adjustment: Word[Literal["control", "principal", "kalman"]]
    adjustment_tolerance: Positive
    adjustment_iterations: Count
    coarser_r: Several[Count]

    def levels(self, base: Base, r: int) -> list[Level]:
        if base in PLAIN:
            return []
        kind: Kind = "pod" if base == "mfenkf_pod" else "autoencoder"
        return [self._filled(Level(kind=kind), each) for each in (r, *self.coarser_r)]

    def _filled(self, level: Level, r: int) -> Level:
        return replace(level, r=r, n_u=self.n_u or r - _ANCILLARY_DEFICIT)


class Variant(Options):
    base: Word[Base]

    @property
    def options(self) -> EnsembleOptions:
        """Those that apply to the base."""
        return self.select(EnsembleOptions if self.base in PLAIN else Options)


class Recipe(Stage):
    """All that the cells of one algorithm and r depend on, but for N_X, α and the seed."""

    observations: Observations
    truth: Truth
    assimilation: Scoring
    algorithm: str
    base: Base
    r: int
    filter: Options | EnsembleOptions
    dimensions: list[int]
    ancillary_sizes: list[int]
    # What made the surrogates that it uses.
    snapshots: Snapshots | None = None
    pod: Pod | None = None
    training: Training | None = None
    code: str | None = None

    @property
    def levels(self) -> list[Level]:
        return self.filter.levels(self.base, self.r)

    @property
    def iterates(self) -> bool:
        """Whether its mean adjustment can miss a tolerance."""
        return isinstance(self.filter, Options) and self.filter.mean_adjustment == "principal"


class Search(Recipe):
    """A recipe without its radius: adopting the result must not rerun the search."""

    tuning: Tuning
    localized: bool
    n_x: int
