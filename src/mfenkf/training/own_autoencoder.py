"""A user's torch module in the place of the paper's network: in training, and as a coupling."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd import forward_ad
from torch.autograd.functional import jvp
from torch.nn.attention import SDPBackend, sdpa_kernel

from mfenkf.arrays import Array
from mfenkf.files.networks import StoredNetwork
from mfenkf.models.model import Model, needs_tendency
from mfenkf.surrogates.coupling import Map, Surrogate, induced, reduced
from mfenkf.surrogates.learned import Learned
from mfenkf.training.network import as_tensor, standardization
from mfenkf.training.weights import set_weights, weights_of

_MODULE = "module."
_OPERATORS = ("constant", "linear", "quadratic")
_NUMBERS = ("cycle_length", "steps", "regularization")


def built(network: Any, size: int, r: int, seed: int) -> Any:
    """A copy of a module, or the result of ``network(size, r)``, once it has shown its shapes."""
    if not callable(network):
        raise ValueError("network must be a torch module, or make one from (size, r)")
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        module = deepcopy(network) if isinstance(network, nn.Module) else network(size, r)
        if not isinstance(module, nn.Module):
            raise ValueError(f"network must give a torch module, not {type(module).__name__}")
        with torch.no_grad():
            _check_halves(module.float().cpu().eval(), size, r)
    return module.train()


def _check_halves(module: Any, size: int, r: int) -> None:
    _check_shape(module, "encode", size, r)
    _check_shape(module, "decode", r, size)
    _tangent(module.encode, *torch.randn(2, 3, size))


def _check_shape(module: nn.Module, half: str, inputs: int, outputs: int) -> None:
    if not callable(getattr(module, half, None)):
        raise ValueError(f"network needs a method `{half}`")
    wanted = f"network: {half} must take (members, {inputs}) to (members, {outputs})"
    for members in (3, 1):
        try:
            result = getattr(module, half)(torch.randn(members, inputs))
        except RuntimeError as error:
            raise ValueError(f"{wanted}, but: {error}") from error
        found = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
        if found != (members, outputs):
            raise ValueError(f"{wanted}, but gives {found} for ({members}, {inputs})")


def _tangent(function: Callable[[Tensor], Tensor], inputs: Tensor, directions: Tensor) -> Tensor:
    """The derivative along ``directions``, which can itself be differentiated."""
    change: Tensor
    with _plain_attention():
        if torch.is_grad_enabled():  # forward mode is quicker, but has no gradient of a softmax
            change = jvp(function, inputs, directions, create_graph=True)[1]  # type: ignore[no-untyped-call]
            return change
        with forward_ad.dual_level():
            outputs = function(forward_ad.make_dual(inputs, directions))  # type: ignore[no-untyped-call]
            change = forward_ad.unpack_dual(outputs).tangent  # type: ignore[no-untyped-call]
    if change is None:
        raise ValueError("network: encode must be a differentiable function of the states")
    return change


@contextmanager
def _plain_attention() -> Iterator[None]:
    """torch's fused kernels of attention lack these derivatives."""
    fused = torch.backends.mha.get_fastpath_enabled()
    torch.backends.mha.set_fastpath_enabled(False)
    try:
        with sdpa_kernel(SDPBackend.MATH):
            yield
    finally:
        torch.backends.mha.set_fastpath_enabled(fused)


class Standardized(nn.Module):
    """θ and φ in the units of the loss. The user's module sees states of unit variance."""

    mean: Tensor

    def __init__(self, module: Any, snapshots: Array) -> None:
        super().__init__()
        mean, self.scale = standardization(snapshots)
        self.module = module
        self.register_buffer("mean", as_tensor(mean))

    def encode(self, states: Tensor) -> Tensor:
        latent: Tensor = self.module.encode((states - self.mean) / self.scale)
        return latent

    def decode(self, latent: Tensor) -> Tensor:
        return torch.add(self.mean, self.module.decode(latent), alpha=self.scale)

    def encode_tangent(self, states: Tensor, directions: Tensor) -> Tensor:
        return _tangent(self.encode, states, directions)

    def coupling(
        self, r: int, origin: Array, unit: Array, history: Mapping[str, Array]
    ) -> "OwnAutoencoder":
        """For states x whose units of the loss are (x - origin) / unit."""
        mean = self.mean.double().numpy()
        return OwnAutoencoder(self.module, r, origin + unit * mean, unit * self.scale, history)


class OwnAutoencoder:
    """The coupling θ(x) = module.encode((x - origin) / unit), and φ likewise, for NumPy arrays."""

    linear = False

    def __init__(
        self, module: Any, r: int, origin: Array, unit: Array, history: Mapping[str, Array]
    ) -> None:
        self.module = module.float().eval()
        self.r = r
        self.size = len(origin)
        self.origin = origin
        self.unit = unit
        self.history = dict(history)

    def encode(self, states: Array) -> Array:
        return _by_rows(self.module.encode, (states - self.origin) / self.unit)

    def decode(self, latent: Array) -> Array:
        states: Array = _by_rows(self.module.decode, latent) * self.unit + self.origin
        return states

    def surrogate(self, model: Model) -> Surrogate:
        """Build the induced model du/dt = θ'(φ(u)) f(φ(u))."""
        if model.size != self.size:
            raise ValueError(f"model has {model.size} variables, but the encoder takes {self.size}")
        needs_tendency(model, "an induced model")
        return reduced(self, model, induced(model, self._rate), self.r, model.dt, model.steps)

    def _rate(self, tendency: Map, latent: Array) -> Array:
        standard = _by_rows(self.module.decode, latent)
        directions = as_tensor(tendency(standard * self.unit + self.origin) / self.unit)
        return _by_rows(lambda rows: _tangent(self.module.encode, rows, directions), standard)

    def stored(self) -> StoredNetwork:
        weights = {_MODULE + name: values for name, values in weights_of(self.module).items()}
        weights |= {"origin": self.origin, "unit": self.unit}
        design = {"r": self.r, "class": type(self.module).__name__}
        if isinstance(self, Learned):
            weights |= dict(zip(_OPERATORS, self.operators, strict=True))
            design |= {name: getattr(self, name) for name in _NUMBERS}
        return StoredNetwork("own_autoencoder", design, weights, self.history)


class LearnedOwnAutoencoder(Learned, OwnAutoencoder):
    pass


def restore(stored: StoredNetwork, network: Any) -> OwnAutoencoder:
    _, design, weights, history = stored
    if network is None:
        raise ValueError(
            f"it holds the weights of your {design['class']}, but no code: give that as `network`"
        )
    module = built(network, len(weights["origin"]), design["r"], 0)
    own = {k.removeprefix(_MODULE): v for k, v in weights.items() if k.startswith(_MODULE)}
    set_weights(module, own)
    coupling = OwnAutoencoder(module, design["r"], weights["origin"], weights["unit"], history)
    if "quadratic" not in weights:
        return coupling
    operators = [weights[name] for name in _OPERATORS]
    return LearnedOwnAutoencoder(coupling, operators, *(design[name] for name in _NUMBERS))


@torch.no_grad()
def _by_rows(function: Callable[[Tensor], Tensor], rows: Array) -> Array:
    result: Array = function(as_tensor(np.atleast_2d(rows))).numpy().astype(float)
    return result[0] if np.ndim(rows) == 1 else result
