"""The settings of a frontier, which is error against CPU time for the filters of one model."""

from dataclasses import field
from typing import Any, Literal, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.settings.emulation import Emulation
from mfenkf.settings.fields import (
    ADAPTIVE,
    Axis,
    Count,
    Inflation,
    Listed,
    Members,
    Name,
    Names,
    Natural,
    NonNegative,
    Positive,
    Share,
    Word,
)
from mfenkf.settings.filter import DEFAULTS, FilterSettings, Level
from mfenkf.settings.model import ModelSection, ModelSource
from mfenkf.settings.section import Section
from mfenkf.settings.training import Training

FILTER_DEFAULTS: dict[str, Any] = DEFAULTS | {
    "update": "deterministic",
    "taper": "gaussian",
    "alpha": ADAPTIVE,
    "ancillary_alpha": None,
    "control_weight": 0.7,
}


class Fidelity(Level):
    """A surrogate, and what tables call it."""

    label: str | None = None


class Method(FilterSettings):
    """A filter. With ``alone``, a plain one that runs on that surrogate in place of the model."""

    surrogates: Listed[Fidelity] = field(default_factory=list)  # type: ignore[assignment]
    alone: Fidelity | None = None

    @property
    def cheaper(self) -> list[Fidelity]:
        """Every surrogate that it runs."""
        return [self.alone] if self.alone else self.surrogates

    @property
    def reductions(self) -> list[str]:
        """The kinds of surrogate that must be made first. An autoencoder builds on the POD."""
        kinds = {level.kind for level in self.cheaper}
        if "autoencoder" in kinds:
            return ["pod", "autoencoder"]
        return ["pod"] if "pod" in kinds else []

    @property
    def emulator(self) -> str | None:
        """The name of the learned surrogate that it runs, if any."""
        return next((level.name for level in self.cheaper if level.kind == "emulator"), None)

    def sizes(self, n_x: int) -> list[int]:
        """N_X, and N_U for each surrogate."""
        return [n_x, *(level.n_u or 0 for level in self.fidelities)]


class Contender(Method):
    """A filter at some ensemble sizes. With ``variances``, it meets only those observations."""

    n_x: Axis[Count]
    variances: Axis[Positive] | None = None


class Knobs(Section):
    """What the search chooses. The filter assumes ``variance_factor`` times the true R."""

    alpha: Inflation = ADAPTIVE
    radius: Positive | None = None
    variance_factor: Positive = 1.0
    control_weight: Share = 1.0


class Reduction(Section):
    """How the reduced models are made.

    Attributes:
        spacing: The cycles between two snapshots.
        latent: The dimension of the autoencoder, which works on the coefficients of the modes.
        steps: RK4 steps in a cycle of a Galerkin model. A learned one finds its own.
        norm: In which the modes are best: that of the state, or that of its gradient.
    """

    snapshots: Members = 1000
    spacing: Count = 1
    modes: Count = 32
    latent: Count = 16
    steps: Count = 8
    norm: Word[Literal["state", "gradient"]] = "state"


class KnobSearch(Section):
    """The search for each rival's `Knobs`.

    Attributes:
        cycles: Of its truths. None is as many as the others have.
        first_radius: Its start for 16 members, if a filter has no radius. None is no taper.
    """

    cycles: Count | None = None
    trials: Count = 5
    finalists: Count = 2
    seeds: Count = 2
    first_radius: Positive | None = None


class Rounds(Section):
    """In each round, every rival runs so many cycles after a first one that does not count."""

    cycles: Count = 10
    rounds: Count = 5


class Rival(NamedTuple):
    """One filter with one R and N_X."""

    algorithm: str
    variance: float
    n_x: int

    @property
    def place(self) -> str:
        return f"{self.algorithm}/R{self.variance:g}/n{self.n_x}"


class Headline(Section):
    """A comparison that was fixed before the run. Errors ``within`` this share count as equal."""

    variance: Positive
    filter: Name
    n_x: Count
    reference: Name
    reference_n_x: Count
    within: NonNegative = 0.03

    @property
    def rivals(self) -> tuple[Rival, Rival]:
        return (
            Rival(self.filter, self.variance, self.n_x),
            Rival(self.reference, self.variance, self.reference_n_x),
        )


