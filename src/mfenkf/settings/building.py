"""From settings to a filter, and to a cheaper model."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

from mfenkf.filters.base import Filter
from mfenkf.filters.enkf import EnKF
from mfenkf.filters.letkf import LETKF
from mfenkf.filters.localization import Localization
from mfenkf.filters.multifidelity import MFEnKF
from mfenkf.models.model import Forecaster
from mfenkf.settings.filter import PLAIN, Base, EnsembleOptions, Level
from mfenkf.settings.loading import blaming, load_model
from mfenkf.settings.model import ModelSection
from mfenkf.surrogates.coupling import Surrogate, lift, telescope

T = TypeVar("T")


def build_filter(
    base: Base,
    options: EnsembleOptions,
    model: Forecaster,
    surrogates: Sequence[Surrogate],
    alpha: float | str,
    *,
    chained: bool = False,
) -> Filter:
    """The filter that some settings describe. Each option reaches the field of its name.

    Args:
        options: For one ensemble size, as `sized` gives them.
        surrogates: Those of the full model, finest first.
        chained: Whether each surrogate is coupled to the one before it instead.
    """
    settings = vars(options) | {"model": model, "inflation": alpha}
    settings["localization"] = None if options.radius is None else _build(Localization, settings)
    if base in PLAIN:
        return _build(LETKF, settings) if base == "letkf" else _build(EnKF, settings)
    if base == "mfenkf_nn":
        settings["surrogates"] = [lift(each, model) for each in surrogates]
    else:
        settings["surrogates"] = list(surrogates) if chained else telescope(*surrogates)
    settings["ancillary_inflation"] = settings["ancillary_alpha"] or alpha
    return _build(MFEnKF, settings)


def cheaper_section(level: Level, section: ModelSection) -> ModelSection:
    """What names the model of a level of the kind ``model``, if ``section`` names the full one."""
    name = level.name or section.name
    inherited = section.options if name == section.name else {}
    return replace(section, name=name, options=inherited | level.options)


def cheaper_model(level: Level, section: ModelSection, model: Forecaster, key: str) -> Surrogate:
    """The surrogate of a level of the kind ``model``, which the config names at ``key``."""
    from mfenkf.surrogates.cheaper import couple

    cheaper = load_model(cheaper_section(level, section), key)
    with blaming(key, section.file):
        return couple(model, cheaper)


def _build(kind: type[T], settings: dict[str, Any]) -> T:
    """Give each field of a dataclass the setting of its name."""
    names = (field.name for field in fields(kind) if field.init)  # type: ignore[arg-type]
    return kind(**{name: settings[name] for name in names if name in settings})
