"""What a coupling and a surrogate are, and how they combine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.altered import Wrapper
from mfenkf.models.model import Forecaster, Model
from mfenkf.models.traits import ALL_MEMBERS, Noise, Traits, traits_of

Map = Callable[[Array], Array]


class Coupling(Protocol):
    """A projection θ from a finer space to a coarser one, and an interpolation φ back.

    It may also have a flag ``affine``, if θ and φ are matrices but for a shift. Any object with
    these members will do. θ(φ(u)) should be u.

    Examples:
        >>> import numpy as np
        >>> class Pairs:
        ...     linear = True
        ...
        ...     def encode(self, states):
        ...         return (states[:, ::2] + states[:, 1::2]) / 2
        ...
        ...     def decode(self, latent):
        ...         return latent.repeat(2, axis=1)
        >>> Pairs().encode(np.array([[1.0, 3, 5, 7]]))
        array([[2., 6.]])
    """

    @property
    def linear(self) -> bool:
        """Whether θ and φ are both matrices."""

    def encode(self, states: Array) -> Array:
        """θ, from (members, size) to (members, r)."""

    def decode(self, latent: Array) -> Array:
        """φ, from (members, r) to (members, size)."""


def is_affine(coupling: Coupling) -> bool:
    """Whether θ and φ are matrices, but perhaps for a shift."""
    return coupling.linear or bool(getattr(coupling, "affine", False))


@dataclass(frozen=True)
class Surrogate:
    """One lower fidelity: a coupling to the fidelity above, and a model in its own space.

    `couple`, `learn` and a coupling's ``surrogate`` method make one, and hand on the full model's
    noise and limits. One that you put together yourself has only those of its own model.

    Attributes:
        coupling: Between the two spaces.
        model: Advances the coarser states, by the cycle of the finer model.

    Examples:
        >>> import mfenkf, numpy as np
        >>> first_two = mfenkf.POD(np.eye(2, 5))
        >>> Surrogate(first_two, Model(lambda u: -u, size=2, dt=0.1)).model.size
        2
    """

    coupling: Coupling
    model: Forecaster


class Identity:
    """Θ = Φ = I."""

    linear = True

    def encode(self, states: Array) -> Array:
        return states

    def decode(self, latent: Array) -> Array:
        return latent


class Lifted(Wrapper):
    """The forecast φ ∘ M ∘ θ: a reduced model seen from the full space of ``model``.

    It has the space of ``model``, and is advanced as the reduced model is.
    """

    def __init__(self, surrogate: Surrogate, model: Forecaster) -> None:
        full = traits_of(model)
        inner = traits_of(surrogate.model)
        coupling = surrogate.coupling
        traits = full._replace(
            takes=inner.takes,
            batch=inner.batch or ALL_MEMBERS,
            noise=full.noise or carried(inner, coupling.decode, coupling.encode),
            order=inner.order,
            clock=inner.clock,
            cycle_length=inner.cycle_length,
            tendency=None,
            adjoint=None,
            quadratic=False,
            dt=inner.dt,
        )
        super().__init__(model.size, traits)
        self.surrogate = surrogate
        self._limits = inner.limits

    def advance(self, states: Array, **keywords: Any) -> Array:
        coupling = self.surrogate.coupling
        latent = coupling.encode(states)
        if self._limits:
            latent = self._limits.clip(latent)
        return coupling.decode(self.surrogate.model.advance(latent, **keywords))


class Nested:
    """The coupling between two reduced spaces that are both coupled to the full one."""

    def __init__(self, finer: Coupling, coarser: Coupling) -> None:
        self.finer, self.coarser = finer, coarser
        self.linear = finer.linear and coarser.linear
        self.affine = is_affine(finer) and is_affine(coarser)

    def encode(self, states: Array) -> Array:
        return self.coarser.encode(self.finer.decode(states))

    def decode(self, latent: Array) -> Array:
        return self.finer.encode(self.coarser.decode(latent))


def lift(surrogate: Surrogate, model: Forecaster) -> Surrogate:
    """Keep a surrogate's members in the full space of ``model``, as MFEnKF(NN) does.

    Args:
        surrogate: A surrogate of ``model``, with the forecast M.
        model: The full-order model.

    Returns:
        A `Surrogate` whose coupling is the identity, and whose forecast is φ ∘ M ∘ θ.

    Examples:
        >>> import mfenkf, numpy as np
        >>> model = mfenkf.lorenz96()
        >>> lift(mfenkf.POD(np.eye(28, 40)).surrogate(model), model).model.size
        40
    """
    return Surrogate(Identity(), Lifted(surrogate, model))


def telescope(*surrogates: Surrogate) -> list[Surrogate]:
    """Chain surrogates of one full model, finest first, so that each couples to the one above.

    Args:
        surrogates: Each is coupled to the full model.

    Returns:
        A hierarchy for `MFEnKF`, which then takes one ancillary ensemble for each.

    Examples:
        >>> import mfenkf, numpy as np
        >>> model = mfenkf.lorenz96()
        >>> levels = telescope(*(mfenkf.POD(np.eye(r, 40)).surrogate(model) for r in (28, 14)))
        >>> levels[1].coupling.encode(np.ones((3, 28))).shape
        (3, 14)
    """
    nested = (
        Surrogate(Nested(finer.coupling, coarser.coupling), coarser.model)
        for finer, coarser in pairwise(surrogates)
    )
    return [*surrogates[:1], *nested]


def reduced(
    coupling: Coupling,
    model: Forecaster,
    tendency: Callable[..., Array],
    r: int,
    dt: float,
    steps: int,
) -> Surrogate:
    """The surrogate du/dt = ``tendency``, with the noise of ``model``.

    Its members stay in one batch, for they are cheap, and products round by their shape.
    """
    noise = carried(traits_of(model), coupling.encode, coupling.decode)
    return Surrogate(coupling, Model(tendency, r, dt, steps=steps, noise=noise, batch=ALL_MEMBERS))


def induced(model: Model, rate: Callable[..., Array]) -> Callable[..., Array]:
    """u ↦ ``rate(f, u)`` for the model's right-hand side f. It takes the time if f does."""
    traits = traits_of(model)
    tendency: Any = traits.tendency  # unlike the model's own, it keeps to the limits
    if "time" in traits.takes:
        return lambda latent, time: rate(partial(tendency, time=time), latent)
    return partial(rate, tendency)


def carried(other: Traits, here: Map, there: Map) -> Noise | None:
    """Another space's noise η as this one feels it: θ(φ(u) + η) - θ(φ(u)), if θ maps ``here``."""
    noise, limits = other.noise, other.limits
    if noise is None:
        return None

    def draw(members: Array, rng: np.random.Generator) -> Array:
        states = there(members)
        drawn = noise(limits.clip(states) if limits else states, rng)
        felt: Array = here(states + drawn) - here(states)
        return felt

    return draw