class World(Section):
    """How the truths come about, and how they are observed.

    Attributes:
        burn_in: The cycles before a truth counts.
        start: With ``prior``, the truth and the members are independent draws of the model. With
            ``climate``, the members lie round a first guess that is better than the observations.
        pool: How many states are kept for the members: draws, or states of the truth's past.
        observed: How many variables, evenly spread. None is all.
        observed_field: Where they lie, and what ``rmse`` is of. None is the whole state.
        observer: In place of ``observed``, a function in the model's file that gives an Observer.
    """

    burn_in: Natural = 0
    start: Word[Literal["prior", "climate"]] = "prior"
    pool: Members = 100
    observed: Count | None = None
    observed_field: str | None = None
    observer: str | None = None

    def indices(self, entries: slice) -> Array:
        count = self.observed or entries.stop - entries.start
        return np.linspace(entries.start, entries.stop - 1, count).round().astype(int)


class Frontier(World):
    """One entry of the config's ``frontiers``.

    Attributes:
        written_in: The section in which the user wrote it, for messages and for the overlay.
    """

    model: ModelSection
    variances: Axis[Positive]
    cycles: Count
    divergence_threshold: Positive
    filters: dict[Name, Contender]
    algorithms: Names | None = None
    spinup: Natural = 0
    seeds: Count = 5
    maps: bool = False
    reduction: Reduction = Reduction()
    emulators: dict[Name, Emulation] = field(default_factory=dict)
    tuning: KnobSearch = KnobSearch()
    timing: Rounds | None = Rounds()
    headlines: Listed[Headline] = field(default_factory=list)
    tuned: dict[Name, dict[Positive, dict[Count, Knobs]]] = field(default_factory=dict)
    written_in: Literal["frontiers", "experiments"] = "frontiers"

    def rivals(self) -> list[Rival]:
        """Those of ``algorithms``, or else of every filter."""
        return [
            Rival(name, variance, n_x)
            for name in self.algorithms or self.filters
            if (method := self.filters.get(name))
            for variance in reversed(self.variances)
            if method.variances is None or variance in method.variances
            for n_x in method.n_x
        ]


# What each job depends on.


class FrontierStage(Section):
    """A file's ``mfenkf_kind`` begins with the name of its ``frontier``."""

    frontier: str
    root_seed: int
    model: ModelSource


class Reducing(FrontierStage):
    burn_in: int
    reduction: Reduction


class Encoding(Reducing):
    training: Training


class FrontierTruth(FrontierStage, World):
    """``purpose`` keeps the truths for tuning and training apart from those that are reported."""

    purpose: str
    seed: int
    cycles: int


class Emulating(FrontierStage, World):
    """One learned surrogate. Its pairs come from a filter on observations with this variance."""

    name: str
    emulation: Emulation
    variance: float
    cycles: int


class Setting(FrontierStage, World):
    """One rival, on any truth."""

    algorithm: str
    variance: float
    n_x: int
    method: Method
    spinup: int
    divergence_threshold: float
    reduction: Reduction | None = None
    training: Training | None = None
    emulation: Emulation | None = None

    @property
    def rival(self) -> Rival:
        return Rival(self.algorithm, self.variance, self.n_x)

    @property
    def sizes(self) -> list[int]:
        return self.method.sizes(self.n_x)

    @property
    def control_weighted(self) -> bool:
        """Whether w is to be chosen. A single member has no spread to keep, and takes w = 1."""
        return any(size > 1 for size in self.sizes[:-1])


class Cell(Setting):
    seed: int
    cycles: int
    knobs: Knobs


class RivalSearch(Setting):
    tuning: KnobSearch
    first_guess: Knobs


class Race(Section):
    """The rivals with one R, to be timed in turns. Each has the files of its reductions."""

    cells: list[Cell]
    reductions: list[list[str]]
    timing: Rounds
