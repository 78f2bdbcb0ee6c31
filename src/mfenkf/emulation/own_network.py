"""A user's torch module in the place of the built-in network."""

from copy import deepcopy
from typing import Any

import torch
from torch import Tensor, nn

_MEMBERS = 3


def checked_network(network: Any, size: int, forcings: int) -> Any:
    """A copy of a module, or what ``network(size, forcings)`` makes, with its shapes checked."""
    if not callable(network):
        raise ValueError("network must be a torch module, or make one from (size, forcings)")
    module = deepcopy(network) if isinstance(network, nn.Module) else network(size, forcings)
    if not isinstance(module, nn.Module):
        raise ValueError(f"network must give a torch module, not {type(module).__name__}")
    if not any(weights.requires_grad for weights in module.parameters()):
        raise ValueError("network has no weights to train")
    module.float().cpu().eval()
    r = _columns(module, "encode", [size], None)
    _columns(module, "decode", [r], size)
    _columns(module, "step", [r, forcings], r)
    return module.train()


@torch.no_grad()
def _columns(module: nn.Module, method: str, inputs: list[int], outputs: int | None) -> int:
    """The length of the rows that a method gives, which must be ``outputs`` if that is stated."""
    if not callable(getattr(module, method, None)):
        raise ValueError(
            f"network lacks `{method}`. It needs encode(states), decode(latent) and "
            "step(latent, forcing)"
        )
    given = " and ".join(f"(members, {columns})" for columns in inputs)
    wanted = f"network: {method} must take {given} to (members, {outputs or 'r'})"
    try:
        result = getattr(module, method)(*(torch.randn(_MEMBERS, columns) for columns in inputs))
    except (RuntimeError, TypeError) as error:
        raise ValueError(f"{wanted}, but: {error}") from error
    if not isinstance(result, Tensor):
        raise ValueError(f"{wanted}, but gives a {type(result).__name__}")
    if result.ndim != 2 or result.shape != (_MEMBERS, outputs or result.shape[1]):
        raise ValueError(f"{wanted}, but gives {tuple(result.shape)} for {_MEMBERS} members")
    return result.shape[1]
