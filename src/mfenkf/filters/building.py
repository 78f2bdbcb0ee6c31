"""From the keys of a config to a filter. Cells, cases and `tune` all build theirs here."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from mfenkf.filters.base import Filter
from mfenkf.filters.enkf import EnKF
from mfenkf.filters.letkf import LETKF
from mfenkf.filters.localization import Localization
from mfenkf.filters.multifidelity import MFEnKF
from mfenkf.models.model import Forecaster
from mfenkf.surrogates.coupling import Surrogate, lift, telescope

T = TypeVar("T")


def build_filter(
    base: str,
    options: Mapping[str, Any],
    model: Forecaster,
    surrogates: Sequence[Surrogate] = (),
    *,
    chained: bool = False,
    kind: type[Filter] | None = None,
) -> Filter:
    """Each option reaches the field of its name, in the filter or in its `Localization`.

    Args:
        base: As in a config: ``enkf``, ``letkf``, or one of the multifidelity bases.
        options: For one ensemble size. ``alpha`` is the inflation, and that of the ancillary
            members too unless ``ancillary_alpha`` is given. Absent fields keep their defaults.
        surrogates: Those of the full model, finest first.
        chained: Whether each surrogate is coupled to the one before it instead.
        kind: A user's class, in place of that of the ``base``.
    """
    settings = {**options, "model": model, "inflation": options["alpha"]}
    if options.get("radius") is not None:
        settings["localization"] = _build(Localization, settings)
    if base == "enkf":
        return _build(kind or EnKF, settings)
    if base == "letkf":
        return _build(kind or LETKF, settings)

    if base == "mfenkf_nn":
        settings["surrogates"] = [lift(each, model) for each in surrogates]
    else:
        settings["surrogates"] = list(surrogates) if chained else telescope(*surrogates)
    settings["ancillary_inflation"] = options.get("ancillary_alpha") or options["alpha"]
    return _build(kind or MFEnKF, settings)


def _build(kind: type[T], settings: Mapping[str, Any]) -> T:
    """Give each field of a dataclass the setting of its name."""
    names = (field.name for field in fields(kind) if field.init)  # type: ignore[arg-type]
    return kind(**{name: settings[name] for name in names if name in settings})
