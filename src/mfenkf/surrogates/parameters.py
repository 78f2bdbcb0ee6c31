"""A model's parameters, and modes that keep them apart from its other variables.

Common modes would lose a parameter that is one number among thousands, or has a tiny unit. They
would also let a reduced model change a field that the full one never does.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array, check_count
from mfenkf.models.altered import Altered
from mfenkf.models.forecast import Step, advance
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import traits_of
from mfenkf.surrogates.leading_modes import as_weights, leading_modes

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TRIED = 3  # snapshots that are advanced, to see which fields stay
_SINGLE_PRECISION = 2e-7


class Parameters(NamedTuple):
    """Indices into a row.

    Attributes:
        scalars: The variables without a place.
        fields: Those of each field that the model leaves as it is.
    """

    scalars: Array = np.arange(0)
    fields: tuple[Array, ...] = ()

    @property
    def variables(self) -> Array:
        return np.concatenate([self.scalars, *self.fields])


class _Modes(NamedTuple):
    """The modes of some variables, as rows over all of them, and each one's variance."""

    modes: Array
    projection: Array
    variances: Array


def scalars_of(model: Forecaster) -> Array:
    """The variables without a place, unless the state has no others."""
    grid = traits_of(model).grid
    if grid is None or grid.placeless.all():
        return np.arange(0)
    return np.flatnonzero(grid.placeless)


def find_parameters(
    model: Forecaster, snapshots: Array, executor: Executor | None = None
) -> Parameters:
    """A model with several fields is run for a cycle from three snapshots, without its noise."""
    grid = traits_of(model).grid
    placed = [field.entries for field in grid.fields.values() if field.dims] if grid else []
    if len(placed) < 2:
        return Parameters(scalars_of(model))
    before = traits_of(model).clip(np.array(snapshots[-_TRIED:], float))
    step = Step(rng=np.random.default_rng(0), executor=executor)
    with np.errstate(all="ignore"):
        after = advance(Altered(model, noise=None), before.copy(), step)
    stayed = np.asarray(np.isclose(after, before, _SINGLE_PRECISION, 0).all(axis=0))
    static = tuple(np.arange(model.size)[entries] for entries in placed if stayed[entries].all())
    return Parameters(scalars_of(model), static if len(static) < len(placed) else ())


def separate_modes(
    parameters: Parameters, snapshots: Array, r: int, centred: bool, weights: Any
) -> tuple[Array, Array | None, Array | None]:
    """Φᵀ, c and Θ, as `leading_modes` gives them, but no mode mixes a parameter with anything else.

    Each scalar gets a mode. The others go to the changing variables and to the static fields, by
    the share of its own part's variance that a mode explains. Whatever a parameter's unit, its
    coefficients are as large as the others.
    """
    if not parameters.variables.size:
        return leading_modes(snapshots, r, centred, weights)
    size = snapshots.shape[1]
    changing = np.setdiff1d(np.arange(size), parameters.variables)
    parts = [changing, *parameters.fields]
    fewest = len(parameters.scalars) + len(parts)
    check_count("r, of which each parameter takes a mode,", r, fewest, min(snapshots.shape))
    free = r - len(parameters.scalars)
    weights = None if weights is None else as_weights(weights, size)

    main, *fields = (_modes_of(part, snapshots, free, centred, weights) for part in parts)
    fields = [_scaled(each, main.variances.sum()) for each in fields]
    scalars = [
        _scaled(_modes_of(index, snapshots, 1, centred, None), main.variances.max())
        for index in parameters.scalars[:, None]
    ]
    every = [*scalars, main, *fields]
    order = np.argsort(-np.concatenate(list(map(_priorities, every))), kind="stable")[:r]
    modes = np.concatenate([each.modes for each in every])[order]
    projection = np.concatenate([each.projection for each in every])[order]
    return modes, snapshots.mean(axis=0, dtype=float) if centred else None, projection


def _modes_of(part: Array, snapshots: Array, most: int, centred: bool, weights: Any) -> _Modes:
    values = snapshots[:, part]
    if weights is not None:
        weights = weights[part] if weights.ndim == 1 else weights[part][:, part]
    count = min(most, *values.shape)
    leading, _, weighted = leading_modes(values, count, centred, weights)
    modes, projection = np.zeros((2, count, snapshots.shape[1]))
    modes[:, part] = leading
    projection[:, part] = leading if weighted is None else weighted
    coefficients = values @ projection[:, part].T
    variances = coefficients.var(axis=0)
    variances[variances <= (_SINGLE_PRECISION * np.abs(coefficients).max()) ** 2] = 0
    return _Modes(modes, projection, variances)


def _scaled(part: _Modes, variance: float) -> _Modes:
    """So that the coefficients have this ``variance`` together, if they vary at all."""
    if not (variance and part.variances.any()):
        return part
    ratio = variance / part.variances.sum()
    return _Modes(part.modes / ratio**0.5, part.projection * ratio**0.5, part.variances * ratio)


def _priorities(part: _Modes) -> Array:
    """They fall within a part, and each part's first mode comes before any second one."""
    shares = part.variances / (part.variances.sum() or 1)
    falling: Array = np.maximum.accumulate(shares[::-1])[::-1]
    falling[0] = np.inf
    return falling
