"""``experiments.ocean``: the keys that the ocean had before any model could have a frontier.

A config that has this section gets the experiment of release 0.1.0, in place of `frontiers.ocean`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import field
from typing import Annotated, Any, Literal

from mfenkf.files.yaml_text import merge, read_file
from mfenkf.pipeline.config.frontier import Knobs, KnobSearch, Reduction
from mfenkf.settings.fields import (
    Axis,
    Checked,
    Count,
    Listed,
    Members,
    Name,
    Names,
    Natural,
    Positive,
    Share,
    Word,
)
from mfenkf.settings.installation import workflow_folder
from mfenkf.settings.section import Section
from mfenkf.settings.validation import refuse, validate

Width = Annotated[Count, Checked(ge=3)]

# Where a search starts.
_FIRST_ALPHA = 1.04
_FIRST_RADIUS = 0.36


class OceanLevel(Section):
    """A coarser grid of some width, or a reduced model."""

    kind: Word[Literal["grid", "pod", "autoencoder"]] = "grid"
    width: Width | None = None
    n_u: Members


class OceanFilter(Section):
    """With a ``width`` it runs on that coarser grid alone."""

    base: Word[Literal["denkf", "letkf"]] = "denkf"
    width: Width | None = None
    levels: Listed[OceanLevel] = field(default_factory=list)
    patch: Share | None = None
    n_x: Axis[Count]


class OceanSection(Section):
    algorithms: Names
    variances: Axis[Positive]
    width: Width
    observed: Count
    burn_in: Natural
    cycles: Count
    spinup: Natural
    seeds: Count
    divergence_threshold: Positive
    filters: dict[Name, OceanFilter]
    reduction: Reduction
    tuning: KnobSearch
    tuned: dict[Name, dict[Positive, dict[Count, Knobs]]]

    def problems(self) -> Iterator[str]:
        for name, method in self.filters.items():
            key = f"experiments.ocean.filters.{name}"
            if name not in self.algorithms:
                continue
            if any((level.kind == "grid") != bool(level.width) for level in method.levels):
                yield f"{key}: each level needs either a width, or the kind pod or autoencoder"
            if method.levels and (method.width or method.base == "letkf"):
                yield f"{key}: a filter with levels is a DEnKF, and takes no base or width"

    def frontier(self) -> dict[str, Any]:
        """As it would stand under ``frontiers``."""
        keys = self.plain(defaults=True)
        keys["model"] = {"name": "ocean", "options": {"width": keys.pop("width")}}
        keys["filters"] = {name: _filter(method) for name, method in self.filters.items()}
        keys["reduction"]["norm"] = "gradient"
        keys["tuning"]["first_radius"] = _FIRST_RADIUS
        return keys | {
            "start": "climate",
            "maps": True,
            "timing": None,
            "written_in": "experiments",
        }


class _Experiments(Section):
    ocean: OceanSection


class _Config(Section):
    """Messages name a key by its path from here."""

    experiments: _Experiments


def as_frontier(section: Any) -> dict[str, Any]:
    """Check what a config has under ``experiments.ocean``, and give the frontier that it means."""
    if isinstance(section, Mapping):
        section = merge(read_file(workflow_folder() / "workflow/ocean_section.yaml"), section)
    ocean = validate(_Config, {"experiments": {"ocean": section}}).experiments.ocean
    refuse(ocean.problems())
    return ocean.frontier()


def _filter(method: OceanFilter) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "base": "letkf" if method.base == "letkf" else "enkf",
        "n_x": method.n_x,
        "patch": method.patch,
        "precision": "float32",
        "alpha": _FIRST_ALPHA,
    }
    if method.width:
        keys["alone"] = _grid(method.width)
    if method.levels:
        keys["base"] = "mfenkf"
        keys["analysis_level"] = int(all(level.width for level in method.levels))
        keys["surrogates"] = [
            (_grid(level.width) if level.width else {"kind": level.kind}) | {"n_u": level.n_u}
            for level in method.levels
        ]
    return keys


def _grid(width: int) -> dict[str, Any]:
    return {"kind": "model", "options": {"width": width}, "label": f"{width} × {2 * width + 1}"}
