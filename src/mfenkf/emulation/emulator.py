"""A trained network as a coupling and a latent model, on NumPy arrays in the user's units."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor

from mfenkf.arrays import Array
from mfenkf.emulation.forcing import Forcing, ForcingScale, forcing_at
from mfenkf.emulation.network import Blueprint, LatentNetwork
from mfenkf.emulation.own_network import checked_network
from mfenkf.emulation.report import EmulationReport
from mfenkf.emulation.scaling import Scaling
from mfenkf.emulation.signature import misfit
from mfenkf.files.networks import StoredNetwork
from mfenkf.models.altered import Wrapper
from mfenkf.models.limits import Limits
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.models.traits import ALL_MEMBERS, Traits, traits_of
from mfenkf.surrogates.coupling import Surrogate, carried
from mfenkf.training.weights import set_weights, weights_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NETWORK = "network."
_NEARER = (0.5, 0.25, 0.1)
_MOST_VALUES = 2**22  # of the states in one call of the network


@dataclass(frozen=True, eq=False, repr=False)
class Emulator:
    """The coupling that `emulate` learns. It also holds the latent step.

    Attributes:
        network: A torch module with ``encode``, ``decode`` and ``step``, in standard units.
        r: The number of latent variables.
        signature: Of the model that it was learned from.
        history: The terms of the loss in each epoch, on taught and on held-out pairs.
        report: Its errors and its cost. Print it.
        reach: No latent variable should change by more in a cycle, to judge by the pairs.
        forcing: The user's function, which no file holds.
        limits: The model's, which decoded states keep.
    """

    linear = False

    network: Any
    r: int
    scaling: Scaling
    forcing_scale: ForcingScale
    signature: Mapping[str, str]
    history: Mapping[str, Array]
    report: EmulationReport
    reach: float = field(default=np.inf, kw_only=True)
    forcing: Forcing | None = field(default=None, kw_only=True)
    limits: Limits | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"Emulator({self.signature['space']}, r={self.r})"

    @property
    def size(self) -> int:
        return len(self.scaling.centre)

    def encode(self, states: Array) -> Array:
        if np.shape(states)[-1] != self.size:
            raise ValueError(f"it encodes {self.size} variables, not {np.shape(states)[-1]}")
        return self._apply(self.network.encode, self.scaling.standard(states)).astype(float)

    def decode(self, latent: Array) -> Array:
        states = self.scaling.physical(self._apply(self.network.decode, latent))
        if self.limits:
            np.maximum(states, self.limits.lower, out=states)
            np.minimum(states, self.limits.upper, out=states)
        return states

    def step(self, latent: Array, time: float | None) -> Array:
        """One cycle from ``time``, which only a forcing needs."""
        count = len(self.forcing_scale.mean)
        if count and time is None:
            raise ValueError("this model takes time: call advance(states, time=...)")
        values = forcing_at(self.forcing, [time or 0.0], count)
        told = torch.from_numpy(self.forcing_scale.standard(values))
        return self._apply(partial(self._guarded_step, forcing=told), latent).astype(float)

    def _guarded_step(self, latent: Tensor, forcing: Tensor) -> Tensor:
        """A network can blow up on a member that is unlike those it learned from.

        Such a member's step is then extrapolated linearly, from states nearer to the typical one.
        """

        def advanced(rows: Tensor) -> Tensor:
            result: Tensor = self.network.step(rows, forcing.expand(len(rows), -1))
            return result

        after = advanced(latent)
        for share in _NEARER:
            wild = ~((after - latent).abs().amax(dim=1) <= self.reach)
            if not wild.any():
                return after
            typical = self.network.encode(latent.new_zeros(1, self.size))
            usual = advanced(typical)
            nearer = advanced(typical + share * (latent[wild] - typical))
            after[wild] = usual + (nearer - usual) / share
        return torch.clamp(after, latent - self.reach, latent + self.reach)

    def miss(self, states: Array, latent: Array) -> float:
        """How far control members lie from their partners, over what is usual after one cycle."""
        differences = self.scaling.standard(self.decode(latent)) - self.scaling.standard(states)
        return self.scaling.norm(differences) / self.report.usual_miss

    def surrogate(self, model: Forecaster, forcing: Forcing | None = None) -> Surrogate:
        """With the limits and the additive noise of ``model``. A loaded one needs its forcing."""
        if difference := misfit(self.signature, model):
            raise ValueError(f"the network was learned for {difference}. Run `emulate` again.")
        forcing = forcing or self.forcing
        if forcing is None and len(self.forcing_scale.mean):
            raise ValueError("the network was told a forcing, which no file holds: give `forcing`")
        if forcing is not None and not len(self.forcing_scale.mean):
            raise ValueError("the network was learned without a forcing, and can take none")
        coupling = replace(self, forcing=forcing, limits=traits_of(model).limits)
        return Surrogate(coupling, LatentModel(coupling, model))

    def plot(self) -> Figure:
        """The learning curves, as a matplotlib figure."""
        from mfenkf.emulation.curves import learning_curves

        return learning_curves(self.history)

    def stored(self) -> StoredNetwork:
        weights = {_NETWORK + name: values for name, values in weights_of(self.network).items()}
        weights |= self.scaling._asdict() | self.forcing_scale._asdict()
        design = {
            "class": type(self.network).__name__,
            "r": self.r,
            "reach": self.reach,
            "signature": self.signature,
            "report": self.report._asdict(),
        }
        if type(self.network) is LatentNetwork:
            design["blueprint"] = self.network.blueprint._asdict()
        return StoredNetwork("emulator", design, weights, dict(self.history))

    def _apply(self, function: Callable[[Tensor], Tensor], rows: Array) -> Array:
        """On one thread: it rounds alike in every worker, and a forked one would hang on more."""
        if np.ndim(rows) == 1:
            return self._apply(function, rows[None]).ravel()
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            with torch.inference_mode():
                whole = torch.from_numpy(np.require(rows, np.float32, ["C", "W"]))
                at_once = max(1, _MOST_VALUES // self.size)
                parts = [function(part) for part in torch.split(whole, at_once)]
                return (torch.cat(parts) if len(parts) > 1 else parts[0]).numpy()
        finally:
            torch.set_num_threads(threads)


class LatentModel(Wrapper):
    """The learned step, with the additive noise of ``model`` as the latent space feels it."""

    def __init__(self, emulator: Emulator, model: Forecaster) -> None:
        traits = Traits(
            takes=("time",) if emulator.forcing else (),
            batch=ALL_MEMBERS,
            noise=carried(traits_of(model), emulator.encode, emulator.decode),
            cycle_length=cycle_length(model),
        )
        super().__init__(emulator.r, traits)
        self.emulator = emulator

    def advance(self, states: Array, time: float | None = None) -> Array:
        return self.emulator.step(states, time)


def restore(stored: StoredNetwork, network: Any) -> Emulator:
    """The inverse of `Emulator.stored`. ``network`` is the user's own, if it was that."""
    _, design, weights, history = stored
    scaling = Scaling(*(weights[name] for name in Scaling._fields))
    scaling = scaling._replace(changes=scaling.changes.astype(bool))
    forcing_scale = ForcingScale(*(weights[name] for name in ForcingScale._fields))
    with torch.random.fork_rng(devices=[]):
        if "blueprint" in design:
            module = LatentNetwork(Blueprint(**design["blueprint"]))
        elif network is None:
            raise ValueError(
                f"it holds the weights of your {design['class']}, but no code: "
                "give that as `network`"
            )
        else:
            module = checked_network(network, len(scaling.centre), len(forcing_scale.mean))
    own = {k.removeprefix(_NETWORK): v for k, v in weights.items() if k.startswith(_NETWORK)}
    set_weights(module, own)
    report = EmulationReport(**design["report"])
    parts = design["r"], scaling, forcing_scale, design["signature"], history, report
    return Emulator(module.eval(), *parts, reach=design["reach"])
