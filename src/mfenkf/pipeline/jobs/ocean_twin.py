"""One filter on the ocean, with a stopwatch."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import pooled
from mfenkf.files import netcdf
from mfenkf.files.couplings import load_coupling
from mfenkf.filters.base import Filter
from mfenkf.filters.cycling import analyses
from mfenkf.filters.enkf import EnKF
from mfenkf.filters.ensemble import Ensembles, anomalies, recentre
from mfenkf.filters.letkf import LETKF
from mfenkf.filters.localization import Localization
from mfenkf.filters.multifidelity import MFEnKF
from mfenkf.models.ocean import ocean
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.ocean import Fidelity, Knobs, Setting, Truth
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.surrogates.cheaper import couple
from mfenkf.surrogates.coupling import Coupling, Surrogate

_INITIAL_ERROR = 0.5  # times that of an observation
_LOST = 10  # times the divergence threshold. Such a flow would only take more and more steps.


class Outcome(NamedTuple):
    """The scores after spin-up, and the last day's maps. NaN marks a filter that was lost."""

    rmse: float
    uncertainty: float
    seconds: float
    analysis_map: Array
    uncertainty_map: Array


class Chained(NamedTuple):
    """An autoencoder of POD coefficients, as a coupling to the full space."""

    pod: Coupling
    autoencoder: Coupling
    linear: bool = False

    def encode(self, states: Array) -> Array:
        return self.autoencoder.encode(self.pod.encode(states))

    def decode(self, latent: Array) -> Array:
        return self.pod.decode(self.autoencoder.decode(latent))


def read_truth(path: str, stage: Truth) -> dict[str, Array]:
    return netcdf.read(path, "ocean_truth", settings=stage.plain()).values


class Twin:
    """``reductions`` are the files of `Method.reductions`."""

    def __init__(self, setting: Setting, *reductions: str) -> None:
        self.setting, self.full = setting, ocean(setting.width)
        self.model = ocean(setting.method.width or setting.width)
        self.own = couple(self.full, self.model).coupling  # to the grid that the filter runs on
        self.reductions: list[Any] = [load_coupling(path) for path in reductions]
        self.surrogates: list[Surrogate] = []
        for level in setting.method.levels:
            self.surrogates.append(self._surrogate(level))

    def run(self, knobs: Knobs, seed: int, truth: Mapping[str, Array]) -> Outcome:
        """Time all of a cycle: forecasts, analysis, and the estimate with its uncertainty."""
        setting, states, stations = self.setting, truth["truth"], truth["stations"]
        method, rng = self._filter(knobs), stream(setting.root_seed, "ocean members", seed)
        observer = self._observer(stations, setting.variance * knobs.variance_factor)
        y = states[:, stations] + setting.variance**0.5 * truth["noise"]
        days = analyses(method, self._start(method, truth["past"], rng), y, observer, rng)

        error, stated, seconds = np.full((3, len(y)), np.nan)
        maps = np.full((2, self.full.size), np.nan)
        with np.errstate(all="ignore"):
            start = time.process_time()
            for day, analysis in enumerate(days):
                estimate, uncertainty = self.own.decode(analysis.estimate), analysis.uncertainty
                seconds[day] = time.process_time() - start
                error[day], stated[day] = pooled(estimate - states[day], 0), pooled(uncertainty, 0)
                if error[day] > _LOST * setting.divergence_threshold:
                    break
                if day == len(y) - 1:
                    maps[:] = estimate, self.own.decode(uncertainty)
                start = time.process_time()
        rmse, stated_rms = (pooled(series, setting.spinup) for series in (error, stated))
        return Outcome(rmse, stated_rms, seconds[setting.spinup :].mean(), *maps)

    def _surrogate(self, level: Fidelity) -> Surrogate:
        if level.width:
            above: Any = self.surrogates[-1].model if self.surrogates else self.model
            return couple(above, ocean(level.width))
        galerkin: Surrogate = self.reductions[0].surrogate(self.model)
        if level.kind == "pod":
            return galerkin
        latent = self.reductions[1].surrogate(galerkin.model)
        return Surrogate(Chained(galerkin.coupling, latent.coupling), latent.model)

    def _filter(self, knobs: Knobs) -> Filter:
        method = self.setting.method
        localization = Localization(knobs.radius, "gaussian", method.patch, "float32")
        shared: dict[str, Any] = {"inflation": knobs.alpha, "localization": localization}
        if method.base == "letkf":
            return LETKF(self.model, **shared)
        if not self.surrogates:
            return EnKF(self.model, update="deterministic", **shared)
        return MFEnKF(
            self.model,
            self.surrogates,
            update="deterministic",
            ancillary_inflation=knobs.alpha,
            control_weight=[knobs.control_weight if n > 1 else 1 for n in self.setting.sizes[:-1]],
            analysis_level=0 if method.reductions else 1,
            **shared,
        )

    def _observer(self, stations: Array, variance: float) -> Observer:
        """A coarser grid alone is observed through its sine series, H φ."""
        if not self.setting.method.width:
            return Observer(stations, variance)
        points = np.zeros((len(stations), self.full.size))
        points[np.arange(len(stations)), stations] = 1
        # Sines are orthogonal on both grids, so φᵀ is θ times the ratio of the cells' areas.
        areas = ((self.full.basin.width + 1) / (self.model.basin.width + 1)) ** 2
        locations = self.full.basin.grid().coordinates[stations]
        return Observer(areas * self.own.encode(points), variance, locations=locations)

    def _start(self, method: Filter, past: Array, rng: np.random.Generator) -> Ensembles:
        """Members round a first guess. Its error and their spread have the climate's covariance."""
        climate = anomalies(past)
        climate *= _INITIAL_ERROR * (self.setting.variance * self.full.size) ** 0.5
        climate /= np.linalg.norm(anomalies(past))
        guess = past[-1] + rng.standard_normal(len(past)) @ climate
        principal, *ancillary = (
            recentre(rng.standard_normal((count, len(past))) @ climate, guess)
            for count in self.setting.sizes
        )
        return method.start(self.own.encode(principal), ancillary)
