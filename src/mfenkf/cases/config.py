"""The settings of a case: a user's model, ensemble and observations, and one filter."""

from collections.abc import Iterator
from dataclasses import field, replace
from pathlib import Path
from typing import Annotated, Literal

from mfenkf.cases.synonyms import as_spelled, with_our_names
from mfenkf.files.yaml_text import merge, read_file
from mfenkf.settings.emulation import Emulation
from mfenkf.settings.fields import (
    ADAPTIVE,
    Arguments,
    Checked,
    Count,
    Listed,
    Members,
    Natural,
    NonNegative,
    Positive,
    Share,
    ValueOr,
    Word,
)
from mfenkf.settings.filter import DEFAULTS as FILTER_DEFAULTS
from mfenkf.settings.filter import FilterSettings, Level
from mfenkf.settings.model import ModelSection
from mfenkf.settings.section import Section
from mfenkf.settings.training import DEFAULTS as TRAINING_DEFAULTS
from mfenkf.settings.training import Training
from mfenkf.settings.validation import refuse, validate

EMULATOR = "emulator.nc"


class Ensemble(Section):
    """Without ``members``, the full model gets all that the surrogates leave."""

    file: str = "ensemble.nc"
    members: Count | None = None


class Time(Section):
    start: str | None = None
    interval: str | None = None
    window: str | None = None
    end: str | None = None


class Reading(Section):
    """The arguments of `read_observations`."""

    error: Annotated[Positive | dict[str, Positive], ValueOr(dict)] | None = None
    relative_error: Annotated[Positive | dict[str, Positive], ValueOr(dict)] | None = None
    stations: str | None = None
    columns: Annotated[dict[str, str], Checked(lambda names: names or {})] = field(
        default_factory=dict
    )
    missing: Listed[str] = field(default_factory=list)
    dayfirst: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    flags: Annotated[Listed[str] | dict[str, Listed[str]], ValueOr(dict)] | None = None
    units: Annotated[str | dict[str, str], ValueOr(dict)] | None = None
    zone: str | None = None
    calendar: Word[str] | None = None
    mean_over: Annotated[str | list[str], ValueOr(list)] | None = None
    average: bool = False


class Observations(Reading):
    file: str = "observations.csv"
    withheld: Listed[str] = field(default_factory=list)
    background_check: Positive | None = None


class TuningSection(Section):
    """For `mfenkf tune`.

    Attributes:
        surrogates: The candidates. None is those of the filter, or else what `emulate` made.
        versions: Of the model, by their labels: the options in which each differs.
        end: The record after this time is left for a hindcast to check the choice.
    """

    budget: Positive | None = None
    surrogates: Listed[Level] | None = None
    costs: Listed[Positive | None] = field(default_factory=list)
    versions: dict[str, Arguments] = field(default_factory=dict)
    leads: Count = 1
    end: str | None = None


class Forecast(Section):
    cycles: Count = 10
    quantiles: Listed[Share] = field(default_factory=lambda: [0.05, 0.25, 0.5, 0.75, 0.95])
    thresholds: Annotated[Listed[float] | dict[str, Listed[float]], ValueOr(dict)] | None = None
    keep_members: bool = False


class Hindcast(Section):
    """Without ``leads``, those of the forecast."""

    leads: Count | None = None
    every: Count = 1
    spinup: Natural = 0


class Snapshots(Section):
    """For reduced models: from a file, or from free runs of the members, a cycle apart."""

    file: str | None = None
    count: Members = 1000
    spacing: Positive | None = None
    burn_in: NonNegative = 0.0
    centred: bool = False


class Executor(Section):
    kind: Word[Literal["serial", "threads", "processes", "dask"]] = "serial"
    workers: Count | None = None
    address: str | None = None


class Case(Section):
    model: ModelSection
    filter: FilterSettings
    training: Training
    ensemble: Ensemble = Ensemble()
    time: Time = Time()
    observations: Observations = Observations()
    snapshots: Snapshots = Snapshots()
    tuning: TuningSection = TuningSection()
    forecast: Forecast = Forecast()
    hindcast: Hindcast = Hindcast()
    emulation: Emulation = Emulation()
    executor: Executor = Executor()
    seed: Natural = 0
    keep_members: bool = False
    lag: Natural = 0
    replace_failed: Natural = 0
    output: str = "."

    @property
    def candidates(self) -> list[Level]:
        """The surrogates among which a tuning chooses. It sets their members itself."""
        levels = self.tuning.surrogates
        if levels is None:
            levels = self.filter.surrogates or self.filter.fidelities
            if not levels and Path(self.output, EMULATOR).exists():
                levels = [Level(kind="emulator")]
        return [
            replace(level, n_u=None, r=(level.r or self.filter.r) if level.reduced else None)
            for level in levels
        ]

    def problems(self) -> Iterator[str]:
        levels = self.filter.fidelities
        if any(level.reduced and not level.r for level in levels):
            yield "filter.r is missing: a reduced model needs its dimension"
        elif any((level.n_u or 2) < 2 for level in levels):
            yield "filter.n_u is missing, and r is too small for the default"
        yield from self.filter.problems("filter")
        for level in self.tuning.surrogates or []:
            if level.reduced and not (level.r or self.filter.r):
                yield f"tuning.surrogates: the kind {level.kind} needs its dimension r"
        if self.executor.address and self.executor.kind != "dask":
            yield f"executor.address: needs the kind dask, not {self.executor.kind}"


DEFAULTS = {
    "model": {"file": None, "options": {}},
    "filter": FILTER_DEFAULTS,
    "training": TRAINING_DEFAULTS,
}


def load_case(path: Path, filter_needed: bool = True) -> Case:
    """A case that is only checked or tuned need not name a filter."""
    given, spellings = with_our_names(read_file(path))
    if given.get("filter") is None:
        if filter_needed:
            refuse(["filter.base is missing. Name one, or let `mfenkf tune` choose."])
        given["filter"] = {"base": "enkf"}
    with as_spelled(spellings):
        case = validate(Case, merge(DEFAULTS, given))
        refuse(case.problems())
    if case.filter.alpha == ADAPTIVE and "ancillary_alpha" not in given["filter"]:
        return replace(case, filter=replace(case.filter, ancillary_alpha=ADAPTIVE))
    return case
