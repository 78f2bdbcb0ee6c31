"""Additive model noise."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats
from mfenkf.models.grid import Grid
from mfenkf.models.traits import Noise


def additive_noise(noise: Any, size: int, grid: Grid | None = None) -> Noise | None:
    """From a user's ``noise`` to a function that draws it. No variance is no noise."""
    if noise is None:
        return None
    if callable(noise):
        return partial(_checked, noise)
    covariance = as_floats("noise", per_variable("noise", noise, grid))
    if covariance.shape not in ((), (size,), (size, size)) or not np.isfinite(covariance).all():
        raise ValueError(
            f"noise must be a variance, {size} variances, a covariance matrix, or a function "
            "noise(states, rng)"
        )
    variances, axes = covariance, None
    if covariance.ndim == 2:
        if np.abs(covariance - covariance.T).max() > 1e-8 * np.abs(covariance).max():
            raise ValueError("noise must be a symmetric matrix")
        variances, axes = np.linalg.eigh(covariance)
    if variances.min() < (0 if axes is None else -1e-8 * variances.max()):
        raise ValueError("noise must have no negative variance")
    root = np.sqrt(np.maximum(variances, 0))
    if not root.any():
        return None
    return partial(_gaussian, root if axes is None else (axes * root) @ axes.T)


def per_variable(name: str, value: Any, grid: Grid | None) -> Any:
    """Spread a Dataset, or a mapping from fields to numbers, over a row. Other fields get 0."""
    if not isinstance(value, Mapping):
        return value
    if grid is None or set(value) - set(grid.fields):
        fields = f"the fields are {', '.join(grid.fields)}" if grid else "there is no grid"
        raise ValueError(f"{name} names {', '.join(map(str, value))}, but {fields}")
    zeros = grid.unpack(np.zeros(grid.size))
    spread = {field: (zeros[field] + value.get(field, 0)).drop_attrs() for field in grid.fields}
    return grid.pack(type(zeros)(spread))


def _checked(draw: Noise, states: Array, rng: np.random.Generator) -> Array:
    """One row would broadcast, and give all members the same noise."""
    noise = as_floats("the result of noise", draw(states, rng))
    if noise.shape != states.shape:
        raise ValueError(f"noise must give the states' shape {states.shape}, not {noise.shape}")
    return noise


def _gaussian(root: Array, states: Array, rng: np.random.Generator) -> Array:
    draws = rng.standard_normal(states.shape)
    noise: Array = draws @ root if root.ndim == 2 else draws * root
    return noise
