"""What each key may hold. The defaults are in config.yaml, and nowhere else."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)

from mfenkf.files.yaml_text import Quoted

T = TypeVar("T")

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

Base = Literal["enkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn"]


def _number(value: Any) -> Any:
    """Take a number written as text, or as a list of one."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\s*[-+]?[\d.]*\d,\d+\s*", value):
        raise ValueError("must be a number with a decimal point, and no comma")
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            pass
    return value


def _whole_number(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.000", value.strip()):
        raise ValueError("must be a whole number with no thousands separator")
    return _number(value)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _variant_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,59}", name):
        raise ValueError("must be a letter and then up to 59 letters, digits, _ or -")
    return name


def _run_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .-]{0,98}\w)?", name):
        raise ValueError("must be a folder name of up to 100 letters, digits, spaces, _, - or .")
    if name.casefold() == "published":
        raise ValueError("must be another name, for only publishing writes results/published")
    return name


def _typed(value: Any) -> Any:
    """A model's own options have no schema: text that spells a number or a truth value is one."""
    if isinstance(value, Mapping):
        return {name: _typed(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    if isinstance(value, Quoted):
        return str(value)
    if value.lower() in _TRUTH:
        return _TRUTH[value.lower()]
    number = _number(value)
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"{value} must be a finite number, or text in quotes")
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _tag(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<value>"


_whole, _real, _lower = map(BeforeValidator, (_whole_number, _number, _word))
_ascending = AfterValidator(lambda values: sorted(set(values)))
_distinct = AfterValidator(lambda values: list(dict.fromkeys(values)))

Natural = Annotated[int, Field(ge=0), _whole]
Count = Annotated[int, Field(ge=1), _whole]
Members = Annotated[int, Field(ge=2), _whole]
Positive = Annotated[float, Field(gt=0), _real]
NonNegative = Annotated[float, Field(ge=0), _real]
Alpha = Annotated[float, Field(ge=1, le=2), _real]
Name = Annotated[str, _lower, AfterValidator(_variant_name)]
Axis = Annotated[list[T], Field(min_length=1), BeforeValidator(_listed), _ascending]
Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(_listed), _distinct]
Several = Annotated[list[T], BeforeValidator(lambda v: [] if v is None else _listed(v)), _distinct]
BySize = Annotated[
    Annotated[T, Tag("<value>")] | Annotated[dict[Members, T], Field(min_length=1), Tag("<table>")],
    Discriminator(_tag),
]
ByAlgorithm = Annotated[
    Annotated[Alpha, Tag("<value>")] | Annotated[dict[Name, BySize[Alpha]], Tag("<table>")],
    Discriminator(_tag),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class ModelSection(Section):
    name: str
    file: str | None
    options: Annotated[dict[str, Any], BeforeValidator(lambda options: _typed(options or {}))]


class Snapshots(Section):
    count: Members
    holdout: Members
    spacing: Positive
    burn_in: NonNegative
    chains: Count


class Pod(Section):
    modes: Count


class Training(Section):
    hidden: Count
    left_inverse_weight: NonNegative
    trajectory_weight: NonNegative
    trajectory_steps: Count
    trajectory_dt: Positive | None
    optimizer: Annotated[Literal["soap", "adam"], _lower]
    warmup_epochs: Natural
    warmup_rate: Positive
    epochs: Count
    rate: Positive
    batch_size: Count
    augment: bool
    seed: Natural
    device: Annotated[Literal["cpu", "cuda", "mps", "auto"], _lower]


class Observations(Section):
    stride: Count
    variance: Positive
    observer: str | None


class Assimilation(Section):
    cycles: Count
    spinup: Natural
    seeds: Count
    burn_in: NonNegative
    initial_spread: Positive
    divergence_threshold: Positive


class EnsembleOptions(Section):
    update: Annotated[Literal["perturbed", "deterministic"], _lower]
    centre_perturbations: bool
    radius: BySize[Positive] | None
    taper: Annotated[Literal["gaspari_cohn", "gaussian"], _lower]
    scores: Several[Annotated[Literal["crps", "rank_histogram"], _lower]]


class Options(EnsembleOptions):
    n_u: Members | None
    ancillary_alpha: Alpha
    control_weight: Annotated[float, Field(ge=0, le=1), _real]
    perturbation_scale: NonNegative
    mean_adjustment: Annotated[Literal["control", "principal", "kalman"], _lower]
    adjustment_tolerance: Positive
    adjustment_iterations: Count
    coarser_r: Several[Count]


class Variant(Options):
    base: Annotated[Base, _lower]


class Energy(Section):
    r: Axis[Count]
    forecast_cycles: Count


class RomDimension(Section):
    algorithms: Names
    r: Axis[Count]
    n_x: Members
    alpha: Alpha
    enkf_alpha: Alpha


class EnsembleInflation(Section):
    algorithms: Names
    r: Count
    n_x: Axis[Members]
    alpha: Axis[Alpha]


class FewMembers(Section):
    algorithms: Names
    r: Count
    n_x: Axis[Members]
    alpha: ByAlgorithm


class MeanAdjustments(Section):
    algorithms: Names
    r: Count
    n_x: Members
    alpha: Alpha


class Experiments(Section):
    energy: Energy
    rom_dimension: RomDimension
    ensemble_inflation: EnsembleInflation
    few_members: FewMembers
    mean_adjustments: MeanAdjustments


class Tuning(Section):
    root_seed: Natural
    cycles: Count
    alpha: Axis[Alpha]
    radius: Axis[Positive]
    finalists: Count
    seeds: Count


class Config(Section):
    run: Annotated[str, AfterValidator(_run_name)]
    root_seed: Natural
    model: ModelSection
    snapshots: Snapshots
    pod: Pod
    training: Training
    observations: Observations
    assimilation: Assimilation
    filter: Options
    variants: dict[Name, Variant]
    experiments: Experiments
    tuning: Tuning
    bundle_seeds: bool | None
    max_cells: Count
