"""The settings of the ocean experiment, and the part on which each of its jobs depends."""

from dataclasses import field
from typing import Annotated, Literal

from mfenkf.settings.fields import (
    Alpha,
    Axis,
    Checked,
    Count,
    Listed,
    Members,
    Natural,
    Positive,
    Share,
    Word,
)
from mfenkf.settings.section import Section
from mfenkf.settings.training import Training

Width = Annotated[Count, Checked(ge=3)]


class Fidelity(Section):
    """A coarser grid of some width, or a reduced model."""

    kind: Word[Literal["grid", "pod", "autoencoder"]] = "grid"
    width: Width | None = None
    n_u: Members


class Method(Section):
    """A filter. With a ``width`` it runs on that coarser grid alone."""

    base: Word[Literal["denkf", "letkf"]] = "denkf"
    width: Width | None = None
    levels: Listed[Fidelity] = field(default_factory=list)
    patch: Share | None = None

    @property
    def reductions(self) -> list[str]:
        """The kinds of surrogate that must be made first. An autoencoder builds on the POD."""
        kinds = {level.kind for level in self.levels} - {"grid"}
        return ["pod", "autoencoder"] if "autoencoder" in kinds else sorted(kinds)


class Contender(Method):
    n_x: Axis[Count]


class Knobs(Section):
    """What the tuning chooses. The filter assumes ``variance_factor`` times the true R."""

    alpha: Alpha
    radius: Positive
    variance_factor: Positive = 1.0
    control_weight: Share = 1.0


class Reduction(Section):
    snapshots: Members
    spacing: Count
    modes: Count
    latent: Count
    steps: Count


class Search(Section):
    cycles: Count
    trials: Count
    finalists: Count
    seeds: Count


class Flow(Section):
    root_seed: int
    width: int
    burn_in: Natural


class Reducing(Flow):
    reduction: Reduction


class Encoding(Reducing):
    training: Training


class Truth(Flow):
    """``purpose`` keeps the truths of the tuning apart from those that are reported."""

    purpose: str
    seed: int
    cycles: int
    observed: int


class Setting(Flow):
    """One filter with one R, on any truth."""

    algorithm: str
    variance: float
    n_x: int
    method: Method
    observed: int
    spinup: int
    divergence_threshold: float
    reduction: Reduction | None = None
    training: Training | None = None

    @property
    def place(self) -> str:
        return f"{self.algorithm}/R{self.variance:g}/n{self.n_x}"

    @property
    def sizes(self) -> list[int]:
        """N_X, and N_U for each level."""
        return [self.n_x, *(level.n_u for level in self.method.levels)]

    @property
    def control_weighted(self) -> bool:
        """Whether w is to be chosen. A single member has no spread to keep, and takes w = 1."""
        return any(size > 1 for size in self.sizes[:-1])

    @property
    def first_guess(self) -> Knobs:
        """Where the tuning starts. More members bear a wider taper and less inflation; a model
        error calls for more inflation, the more so the more precise the observations are."""
        method, root = self.method, sum(self.sizes) ** 0.5
        bias = 0.004 if method.levels else 0.015 * (self.width / (method.width or self.width) - 1)
        return Knobs(
            alpha=round(min(2, 1 + 0.14 / root + bias / self.variance**0.5), 3),
            radius=round((0.085 if method.base == "letkf" else 0.095) * root, 2),
            control_weight=0.7 if self.control_weighted else 1.0,
        )


class Cell(Setting):
    seed: int
    cycles: int
    knobs: Knobs


class Tuning(Setting):
    tuning: Search
