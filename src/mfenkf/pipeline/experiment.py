"""What an experiment is: a config section that names its cells, its tables and its figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import field
from importlib import import_module
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from mfenkf.models.model import Forecaster
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.paths import Configuration
from mfenkf.settings.fields import Names
from mfenkf.settings.filter import PLAIN
from mfenkf.settings.section import Section

# Each module there is one experiment, and is found by its name.
PACKAGE = "mfenkf.pipeline.experiments"

_FORMATS = {"table": ("csv", "md", "tex"), "figure": ("png", "pdf")}


class Report(NamedTuple):
    """A table or a figure.

    Attributes:
        make: A module's function from one Dataset for each source to a `Table` or a `Figure`.
        sources: The NetCDF files that it shows, each with its ``mfenkf_kind``.
        caption: The name of its file in workflow/report/, if not its own.
    """

    kind: Literal["table", "figure"]
    name: str
    make: Callable[..., Any]
    sources: dict[str, str]
    caption: str | None = None

    @property
    def files(self) -> dict[str, str]:
        """By format."""
        return {suffix: f"{self.kind}s/{self.name}.{suffix}" for suffix in _FORMATS[self.kind]}


class Checks(Protocol):
    """What an experiment may ask about the rest of the config. A method yields each problem."""

    model: Forecaster
    tabulated_surrogates: Sequence[str]

    def known(self, algorithm: str, where: str) -> Iterator[str]: ...

    def algorithm(self, algorithm: str, r: int, section: str = "") -> Iterator[str]: ...

    def dimension(self, key: str, r: int, kind: str) -> Iterator[str]: ...


class Experiment(Section):
    target: ClassVar[str] = "extensions"  # the rule that asks for all of its files

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    @property
    def summaries(self) -> dict[str, str]:
        """Its NetCDF files, each with its ``mfenkf_kind``."""
        return {f"{self.name}.nc": "summary"}

    def reports(self) -> list[Report]:
        """By default its module's functions ``table`` and ``figure``, of all its summaries."""
        functions = vars(import_module(type(self).__module__))
        kinds: list[Literal["table", "figure"]] = ["table", "figure"]
        return [
            Report(kind, self.name, functions[kind], self.summaries)
            for kind in kinds
            if kind in functions
        ]

    def files(self) -> list[str]:
        return [*self.summaries, *(file for each in self.reports() for file in each.files.values())]

    def problems(self, checks: Checks) -> Iterator[str]:
        """A line for each setting that cannot work with the rest of the config."""
        yield from ()


class Point(NamedTuple):
    r: int
    n_x: int
    alpha: float | str


class Sweep(Experiment):
    """A grid of cells: each algorithm, at each point of its axes, on each seed."""

    records_alpha: ClassVar[bool] = False  # whether α varies without being an axis

    algorithms: Names
    r: int | list[int]

    def axes(self) -> dict[str, Sequence[float]]:
        """The dimensions of its summary, between the algorithm and the seed."""
        return {}

    def points(self, algorithm: str, plain: bool) -> list[Point]:
        """Those of `axes`, in row-major order. A ``plain`` algorithm has no surrogate."""
        raise NotImplementedError

    def problems(self, checks: Checks) -> Iterator[str]:
        for algorithm in self.algorithms:
            for r in self.r if isinstance(self.r, list) else [self.r]:
                yield from checks.algorithm(algorithm, r, f"experiments.{self.name}.")


class Gathering(Section):
    """The settings of a sweep's summary.

    Attributes:
        grid: The sweep's section.
        without_r: Multifidelity algorithms that take no r. Like plain ones, they lie in r0.
        labels: Those that the config gives its variants.
        places: Where each of the user's variants stands among them, which fixes its colour.
        recipes: Those that made the cells, once they are gathered.
    """

    experiment: str
    grid: dict[str, Any]
    bases: dict[str, str]
    seeds: int
    without_r: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    places: dict[str, int] = field(default_factory=dict)
    recipes: list[Recipe] = field(default_factory=list)

    @property
    def sweep(self) -> Sweep:
        sweep: Sweep = experiment_class(self.experiment).restore(self.grid)
        return sweep

    def takes_r(self, algorithm: str) -> bool:
        return self.bases[algorithm] not in PLAIN and algorithm not in self.without_r

    def configurations(self) -> list[Configuration]:
        """One for each entry of the summary but for the seed, in row-major order."""
        sweep = self.sweep
        return [
            Configuration(algorithm, r if self.takes_r(algorithm) else 0, n_x, alpha)
            for algorithm in sweep.algorithms
            for r, n_x, alpha in sweep.points(algorithm, self.bases[algorithm] in PLAIN)
        ]


def experiment_class(name: str) -> Any:
    module = import_module(f"{PACKAGE}.{name}")
    classes = (each for each in vars(module).values() if isinstance(each, type))
    return next(c for c in classes if issubclass(c, Experiment) and c.__module__ == module.__name__)
