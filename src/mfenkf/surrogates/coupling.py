"""What a coupling and a surrogate are, and how they combine."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

from mfenkf.arrays import Array
from mfenkf.models.model import Forecaster


class Coupling(Protocol):
    """A projection θ from a finer space to a coarser one, and an interpolation φ back."""

    @property
    def linear(self) -> bool:
        """Whether θ and φ are both matrices."""

    def encode(self, states: Array) -> Array:
        """θ, row by row."""

    def decode(self, latent: Array) -> Array:
        """φ, row by row."""


@dataclass(frozen=True)
class Surrogate:
    """One lower fidelity: a coupling to the fidelity above, and a model in its own space."""

    coupling: Coupling
    model: Forecaster


class Identity:
    """Θ = Φ = I."""

    linear = True

    def encode(self, states: Array) -> Array:
        return states

    def decode(self, latent: Array) -> Array:
        return latent


class Lifted:
    """The forecast φ ∘ M ∘ θ: a reduced model seen from the full space."""

    def __init__(self, surrogate: Surrogate, size: int) -> None:
        self.surrogate, self.size = surrogate, size
        self.cycle_length = getattr(surrogate.model, "cycle_length", None)

    def advance(self, states: Array) -> Array:
        coupling = self.surrogate.coupling
        return coupling.decode(self.surrogate.model.advance(coupling.encode(states)))


class Nested:
    """The coupling between two reduced spaces that are both coupled to the full one."""

    def __init__(self, finer: Coupling, coarser: Coupling) -> None:
        self.finer, self.coarser = finer, coarser
        self.linear = finer.linear and coarser.linear

    def encode(self, states: Array) -> Array:
        return self.coarser.encode(self.finer.decode(states))

    def decode(self, latent: Array) -> Array:
        return self.finer.encode(self.coarser.decode(latent))


def lift(surrogate: Surrogate, model: Forecaster) -> Surrogate:
    """Keep a surrogate's members in the full space of ``model``, as MFEnKF(NN) does."""
    return Surrogate(Identity(), Lifted(surrogate, model.size))


def telescope(*surrogates: Surrogate) -> list[Surrogate]:
    """Chain surrogates of one full model, finest first, so that each couples to the one above."""
    nested = (
        Surrogate(Nested(finer.coupling, coarser.coupling), coarser.model)
        for finer, coarser in pairwise(surrogates)
    )
    return [*surrogates[:1], *nested]
