"""The weights of any torch module, as plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import nn

from mfenkf.arrays import Array


def weights_of(module: nn.Module) -> dict[str, Array]:
    """A copy of its parameters and buffers. NumPy and NetCDF have no floats of half precision."""
    weights = {}
    for name, value in module.state_dict().items():
        if not isinstance(value, torch.Tensor):
            raise ValueError(f"the network's {name} is no tensor, and so cannot be stored")
        if value.dtype in (torch.float16, torch.bfloat16):
            value = value.float()
        weights[name] = value.detach().cpu().numpy().copy()
    return weights


def set_weights(module: nn.Module, weights: Mapping[str, Any]) -> None:
    """The inverse of `weights_of`. It names the first weight that does not fit."""
    wanted = module.state_dict()
    for name in [*wanted, *weights]:
        if name not in weights:
            raise ValueError(f"the network has {name}, which the stored one lacks")
        if name not in wanted:
            raise ValueError(f"the stored network has {name}, which this one lacks")
        ours = tuple(wanted[name].shape)
        stored = tuple(np.shape(weights[name]))
        if ours != stored:
            raise ValueError(f"the network's {name} has shape {ours}, but the stored one {stored}")
    module.load_state_dict({name: torch.as_tensor(value) for name, value in weights.items()})
