"""One rival of a frontier against a truth, with a stopwatch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import observer_through, pooled, score
from mfenkf.files import netcdf
from mfenkf.files.couplings import load_coupling
from mfenkf.filters.base import Filter
from mfenkf.filters.building import build_filter
from mfenkf.filters.ensemble import anomalies, recentre
from mfenkf.models.limits import Limits
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import Declared, traits_of
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.frontier import Knobs, Setting
from mfenkf.pipeline.frontier_observing import field_entries, frontier_observer, observed_entries
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.settings.cheaper import cheaper_model
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import load_model
from mfenkf.surrogates.coupling import Coupling, Surrogate

Truth = Mapping[str, Array]

_INITIAL_ERROR = 0.5  # times that of an observation
_LOST = 10  # times the divergence threshold. Such a state would only take more and more steps.


class Outcome(NamedTuple):
    """The scores after spin-up, and the last cycle's states. NaN marks a filter that was lost.

    Attributes:
        rmse: Of the observed field, or of the whole state.
        uncertainty: The RMS of what the filter states there.
        seconds: The CPU time of a cycle: forecasts, analysis, estimate and uncertainty.
        field_rmse: For each field of the model.
        field_uncertainty: Likewise.
    """

    rmse: float
    uncertainty: float
    seconds: float
    field_rmse: Array
    field_uncertainty: Array
    last_analysis: Array
    last_uncertainty: Array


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


class Twin:
    """The models of a setting. ``reductions`` are the files that `FrontierPlan` names for it."""

    def __init__(self, setting: Setting, *reductions: str) -> None:
        self.setting = setting
        self.model = load_model(setting.model)
        self._reductions = reductions
        self.surrogates: list[Surrogate] = []
        for level in setting.method.cheaper:
            above = self.surrogates[-1].model if self.surrogates else self.model
            self.surrogates.append(self._surrogate(level, above))
        self.alone = self.surrogates.pop() if setting.method.alone else None

    def run(self, knobs: Knobs, seed: int, truth: Truth) -> Outcome:
        """The setting's own filter."""
        method = self.method(knobs)
        return self.measure(method, self.setting.sizes, seed, truth, knobs.variance_factor)

    def method(self, knobs: Knobs) -> Filter:
        setting = self.setting
        options: Any = replace(setting.method.options.sized(setting.n_x), radius=knobs.radius)
        if self.surrogates:
            weights = [knobs.control_weight if size > 1 else 1 for size in setting.sizes[:-1]]
            options = replace(options, control_weight=weights)
        model = self.alone.model if self.alone else self.model
        base = setting.method.base
        return build_filter(
            base, vars(options) | {"alpha": knobs.alpha}, model, self.surrogates, chained=True
        )

    def measure(
        self,
        method: Filter,
        sizes: Sequence[int],
        seed: int,
        truth: Truth,
        variance_factor: float = 1.0,
    ) -> Outcome:
        """Score any filter, with ``sizes`` members of each fidelity."""
        setting = self.setting
        scored = observed_entries(setting, self.model)
        rng = stream(setting.root_seed, f"{setting.frontier} members", seed)
        principal, *ancillary = self.members(truth, sizes, rng)
        observer = self.observer(variance_factor)
        alone = self.alone.coupling if self.alone else None
        if alone:
            principal = alone.encode(principal)
            observer = observer_through(observer, self.model, alone)

        scores = score(
            method,
            method.start(principal, ancillary),
            truth["truth"],
            self.observations(truth),
            observer,
            rng,
            extras=["uncertainty"],
            alone=alone,
            is_lost=lambda miss: pooled(miss[scored], 0) > _LOST * setting.divergence_threshold,
        )
        assert scores.uncertainty is not None
        assert scores.seconds is not None

        def by_field(series: Array) -> Array:
            entries = field_entries(self.model).values()
            return np.array([pooled(series[:, each], setting.spinup) for each in entries])

        return Outcome(
            rmse=pooled(scores.misses[:, scored], setting.spinup),
            uncertainty=pooled(scores.uncertainty[:, scored], setting.spinup),
            seconds=float(scores.seconds[setting.spinup :].mean()),
            field_rmse=by_field(scores.misses),
            field_uncertainty=by_field(scores.uncertainty),
            last_analysis=truth["truth"][-1] + scores.misses[-1],
            last_uncertainty=scores.uncertainty[-1],
        )

    def observer(self, variance_factor: float = 1.0) -> Observer:
        """Of the full model."""
        variance = self.setting.variance * variance_factor
        return frontier_observer(self.setting, self.model, self.setting.model.file, variance)

    def observations(self, truth: Truth) -> Array:
        exact = self.observer().observe(truth["truth"])
        noisy: Array = exact + self.setting.variance**0.5 * truth["noise"]
        return noisy

    def members(self, truth: Truth, sizes: Sequence[int], rng: np.random.Generator) -> list[Array]:
        """The first ensemble of each fidelity, in the space of the full model."""
        pool = truth["pool"]
        if self.setting.start == "prior":
            return [each.copy() for each in np.split(pool, list(accumulate(sizes)))[:-1]]
        # The error of the first guess, and the spread round it, have the climate's covariance.
        climate = anomalies(pool)
        variance = self.observer().variances.mean()
        climate *= _INITIAL_ERROR * (variance * self.model.size) ** 0.5 / np.linalg.norm(climate)
        guess = pool[-1] + rng.standard_normal(len(pool)) @ climate
        return [recentre(rng.standard_normal((n, len(pool))) @ climate, guess) for n in sizes]

    def _surrogate(self, level: Level, above: Forecaster) -> Surrogate:
        if level.kind == "model":
            return cheaper_model(level, self.setting.model, above, "surrogates")
        modes: Any = load_coupling(self._reductions[0])
        pod: Surrogate = modes.surrogate(above)
        if level.kind == "pod":
            return pod
        network: Any = load_coupling(self._reductions[1])
        latent = network.surrogate(pod.model)
        kind = f"{self.setting.frontier}_record"
        trained = netcdf.read(self._reductions[2], kind, ("lower", "upper")).values
        confined = Confined(latent.model, Limits(trained["lower"], trained["upper"]))
        return Surrogate(Chained(pod.coupling, latent.coupling), confined)
