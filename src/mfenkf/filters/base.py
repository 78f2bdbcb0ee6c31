"""What all filters share: their settings, and the steps of an analysis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mfenkf.arrays import Array, check_choice
from mfenkf.filters.adaptive import Adapter
from mfenkf.filters.ensemble import (
    Carried,
    Ensembles,
    Moments,
    anomalies,
    deviation,
    inflate,
    mean,
    moments,
    stretching,
)
from mfenkf.filters.gain import Gain, global_gain, kalman
from mfenkf.filters.inflation import ADAPTIVE, MARGIN, check_inflation
from mfenkf.filters.localization import LocalGain, Localization
from mfenkf.filters.patches import Patches
from mfenkf.filters.spanning import Spanning
from mfenkf.filters.stages import Analysis, Earlier, Posterior, Prior, Update
from mfenkf.filters.tapering import Tapering
from mfenkf.filters.threads import borrowed_threads
from mfenkf.filters.upkeep import Upkeep
from mfenkf.models.forecast import Step, forecast
from mfenkf.models.limits import Limits
from mfenkf.models.model import Forecaster, check_forecaster
from mfenkf.models.traits import traits_of
from mfenkf.observations.observer import Observer
from mfenkf.surrogates.coupling import Surrogate

UPDATES = ("perturbed", "deterministic")


@dataclass(frozen=True)
class Filter:
    """The settings that every filter has, and its cycle.

    A filter does not change as it runs: `start` makes a state, and `forecast` and `analyse` each
    give the next. A subclass says which innovations move the members, in `_innovations`.

    Attributes:
        model: The full-order model.
        inflation: α, applied to the prior of each cycle that has observations, or ``"adaptive"``.
        localization: Fades each observation's effect with the model's ``distance``.
    """

    fewest_members: ClassVar[int] = 2
    _solver = staticmethod(kalman)

    model: Forecaster
    _: KW_ONLY
    inflation: float | str = 1.0
    localization: Localization | None = None

    def __post_init__(self) -> None:
        check_forecaster("model", self.model)
        check_inflation("inflation", self.inflation)
        if self.localization is not None:
            if not isinstance(self.localization, Localization):
                raise ValueError(f"localization must be a Localization, not {self.localization!r}")
            if traits_of(self.model).distance is None:
                raise ValueError("localization needs a model with a distance")

    @cached_property
    def hierarchy(self) -> tuple[Surrogate, ...]:
        """The lower fidelities ℓ = 1, ..., L."""
        return ()

    @cached_property
    def models(self) -> list[Forecaster]:
        """The model of each fidelity, finest first."""
        return [self.model, *(surrogate.model for surrogate in self.hierarchy)]

    @cached_property
    def adaptive(self) -> bool:
        """Whether an inflation follows the innovations."""
        return ADAPTIVE in self._inflations

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        """Build the filter's state from members in the full space."""
        if len(ancillary):
            name = type(self).__name__
            raise ValueError(f"ancillary is for multifidelity filters: the {name} takes none")
        return Ensembles([ensemble])

    def forecast(self, state: Ensembles, step: Step) -> Ensembles:
        """Advance by one cycle."""
        levels = forecast(self.models, state.levels, state.sizes, step)
        if self._upkeep is None:
            return Ensembles(levels, state.carried)
        level = self._gain_level
        carried = self._upkeep.watch(state.carried, state.levels[level], levels[level])
        return Ensembles(levels, carried)

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        """Assimilate ``y``, which has no gaps, into a forecast."""
        alphas = self._alphas(state)
        with self._threads(state):
            inflated = self._inflate(state.levels, self._factors(state, alphas, observer))
            prior = self._predict(inflated, observer)
            gain = self._gain(prior.prediction.anomalies, observer)
            innovations = self._innovations(prior, y, observer, rng)
            update = Update(gain, innovations, y[None] - prior.prediction.mean)
            posterior = self._constrain(self._update(prior, update))
            carried = self._adapt(state.carried, prior, y, observer)
        return Analysis.of(posterior, carried, alphas, prior.prediction, update)

    def coast(self, state: Ensembles) -> Analysis:
        """End a cycle that has no observations."""
        posterior = self._constrain(self._posterior(state.levels))
        return Analysis.of(posterior, state.carried, (1.0,) * len(self._inflations))

    def expect(self, state: Ensembles, observer: Observer) -> Moments:
        """What a forecast, once inflated, expects of the observations."""
        with self._threads(state):
            factors = self._factors(state, self._alphas(state), observer)
            return self._predict(self._inflate(state.levels, factors), observer).prediction

    def remember(self, analysis: Analysis) -> Earlier:
        """What `revise` needs of an analysis."""
        return Earlier(analysis.state.principal, analysis.estimate, analysis.uncertainty)

    def revise(self, earlier: Earlier, update: Update, state: Ensembles) -> Earlier:
        """Apply to an earlier analysis the ``update`` that has since led to ``state``."""
        moves = update.gain(anomalies(earlier.members), update.innovations)
        revised = self._posterior([earlier.members + moves])
        return Earlier(revised.levels[0], revised.mean, revised.uncertainty())

    def _threads(self, state: Ensembles) -> AbstractContextManager[object]:
        """Keep the cores free for a gain that has threads of its own."""
        if self._local is None:
            return nullcontext()
        return borrowed_threads(self._local.most_threads(sum(state.sizes)))

    def _alphas(self, state: Ensembles) -> tuple[Any, ...]:
        """The α of the next analysis, for each of `_inflations`."""
        if self._adapter is None:
            return self._inflations
        alpha = self._adapter.alpha(state.carried)
        return tuple(alpha if setting == ADAPTIVE else setting for setting in self._inflations)

    def _factors(
        self, state: Ensembles, alphas: Sequence[float], observer: Observer
    ) -> Sequence[float | Array]:
        """Each α as the variables feel it. One that adapts acts only where observations reach."""
        if self._upkeep is None:
            return alphas
        reached = self._local.reached(observer) if self._local and self.adaptive else None
        factors = []
        for setting, alpha in zip(self._inflations, alphas, strict=True):
            adapts = setting == ADAPTIVE
            local = 1 + (alpha - 1) * reached if adapts and reached is not None else alpha
            factors.append(self._upkeep.factor(state.carried, local, adapts))
        return factors

    def _inflate(self, levels: Sequence[Array], factors: Sequence[Any]) -> list[Array]:
        """Multiply each ensemble's deviations from its mean by α."""
        (members,) = levels
        if self._upkeep is None:  # α is one number, and the same in every cycle
            return [inflate(members, factors[0])]
        return [members + stretching(members, factors[0])]

    def _predict(self, levels: Sequence[Array], observer: Observer) -> Prior:
        """Observe the members."""
        return self._prior(levels, levels[0], observer, moments)

    def _gain(self, observed: Array, observer: Observer) -> Gain:
        """From the anomalies of the predicted observations to K = Σ(x, y) (Σ(y, y) + R)⁻¹."""
        if self._local is None:
            return global_gain(self._solver, observed, observer)
        return self._local.gain(observed, observer)

    def _innovations(
        self, prior: Prior, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        """d, for each member or for all."""
        raise NotImplementedError

    def _update(self, prior: Prior, update: Update) -> Posterior:
        """Xᵃ = Xᵇ + K d."""
        moves = update.gain(prior.state.anomalies, update.innovations)
        return self._posterior([prior.members + moves])

    def _constrain(self, posterior: Posterior) -> Posterior:
        """Bring the members within the model's limits."""
        if (limits := self._limits[0]) is None:
            return posterior
        members, limited = limits.confine(posterior.levels[0])
        confined = self._posterior([members])
        return confined._replace(mean=limits.clip(confined.mean), limited=limited)

    def _adapt(self, carried: Carried, prior: Prior, y: Array, observer: Observer) -> Carried:
        """Learn the next cycle's inflation from this one."""
        if self._adapter:
            carried = self._adapter.learn(carried, prior.prediction, y, observer)
        if self._upkeep:
            carried = self._upkeep.learn(carried, prior, observer)
        return carried

    def _prior(
        self,
        levels: Sequence[Array],
        members: Array,
        observer: Observer,
        moments_of: Callable[[Array], Moments],
    ) -> Prior:
        state = moments_of(members)
        predicted = self._observe(members, observer)
        prediction = state if observer.observes_all else moments_of(predicted)
        return Prior(levels, members, state, predicted, prediction)

    def _observe(self, members: Array, observer: Observer) -> Array:
        """H. A function, unlike a matrix, may be undefined outside the model's limits."""
        limits = self._limits[0]
        if limits is None or observer.linear:
            return observer.observe(members)
        return observer.observe(limits.clip(members))

    def _posterior(self, levels: Sequence[Array]) -> Posterior:
        (members,) = levels
        return Posterior(levels, mean(members), lambda: deviation(anomalies(members)))

    @cached_property
    def _inflations(self) -> tuple[float | str, ...]:
        """The settings of α: one, or with surrogates those of α_X and α_U."""
        return (self.inflation,)

    @cached_property
    def _limits(self) -> list[Limits | None]:
        return [traits_of(model).limits for model in self.models]

    @property
    def _perturbs(self) -> bool:
        """Whether the update draws random numbers."""
        return False

    @property
    def _margin(self) -> float:
        """By which share an adaptive α keeps the spread above what the innovations ask for."""
        return MARGIN

    @property
    def _gain_level(self) -> int:
        """The fidelity in whose space the gain is formed."""
        return 0

    @cached_property
    def _local(self) -> LocalGain[Any] | None:
        if self.localization is None:
            return None
        where = self.models[self._gain_level], self.localization, self.model
        tapered = self.localization.patch is None and self._solver is kalman
        local = Tapering(*where) if tapered else Patches(*where, self._solver)
        return Spanning(*where, self._solver, local) if local.extents.spanning.any() else local

    @cached_property
    def _adapter(self) -> Adapter | None:
        return Adapter(self.model, self.localization, self._margin) if self.adaptive else None

    @cached_property
    def _upkeep(self) -> Upkeep | None:
        """Without it, a fixed α applies to all variables alike."""
        placeless = np.flatnonzero(self._local.extents.placeless if self._local else ())
        return Upkeep(placeless, self._perturbs) if self.adaptive or placeless.size else None


@dataclass(frozen=True, kw_only=True)
class GainFilter(Filter):
    """A filter that moves each member by the Kalman gain times its own innovation.

    Attributes:
        update: ``"perturbed"`` observations, or the ``"deterministic"`` DEnKF update.
        centre_perturbations: Whether to remove the perturbations' sample mean.
    """

    update: str = "perturbed"
    centre_perturbations: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("update", self.update, UPDATES)

    @property
    def _perturbs(self) -> bool:
        return self.update == "perturbed"

    def _perturbations(
        self,
        predictions: Sequence[Array],
        observer: Observer,
        rng: np.random.Generator,
        scale: float = 1.0,
    ) -> list[Array]:
        """η ~ N(0, scale R) in the innovations y + η - H(x), for ensembles that share their η.

        The DEnKF takes half the deviations of H(x) for η: its mean then gets the whole gain,
        and its anomalies half of it.
        """
        if self.update == "deterministic":
            return [0.5 * (predicted - mean(predicted)) for predicted in predictions]
        noise = observer.noise(predictions[0].shape, rng)
        if scale != 1:
            noise *= scale**0.5
        if self.centre_perturbations:
            noise -= mean(noise)
        return [noise] * len(predictions)
