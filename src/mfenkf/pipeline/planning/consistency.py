"""Settings that are each valid, but cannot work together or with the model."""

from collections.abc import Iterator, Sequence

import numpy as np

from mfenkf.errors import ConfigError
from mfenkf.models.model import Model
from mfenkf.models.sampling import spin_up
from mfenkf.models.traits import traits_of
from mfenkf.pipeline.experiment import Sweep
from mfenkf.pipeline.observing import load_observer
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.settings.cheaper import cheaper_model
from mfenkf.settings.loading import blaming
from mfenkf.settings.validation import suggestion

_TRIAL_CYCLES = 3  # enough to expose a wildly unstable time step
_TRIAL_STATES = 8


class Consistency:
    """Each check yields one line for each problem that it finds."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.config, self.model = plan, plan.config, plan.model
        self.tabulated_surrogates: Sequence[str] = plan.energy.surrogates
        observing = self.config.observations
        self.observer = load_observer(
            observing, self.model, self.config.model.file, observing.variance
        )

    def general(self) -> Iterator[str]:
        section = self.config.assimilation
        if section.spinup >= section.cycles:
            yield (
                f"assimilation.spinup = {section.spinup}: must be below assimilation.cycles "
                f"({section.cycles})"
            )
        training = self.config.training
        if training.trajectory_steps % training.trajectory_stride:
            yield "training.trajectory_stride: must divide training.trajectory_steps"
        # A black box may be too costly to try here.
        trial = _TRIAL_CYCLES * self.model.cycle_length if isinstance(self.model, Model) else 0
        try:
            with blaming(f"model.name = {self.config.model.name}", self.config.model.file):
                self.observer.count(spin_up(self.model, 3, trial, np.random.default_rng(0)))
        except ConfigError as error:
            yield str(error)

    def size(self, points: int) -> Iterator[str]:
        limit = self.config.max_cells
        if points * (seeds := self.config.assimilation.seeds) > limit:
            yield (
                f"the grid has {points * seeds} cells ({points} points, assimilation.seeds = "
                f"{seeds}), but max_cells = {limit}. Shrink the grid, or raise max_cells."
            )

    def tuning(self) -> Iterator[str]:
        yield from Sweep.problems(self.plan.tuned, self)  # its inflations are yet to be found
        tuning = self.config.tuning
        spinup = self.config.assimilation.spinup
        assert tuning
        if tuning.root_seed == self.config.root_seed:
            yield f"tuning.root_seed = {tuning.root_seed}: must differ from root_seed"
        if tuning.cycles <= spinup:
            yield f"tuning.cycles = {tuning.cycles}: must exceed assimilation.spinup ({spinup})"

    def known(self, algorithm: str, where: str) -> Iterator[str]:
        if algorithm not in self.plan.algorithms:
            yield f"{where}: unknown algorithm. {suggestion(algorithm, self.plan.algorithms)}"

    def algorithm(self, algorithm: str, r: int, section: str = "") -> Iterator[str]:
        """``section`` is where the config names the two."""
        if algorithm not in self.plan.algorithms:
            yield from self.known(algorithm, f"{section}algorithms = {algorithm}")
            return
        home = f"variants.{algorithm}" if algorithm in self.config.variants else "filter"
        variant = self.plan.algorithms[algorithm]
        if (radius := variant.radius) is not None:
            if traits_of(self.model).distance is None:
                yield f"{home}.radius = {radius}: localization needs a model with a distance"
            if self.observer.locations is None and not self.observer.observes_all:
                yield f"{home}.radius = {radius}: localization needs an observer with locations"
        yield from variant.problems(home)
        levels, listed = variant.levels(variant.base, r), variant.base == "mfenkf"
        lower = f"{home}.surrogates" if listed else f"{home}.coarser_r"
        dimensions = [level.r for level in levels if level.r is not None]
        if dimensions != sorted(set(dimensions), reverse=True):
            yield (
                f"{lower}: r must fall from level to level, but is {dimensions}"
                if listed
                else f"{lower} = {dimensions[1:]}: must fall, from below {section}r = {r}"
            )
        for level in levels:
            if level.kind == "emulator":
                yield f"{lower}: the kind emulator is for frontiers and cases"
                continue
            if level.r is None:
                cheaper_model(level, self.config.model, self.model, lower)
                continue
            source = f"{section}r" if level.r == r else lower
            yield from self.dimension(source, level.r, level.kind)
            if (level.n_u or 0) < 2:
                yield (
                    f"{source} = {level.r}: leaves an ancillary ensemble of r - 3 below two "
                    f"members. Use r of at least 5, or set {home}.n_u."
                )
        if variant.filter or variant.trains_its_own:
            yield from self._own_code(algorithm, dimensions, home)

    def _own_code(self, algorithm: str, dimensions: list[int], key: str) -> Iterator[str]:
        """Its module imports the filters, and for a network torch, so only such variants pay."""
        from mfenkf.pipeline.planning import own_code

        variant = self.plan.algorithms[algorithm]
        rng = np.random.default_rng(0)
        states = spin_up(self.model, _TRIAL_STATES, 0, rng)
        if variant.filter:
            given = self.model, states, self.observer
            yield from own_code.filter_problems(variant, variant.filter, key, *given)
        training = variant.training or self.config.training
        for r in dimensions if variant.trains_its_own else ():
            if r <= self.model.size:
                many = np.resize(states, (r + _TRIAL_STATES, self.model.size))
                many = traits_of(self.model).clip(
                    many + rng.normal(0, 0.1 * states.std(), many.shape)
                )
                yield from own_code.training_problems(variant, key, self.model, many, r, training)

    def dimension(self, key: str, r: int, kind: str) -> Iterator[str]:
        limits = {
            "the model's size": self.model.size,
            "snapshots.count": self.config.snapshots.count,
            **({"pod.modes": self.config.pod.modes} if "pod" in kind else {}),
        }
        name = min(limits, key=limits.__getitem__)
        if not 1 <= r <= limits[name]:
            yield f"{key} = {r}: must be from 1 to {name} ({limits[name]})"
