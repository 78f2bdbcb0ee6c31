"""A frontier's rival as a twin experiment: its surrogates, its first members, and its knobs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.files import netcdf
from mfenkf.files.couplings import load_checked
from mfenkf.filters.ensemble import anomalies, recentre
from mfenkf.models.limits import Limits
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import Declared, traits_of
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.frontier import Knobs, Setting
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.jobs.twin import Outcome, Realization, Stored, Twin
from mfenkf.pipeline.observing import entries_of, load_observer, scaled
from mfenkf.settings.cheaper import cheaper_model
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import load_model
from mfenkf.surrogates.coupling import Coupling, Surrogate, lift
from mfenkf.training.loading import load_coupling

_INITIAL_ERROR = 0.5  # times that of an observation
_LOST = 10  # times the divergence threshold. Such a state would only take more and more steps.


def rival_twin(setting: Setting, *reductions: str) -> Twin:
    """``reductions`` are the files that `FrontierPlan` names for it."""
    model = load_model(setting.model)
    observer = scaled(load_observer(setting, model, setting.model.file), setting.variance)
    surrogates: list[Surrogate] = []
    for level in setting.method.cheaper:
        above = surrogates[-1].model if surrogates else model
        surrogates.append(_surrogate(level, setting, above, reductions))
    alone = surrogates.pop() if setting.method.alone else None
    if alone and setting.emulation:  # in the model's space, where a taper can act
        alone = lift(alone, model)
    return Twin(
        model=model,
        observer=observer,
        surrogates=surrogates,
        chained=True,
        alone=alone,
        base=setting.method.base,
        options=setting.method.options,
        ancillary_sizes=setting.sizes[1:],
        realize=partial(_from_the_pool, setting, observer),
        spinup=setting.spinup,
        threshold=setting.divergence_threshold,
        lost_above=_LOST * setting.divergence_threshold,
        scored=entries_of(model, setting.observed_field),
        extras=["uncertainty"],
    )


def run_rival(twin: Twin, n_x: int, knobs: Knobs, seed: int, stored: Stored) -> Outcome:
    """The twin's own filter, with these knobs."""
    method = twin.method(n_x, **options_of(knobs, twin.sizes(n_x)))
    assuming = replace(twin, observer=scaled(twin.observer, knobs.variance_factor))
    return assuming.run(method, twin.sizes(n_x), seed, stored)


def options_of(knobs: Knobs, sizes: Sequence[int]) -> dict[str, Any]:
    """A single member has no spread to keep, and takes the control weight 1."""
    weights = [knobs.control_weight if size > 1 else 1 for size in sizes[:-1]]
    return {"alpha": knobs.alpha, "radius": knobs.radius, "control_weight": weights}


def first_members(
    start: str, observer: Observer, pool: Array, sizes: Sequence[int], rng: np.random.Generator
) -> list[Array]:
    """Of each fidelity, as `World` describes for that ``start``."""
    if start == "prior":
        return [each.copy() for each in np.split(pool, list(accumulate(sizes)))[:-1]]
    # The error of the first guess, and the spread round it, have the climate's covariance.
    climate = anomalies(pool)
    variance = observer.variances.mean()
    climate *= _INITIAL_ERROR * (variance * pool.shape[1]) ** 0.5 / np.linalg.norm(climate)
    guess = pool[-1] + rng.standard_normal(len(pool)) @ climate
    return [recentre(rng.standard_normal((n, len(pool))) @ climate, guess) for n in sizes]


def observations_of(stored: Stored, observer: Observer, variance: float) -> Array:
    """One truth serves every R, for it holds the errors for a ``variance`` of 1."""
    observations: Array = observer.observe(stored["truth"]) + variance**0.5 * stored["noise"]
    return observations


def _from_the_pool(
    setting: Setting, observer: Observer, stored: Stored, sizes: Sequence[int], seed: int
) -> Realization:
    rng = stream(setting.root_seed, f"{setting.frontier} members", seed)
    members = first_members(setting.start, observer, stored["pool"], sizes, rng)
    observations = observations_of(stored, observer, setting.variance)
    return Realization(stored["truth"], observations, members, rng)


def _surrogate(
    level: Level, setting: Setting, above: Forecaster, reductions: Sequence[str]
) -> Surrogate:
    if level.kind == "model":
        return cheaper_model(level, setting.model, above, "surrogates")
    if setting.emulation:
        own = setting.emulation.functions(setting.model.file, "emulators")
        emulator = load_coupling(reductions[0], own["network"])
        learned: Surrogate = emulator.surrogate(above, own["forcing"])
        return learned
    modes: Any = load_checked(reductions[0], None)
    pod: Surrogate = modes.surrogate(above)
    if level.kind == "pod":
        return pod
    network: Any = load_checked(reductions[1], None)
    latent = network.surrogate(pod.model)
    trained = netcdf.read(reductions[2], f"{setting.frontier}_record", ("lower", "upper")).values
    confined = Confined(latent.model, Limits(trained["lower"], trained["upper"]))
    return Surrogate(Chained(pod.coupling, latent.coupling), confined)


class Chained(NamedTuple):
    """An autoencoder of POD coefficients, as a coupling to the full space."""

    pod: Coupling
    autoencoder: Coupling
    linear: bool = False

    def encode(self, states: Array) -> Array:
        return self.autoencoder.encode(self.pod.encode(states))

    def decode(self, latent: Array) -> Array:
        return self.pod.decode(self.autoencoder.decode(latent))


class Confined(Declared):
    """A model that declares ``limits``, within which every analysis then leaves its members.

    An autoencoder's members need them. Far from the snapshots its decoder is flat, so that no
    observation brings back a member that strayed there, and that one drags the others after it.
    """

    def __init__(self, model: Forecaster, limits: Limits) -> None:
        self.size = model.size
        self.advance = model.advance
        self.traits = traits_of(model)._replace(limits=limits)
