"""From plain settings to the parts of a twin experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.simulation import simulate
from mfenkf.assimilation.twin import Scores, score
from mfenkf.errors import ConfigError
from mfenkf.filters.base import Filter
from mfenkf.filters.localization import Localization
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.loading import describe, load_model, user_function
from mfenkf.pipeline.sizes import for_size
from mfenkf.pipeline.streams import stream

if TYPE_CHECKING:
    from mfenkf.surrogates.autoencoder import Autoencoder
    from mfenkf.surrogates.pod import POD


class Experiment:
    """The model and the observer that a job's settings describe."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings
        self.model = load_model(settings["model"])
        self.observer = self._observer(settings["observations"], settings["model"]["file"])

    def _observer(self, section: Mapping[str, Any], file: str | None) -> Observer:
        name, stride = section["observer"], section["stride"]
        if name is None:
            indices = None if stride == 1 else np.arange(0, self.model.size, stride)
            return Observer(indices, section["variance"])
        key = "observations.observer"
        if file is None:
            raise ConfigError(f"{key} = {name}: needs a model.file that defines it")
        build = user_function(file, name, key)
        try:
            observer = build(self.model)
        except Exception as error:
            raise ConfigError(f"{key} = {name}: {describe(error, file)}") from error
        if not isinstance(observer, Observer):
            raise ConfigError(f"{key} = {name}: must return an Observer")
        return observer

    def realization(self, seed: int) -> dict[str, Array]:
        """The initial state, the truth and the observations that every algorithm sees."""
        from mfenkf.models.sampling import spin_up

        rng, section = stream(self.settings["root_seed"], "truth", seed), self.settings["truth"]
        initial = spin_up(self.model, 1, section["burn_in"], rng)[0]
        truth, observations = simulate(self.model, initial, section["cycles"], self.observer, rng)
        return {"initial": initial, "truth": truth, "observations": observations}

    def build_filter(
        self, couplings: Sequence[POD | Autoencoder], alpha: float, radius: float | None
    ) -> Filter:
        """The three multifidelity algorithms are one filter with different surrogates."""
        base, options = self.settings["base"], self.settings["filter"]
        shared: dict[str, Any] = {
            "inflation": alpha,
            "update": options["update"],
            "centre_perturbations": options["centre_perturbations"],
            "localization": None if radius is None else Localization(radius, options["taper"]),
        }
        if base == "enkf":
            from mfenkf.filters.enkf import EnKF

            return EnKF(self.model, **shared)

        from mfenkf.filters.multifidelity import MFEnKF
        from mfenkf.surrogates.coupling import lift, telescope

        surrogates = [coupling.surrogate(self.model) for coupling in couplings]
        lifted = base == "mfenkf_nn"
        return MFEnKF(
            self.model,
            [lift(each, self.model) for each in surrogates] if lifted else telescope(*surrogates),
            ancillary_inflation=options["ancillary_alpha"],
            control_weight=options["control_weight"],
            perturbation_scale=options["perturbation_scale"],
            mean_adjustment=options["mean_adjustment"],
            adjustment_tolerance=options["adjustment_tolerance"],
            adjustment_iterations=options["adjustment_iterations"],
            **shared,
        )

    def radius(self, n_x: int) -> float | None:
        radius = self.settings["filter"]["radius"]
        return None if radius is None else for_size(radius, n_x)

    def run(self, method: Filter, n_x: int, seed: int, realization: Mapping[str, Array]) -> Scores:
        """Start from the truth plus noise, with the same draws for every algorithm."""
        root, scoring = self.settings["root_seed"], self.settings["assimilation"]

        def members(level: int, count: int) -> Array:
            noise = stream(root, "members", seed, level).standard_normal((count, self.model.size))
            drawn: Array = realization["initial"] + scoring["initial_spread"] * noise
            return drawn

        sizes = [n_x, *self.settings["ancillary_sizes"]]
        principal, *ancillary = (members(level, count) for level, count in enumerate(sizes))
        return score(
            method,
            method.start(principal, ancillary),
            realization["truth"],
            realization["observations"],
            self.observer,
            stream(root, "perturbations", seed),
            scoring["spinup"],
            self.settings["filter"]["scores"],
        )
