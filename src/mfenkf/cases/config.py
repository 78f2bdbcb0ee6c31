"""The settings of a case: a user's model, ensemble and observations, and one filter."""

from collections.abc import Iterator
from dataclasses import field
from pathlib import Path
from typing import Annotated, Literal

from mfenkf.files.yaml_text import merge, read_file
from mfenkf.settings.fields import (
    Alpha,
    Checked,
    Count,
    Listed,
    Members,
    Natural,
    NonNegative,
    Positive,
    ValueOr,
    Word,
)
from mfenkf.settings.filter import DEFAULTS as FILTER_DEFAULTS
from mfenkf.settings.filter import Level, Variant
from mfenkf.settings.model import ModelSection
from mfenkf.settings.section import Section
from mfenkf.settings.training import DEFAULTS as TRAINING_DEFAULTS
from mfenkf.settings.training import Training
from mfenkf.settings.validation import refuse, validate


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
    stations: str | None = None
    columns: Annotated[dict[str, str], Checked(lambda names: names or {})] = field(
        default_factory=dict
    )
    missing: Listed[str] = field(default_factory=list)
    dayfirst: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class Observations(Reading):
    file: str = "observations.csv"
    withheld: Listed[str] = field(default_factory=list)
    background_check: Positive | None = None


class CaseFilter(Variant):
    """``r`` is for the reduced models that have none of their own."""

    alpha: Alpha = 1.0
    r: Count | None = None

    @property
    def fidelities(self) -> list[Level]:
        return self.levels(self.base, self.r or 0)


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
    filter: CaseFilter
    training: Training
    ensemble: Ensemble = Ensemble()
    time: Time = Time()
    observations: Observations = Observations()
    snapshots: Snapshots = Snapshots()
    executor: Executor = Executor()
    seed: Natural = 0
    keep_members: bool = False
    output: str = "."

    def problems(self) -> Iterator[str]:
        levels = self.filter.fidelities
        if any(level.kind != "model" and not level.r for level in levels):
            yield "filter.r is missing: a reduced model needs its dimension"
        elif any((level.n_u or 2) < 2 for level in levels):
            yield "filter.n_u is missing, and r is too small for the default"
        yield from self.filter.problems("filter")
        if self.executor.address and self.executor.kind != "dask":
            yield f"executor.address: needs the kind dask, not {self.executor.kind}"


def load_case(path: Path) -> Case:
    defaults = {
        "model": {"file": None, "options": {}},
        "filter": FILTER_DEFAULTS,
        "training": TRAINING_DEFAULTS,
    }
    case = validate(Case, merge(defaults, read_file(path)))
    refuse(case.problems())
    return case
