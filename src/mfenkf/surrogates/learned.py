"""Couplings together with a quadratic model that was learned for them."""

from __future__ import annotations

from typing import Any

from mfenkf.arrays import Array, as_floats, check_count, check_positive
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import traits_of
from mfenkf.surrogates.autoencoder import Autoencoder
from mfenkf.surrogates.coupling import Coupling, Surrogate, reduced
from mfenkf.surrogates.pod import POD, quadratic


class Learned:
    """A coupling whose surrogate is du/dt = a + Bu + uᵀCu, and so needs no right-hand side.

    Attributes:
        operators: (a, B, C), as `POD.quadratic_form` gives them.
        cycle_length: That of the model which it was learned from.
        steps: RK4 steps in one cycle.
        regularization: The penalty on C that gave the best held-out forecasts.
    """

    r: int
    size: int

    def __init__(
        self,
        basis: Coupling,
        operators: Any,
        cycle_length: float,
        steps: int,
        regularization: float,
    ) -> None:
        vars(self).update(vars(basis))
        a, b, c = (as_floats("operators", each) for each in operators)
        if (a.shape, b.shape, c.shape) != tuple((self.r,) * rank for rank in (1, 2, 3)):
            raise ValueError(f"operators must have {self.r} entries along each axis")
        check_positive("cycle_length", cycle_length)
        check_count("steps", steps)
        self.operators: tuple[Array, Array, Array] = a, b, c
        self.cycle_length, self.steps, self.regularization = cycle_length, steps, regularization

    def surrogate(self: Any, model: Forecaster) -> Surrogate:
        """Build the learned model, with the additive noise of ``model``."""
        if model.size != self.size:
            raise ValueError(
                f"it was learned for {self.size} variables, but model has {model.size}"
            )
        traits = traits_of(model)
        if not traits.keeps_step_with(self.cycle_length):
            raise ValueError(
                f"it was learned for cycles of {self.cycle_length:g}, "
                f"but model takes {traits.cycle_length:g}"
            )
        tendency = quadratic(*self.operators)
        return reduced(self, model, tendency, self.r, self.cycle_length / self.steps, self.steps)


class LearnedPOD(Learned, POD):
    pass


class LearnedAutoencoder(Learned, Autoencoder):
    pass
