"""The units in which the loss is measured, so that training does not depend on the user's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster, Model
from mfenkf.models.traits import arguments, asked_for, traits_of

# The paper's weights λ suit variables that deviate as much as those of Lorenz '96.
_DEVIATION = 3.6
_NEAR = 1.5  # within this factor of it a state keeps its units, and so has the paper's very loss
_CONSTANT = 1e-9  # a deviation below this share of the mean is round-off


class Units:
    """z = (x - origin) / unit, in which each variable deviates as one of Lorenz '96 does.

    The variables of one field of a grid share their unit; with ``shared``, all variables do.
    """

    def __init__(self, model: Forecaster, snapshots: Array, shared: bool) -> None:
        mean, variance, grid = snapshots.mean(axis=0), snapshots.var(axis=0), grid_of(model)
        fields = [field.entries for field in grid.fields.values()] if grid else []
        for entries in [slice(None)] if shared else fields:
            variance[entries] = variance[entries].mean()
        varies = np.sqrt(variance) > _CONSTANT * np.abs(mean)
        unit = np.where(varies, np.sqrt(variance) / _DEVIATION, np.where(mean, np.abs(mean), 1))
        self.kept = bool(np.all((unit > 1 / _NEAR) & (unit < _NEAR)))
        self.origin, self.unit = (0 * mean, np.ones_like(unit)) if self.kept else (mean, unit)

    def standard(self, states: Array) -> Array:
        converted: Array = (states - self.origin) / self.unit
        return converted

    def given(self, standard: Array) -> Array:
        converted: Array = standard * self.unit + self.origin
        return converted

    def symmetry(self, model: Any) -> Callable[[Array, np.random.Generator], Array] | None:
        symmetry = traits_of(model).symmetry
        return symmetry and (lambda z, rng: self.standard(symmetry(self.given(z), rng)))

    def dynamics(self, model: Any) -> Model | None:
        """The equation of z at time 0. A black box has none."""
        traits = traits_of(model)
        if traits.tendency is None:
            return None
        f = _at_time_zero(traits.tendency)
        adjoint = _at_time_zero(traits.adjoint) if traits.adjoint else None
        if self.kept:
            return Model(f, model.size, model.dt, steps=model.steps, adjoint=adjoint)
        return Model(
            lambda z: f(self.given(z)) / self.unit,
            model.size,
            model.dt,
            steps=model.steps,
            adjoint=adjoint and (lambda z, w: adjoint(self.given(z), w / self.unit) * self.unit),
        )


def folded(weights: dict[str, Array], origin: Array, unit: Any) -> dict[str, Array]:
    """From an autoencoder of (x - origin) / unit to one of x."""
    first = weights["encoder_w1"] / unit
    return weights | {
        "encoder_w1": first,
        "encoder_b1": weights["encoder_b1"] - first @ origin,
        "decoder_w2": (weights["decoder_w2"].T * unit).T,
        "decoder_b2": weights["decoder_b2"] * unit + origin,
    }


def _at_time_zero(function: Callable[..., Array]) -> Callable[..., Array]:
    return partial(function, **arguments(asked_for(function), 0.0))
