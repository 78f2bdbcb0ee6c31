"""How good a surrogate is, before any filtering."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.altered import Altered
from mfenkf.models.forecast import Step, forecast
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.surrogates.coupling import Coupling, Surrogate


def preserved_energy(coupling: Coupling, states: Array) -> float:
    """Σ‖φ(θ(x))‖² / Σ‖x‖², the paper's Table 1. It is no error: a bad coupling can exceed 1."""
    return float(np.sum(coupling.decode(coupling.encode(states)) ** 2) / np.sum(states**2))


def reconstruction_error(coupling: Coupling, states: Array) -> float:
    """The mean square of x - φ(θ(x)), for each variable."""
    return float(np.mean((coupling.decode(coupling.encode(states)) - states) ** 2))


def left_inverse_error(coupling: Coupling, states: Array) -> float:
    """The mean square of u - θ(φ(u)) over the variance of u, so that shrinking u gains nothing."""
    latent = coupling.encode(states)
    error = np.mean((coupling.encode(coupling.decode(latent)) - latent) ** 2)
    return float(error / latent.var(axis=0).mean())


def forecast_error(surrogate: Surrogate, model: Forecaster, states: Array, cycles: int) -> Array:
    """The RMS of M(x) - φ(M_r(θ(x))) after 0, 1, ..., ``cycles`` cycles without added noise."""
    latent = surrogate.coupling.encode(states)
    quiet = Altered(model, noise=None), Altered(surrogate.model, noise=None)
    errors = np.empty(cycles + 1)
    with np.errstate(all="ignore"):
        for lead in range(cycles + 1):
            if lead:
                step = Step(lead, (lead - 1) * cycle_length(model), np.random.default_rng(lead))
                states, latent = forecast(quiet, [states, latent], [len(states), 0], step)
            errors[lead] = np.sqrt(np.mean((surrogate.coupling.decode(latent) - states) ** 2))
    return errors
