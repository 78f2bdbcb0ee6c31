"""A NumPy right-hand side as a differentiable torch operation."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from mfenkf.arrays import Array
from mfenkf.models.model import Model


def finite_difference_adjoint(model: Model, states: Array, weights: Array) -> Array:
    """f'(x)ᵀw, one variable at a time, so that no Jacobian is stored."""
    states = np.array(states, dtype=float, order="F")
    base = np.array(model.tendency(states))
    steps = 1e-6 * np.abs(states).max(axis=0)
    steps[steps == 0] = 1e-6
    pulled = np.empty_like(states)
    for variable, step in enumerate(steps):
        kept = states[:, variable].copy()
        states[:, variable] += step
        pulled[:, variable] = np.einsum("ij,ij->i", model.tendency(states) - base, weights) / step
        states[:, variable] = kept
    return pulled


class _Tendency(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, states: Tensor, model: Model) -> Tensor:
        ctx.model, ctx.states = model, _as_array(states)
        return _like(states, model.tendency(ctx.states))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        weights = _as_array(gradient)
        if ctx.model.adjoint:
            return _like(gradient, ctx.model.adjoint(ctx.states, weights)), None
        return _like(gradient, finite_difference_adjoint(ctx.model, ctx.states, weights)), None


def _as_array(tensor: Tensor) -> Array:
    return np.asfortranarray(tensor.detach().cpu().numpy(), dtype=float)


def _like(tensor: Tensor, array: Array) -> Tensor:
    return torch.from_numpy(np.array(array, order="C")).to(tensor)


def differentiable_tendency(model: Model, states: Tensor) -> Tensor:
    """f(x), with gradients."""
    rate: Tensor = _Tendency.apply(states, model)  # type: ignore[no-untyped-call]
    return rate
