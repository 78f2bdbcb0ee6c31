"""The one schema of a filter's settings, for a cell, an experiment and a case."""

from collections.abc import Iterator
from dataclasses import field, replace
from typing import Annotated, Any, Literal, Self

from mfenkf.settings.fields import (
    Arguments,
    BySize,
    Count,
    Inflation,
    Listed,
    Members,
    Natural,
    NonNegative,
    Positive,
    Several,
    Share,
    ValueOr,
    Word,
    for_size,
)
from mfenkf.settings.section import Section

Base = Literal["enkf", "letkf", "mfenkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn"]
Kind = Literal["model", "pod", "learned_pod", "autoencoder", "emulator"]

# The bases without a surrogate.
PLAIN = ("enkf", "letkf")
# The options that may be a table by N_X.
BY_SIZE = ("radius", "control_weight", "ancillary_alpha")

# The keys that every stored file records. Any other key has its default in its section.
DEFAULTS: dict[str, Any] = {
    "update": "perturbed",
    "centre_perturbations": False,
    "radius": None,
    "taper": "gaspari_cohn",
    "scores": [],
    "n_u": None,
    "ancillary_alpha": 1.01,
    "control_weight": 0.5,
    "perturbation_scale": 1,
    "mean_adjustment": "control",
    "adjustment_tolerance": 0.001,
    "adjustment_iterations": 10,
    "coarser_r": [],
}

# The paper keeps the ancillary ensemble this far below r, so that it is undersampled.
_ANCILLARY_DEFICIT = 3


class Level(Section):
    """One lower fidelity.

    Attributes:
        kind: A cheaper ``model``, on a coarser grid or in the same space; an ``emulator``, which
            `emulate` learns; or a reduced model.
        r: Of a reduced model. None is the r of the experiment.
        n_u: Its ancillary members. None is the filter's ``n_u``.
        name: The function that builds the cheaper model. None is that of the full one. Of an
            emulator, its file in a case, and its entry of ``emulators`` in a frontier.
        options: Its arguments. With the full model's function, those that differ.
    """

    kind: Word[Kind]
    r: Count | None = None
    n_u: Members | None = None
    name: str | None = None
    options: Arguments = field(default_factory=dict)

    @property
    def reduced(self) -> bool:
        """Whether it has a dimension r, and is made from snapshots."""
        return self.kind not in ("model", "emulator")


class EnsembleOptions(Section):
    """A key that has the name of a filter's field reaches that field by itself."""

    update: Word[Literal["perturbed", "deterministic"]]
    centre_perturbations: bool
    radius: BySize[Positive] | None
    taper: Word[Literal["gaspari_cohn", "gaussian"]]
    scores: Several[Word[Literal["crps", "rank_histogram"]]]
    patch: Share | None = None
    precision: Word[Literal["float64", "float32"]] = "float64"

    def levels(self, base: Base, r: int) -> list[Level]:
        """The lower fidelities, finest first, with r and N_U filled in."""
        return []

    def sized(self, n_x: int) -> Self:
        """With the entry for ``n_x`` in place of each table."""
        tables: dict[str, Any] = {key: value for key, value in vars(self).items() if key in BY_SIZE}
        return replace(self, **{key: for_size(table, n_x) for key, table in tables.items()})


class Options(EnsembleOptions):
    """With those of the multifidelity filters. Without an ``ancillary_alpha``, α_U is α_X."""

    n_u: Members | None
    ancillary_alpha: BySize[Inflation] | None
    control_weight: BySize[Annotated[Share | list[Share], ValueOr(list)]]
    perturbation_scale: NonNegative
    mean_adjustment: Word[Literal["control", "principal", "kalman"]]
    adjustment_tolerance: Positive
    adjustment_iterations: Count
    coarser_r: Several[Count]
    analysis_level: Natural = 0
    surrogates: Listed[Level] = field(default_factory=list)

    def levels(self, base: Base, r: int) -> list[Level]:
        if base in PLAIN:
            return []
        if base == "mfenkf":
            return [self._filled(level, r) for level in self.surrogates]
        kind: Kind = "pod" if base == "mfenkf_pod" else "autoencoder"
        return [self._filled(Level(kind=kind), each) for each in (r, *self.coarser_r)]

    def _filled(self, level: Level, r: int) -> Level:
        if not level.reduced:
            return replace(level, n_u=level.n_u or self.n_u)
        r = level.r or r
        return replace(level, r=r, n_u=level.n_u or self.n_u or r - _ANCILLARY_DEFICIT)


class Variant(Options):
    """A kind of filter, and its options."""

    base: Word[Base]

    @property
    def options(self) -> EnsembleOptions:
        """Those that apply to the base."""
        return self.select(EnsembleOptions if self.base in PLAIN else Options)

    def problems(self, key: str) -> Iterator[str]:
        """Options that do not suit the base, or each other. ``key`` is this section's."""
        levels = self.levels(self.base, 1)
        if self.base == "mfenkf" and not levels:
            yield f"{key}.surrogates: the base mfenkf needs at least one"
        if self.base not in ("mfenkf", *PLAIN) and self.surrogates:
            yield f"{key}.surrogates: needs the base mfenkf, not {self.base}"
        if self.base == "mfenkf" and self.coarser_r:
            yield f"{key}.coarser_r: with the base mfenkf, list every level under surrogates"
        table = self.control_weight
        for weights in table.values() if isinstance(table, dict) else [table]:
            if levels and isinstance(weights, list) and len(weights) != len(levels):
                yield f"{key}.control_weight = {weights}: must be one number, or one for each level"
        for level in levels:
            if (level.reduced and level.name) or (level.kind != "model" and level.options):
                yield f"{key}.surrogates: name and options are for the kind model, not {level.kind}"
            if not level.reduced and (level.r or not level.n_u):
                yield f"{key}.surrogates: the kind {level.kind} needs n_u, and takes no r"


class FilterSettings(Variant):
    """A whole filter. ``r`` is for the reduced models that have none of their own."""

    alpha: Inflation = 1.0
    r: Count | None = None

    @property
    def fidelities(self) -> list[Level]:
        return self.levels(self.base, self.r or 0)
