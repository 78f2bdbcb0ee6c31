"""A candidate's settings, and the filter that they stand for."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

from mfenkf.filters.base import Filter
from mfenkf.filters.building import build_filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.traits import traits_of
from mfenkf.surrogates.coarse_grid import CoarseGrid
from mfenkf.surrogates.coupling import Lifted
from mfenkf.tuning.problem import Problem, scored_counts

Kind = Literal["LETKF", "DEnKF", "MFEnKF", "surrogate alone"]

_PATCH = 0.5
_MOST_SINGLE_PLACES = 500  # variables, up to which each gets a local analysis of its own
_MOST_TAPERED = 1000  # observations in a cycle, up to which a matrix (m, m) is quick
_MOST_TAPER_ENTRIES = 2**24  # of the matrix (m, n)


class Candidate(NamedTuple):
    """A filter.

    Attributes:
        principal: How many members the model advances.
        radius: Of a Gaspari-Cohn taper. Infinity means no localization.
        surrogate: Which of the problem's surrogates it uses, if any.
        ancillary: How many members the surrogate advances, besides the control members.
        version: Which of the problem's versions of the model it runs, if it has any.
        adaptive: Whether its inflation adapts, if the problem allows. Otherwise it has none.
    """

    kind: Kind
    principal: int
    radius: float
    surrogate: int | None = None
    ancillary: int = 0
    control_weight: float | None = None
    version: int | None = None
    adaptive: bool = True

    @property
    def sizes(self) -> tuple[int, ...]:
        """The members of each fidelity that it runs, finest first."""
        return tuple(size for size in (self.principal, self.ancillary) if size)

    @property
    def mixed(self) -> bool:
        """Whether it is a multifidelity filter."""
        return self.kind == "MFEnKF"


def build(candidate: Candidate, problem: Problem) -> Filter:
    """The filter of a candidate."""
    model = problem.model if candidate.version is None else problem.versions[candidate.version]
    alpha = "adaptive" if candidate.adaptive and problem.adaptive else 1.0
    options: dict[str, Any] = {"alpha": alpha, "update": "deterministic"}
    if math.isfinite(candidate.radius):
        options |= {"radius": candidate.radius, "patch": _patch(candidate, problem)}
    if candidate.surrogate is None:
        return build_filter("letkf" if candidate.kind == "LETKF" else "enkf", options, model)

    surrogate = problem.surrogates[candidate.surrogate]
    if candidate.kind == "surrogate alone":
        return build_filter("enkf", options, Lifted(surrogate, model))

    # A single principal member has no covariance on the fine grid, so the coarse one will do.
    traits = traits_of(model)
    coarse_analysis = (
        candidate.principal == 1
        and isinstance(surrogate.coupling, CoarseGrid)
        and traits.grid is not None
        and traits.distance == traits.grid.distance
    )
    options["control_weight"] = candidate.control_weight or 1.0
    options["analysis_level"] = int(coarse_analysis)
    return build_filter("mfenkf", options, model, [surrogate])


def first_members(candidate: Candidate, method: Filter, problem: Problem) -> Ensembles:
    """The first rows of the pool for the finest fidelity, and the next ones for the surrogate."""
    finest = candidate.sizes[0]
    members = problem.pool[: sum(candidate.sizes)].copy()
    ancillary = [members[finest:]] if candidate.mixed else []
    return method.start(members[:finest], ancillary)


def _patch(candidate: Candidate, problem: Problem) -> float | None:
    size = problem.model.size
    if candidate.kind == "LETKF":
        whole = size <= _MOST_SINGLE_PLACES
    else:
        observations = scored_counts(problem.schedule).max()
        whole = observations <= _MOST_TAPERED and observations * size <= _MOST_TAPER_ENTRIES
    return None if whole else _PATCH
