"""What all filters share: their settings, and the steps of an analysis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from mfenkf.arrays import Array, check_choice
from mfenkf.filters.adaptation import MARGIN
from mfenkf.filters.calibration import Calibration, ratio
from mfenkf.filters.ensemble import (
    Carried,
    Ensembles,
    Moments,
    anomalies,
    deviation,
    mean,
    moments,
    spread_of,
    variance,
)
from mfenkf.filters.evidence import only_where
from mfenkf.filters.gain import Gain, global_gain, kalman
from mfenkf.filters.inflation import ADAPTIVE, Inflation, check_inflation
from mfenkf.filters.localization import LocalGain, Localization
from mfenkf.filters.patches import Patches
from mfenkf.filters.spanning import Spanning
from mfenkf.filters.stages import Analysis, Change, Earlier, Posterior, Prior, Update
from mfenkf.filters.tapering import Tapering
from mfenkf.filters.threads import borrowed_threads
from mfenkf.filters.total_variate import Stack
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
        return Ensembles(levels, self._inflation.after_forecast(state, levels))

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        """Assimilate ``y``, which has no gaps, into a forecast."""
        stack = self._stack(state)
        with self._threads(stack):
            prior = self._predict(stack, self._inflation.apply(state, stack, observer), observer)
            carried, informed = self._inflation.learn(state.carried, prior, y, observer)
            gain = only_where(informed, self._gain(prior.prediction.anomalies, observer))
            innovations = self._innovations(prior, y, observer, rng)
            update = Update(gain, innovations, y[None] - prior.prediction.mean)
            moved = self._update(prior, update)
            posterior = self._constrain(stack, moved)
        change = None
        if self._calibration:
            factors = partial(self._inflation.factors, state.carried, observer)
            change = Change(prior.members, moved.members, factors)
        alphas = self.alphas(state)
        return self._outcome(stack, posterior, carried, alphas, prior.prediction, update, change)

    def analyse_in_place(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        """`analyse`, for a caller who gives up the forecast. A filter may then write over it."""
        return self.analyse(state, y, observer, rng)

    def coast(self, state: Ensembles) -> Analysis:
        """End a cycle that has no observations."""
        stack = self._stack(state)
        posterior = self._constrain(stack, self._posterior(stack, state.levels))
        return self._outcome(stack, posterior, state.carried, (1.0,) * len(self._inflations))

    def expect(self, state: Ensembles, observer: Observer) -> Moments:
        """What a forecast, once inflated, expects of the observations."""
        stack = self._stack(state)
        with self._threads(stack):
            inflated = self._inflation.apply(state, stack, observer)
            return self._predict(stack, inflated, observer).prediction

    def calibrate(self, before: Ensembles, forecast: Ensembles, analysis: Analysis) -> Analysis:
        """Make the ``analysis`` state its real error, where that is not its members' spread."""
        if self._calibration is None:
            return analysis
        return self._calibration.calibrated(self._stack(before), before, forecast, analysis)

    def alphas(self, state: Ensembles) -> tuple[float, ...]:
        """The α of the next analysis: (α,), or with surrogates (α_X, α_U)."""
        return self._inflation.alphas(state.carried)

    def in_model_space(self, state: Ensembles) -> Array:
        """The members of all fidelities, decoded: X, φ(Û), φ(U), and so on."""
        return self._stack(state).in_space(state.levels, 0)

    def remember(self, analysis: Analysis) -> Earlier:
        """What `revise` needs of an analysis."""
        members = self._stack(analysis.state).in_space(analysis.state.levels, self._gain_level)
        return Earlier(members, analysis.estimate, analysis.uncertainty)

    def revise(self, earlier: Earlier, update: Update, state: Ensembles) -> Earlier:
        """Apply to an earlier analysis the ``update`` that has since led to ``state``."""
        stack = self._stack(state)
        members, estimate = self._revised(stack, earlier, update)
        share = None
        if self._calibration:
            stated = stack.move(earlier.uncertainty[None], 0, self._gain_level)[0] ** 2
            share = ratio(stated, variance(stack.state_anomalies(earlier.members)))
            share = self._calibration.after_update(stack, earlier.members, members, share)
        return Earlier(members, estimate, self._spread(stack, lambda: members, share))

    def _revised(self, stack: Stack, earlier: Earlier, update: Update) -> tuple[Array, Array]:
        """Its members and its estimate."""
        members = earlier.members + update.gain(anomalies(earlier.members), update.innovations)
        return members, mean(members)

    def _predict(self, stack: Stack, levels: Sequence[Array], observer: Observer) -> Prior:
        """Observe the members."""
        (members,) = levels
        predicted = observer.completed(self._observe(members, observer))
        state = moments(members)
        prediction = state if observer.observes_all else moments(predicted)
        return Prior(stack, levels, members, state, predicted, prediction)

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
        return self._posterior(prior.stack, [prior.members + moves])

    def _constrain(self, stack: Stack, posterior: Posterior) -> Posterior:
        """Bring the members within the model's limits."""
        if (limits := self._limits[0]) is None:
            return posterior
        members, limited = limits.confine(posterior.levels[0])
        confined = self._posterior(stack, [members])
        return confined._replace(mean=limits.clip(confined.mean), limited=limited)

    def _outcome(
        self,
        stack: Stack,
        posterior: Posterior,
        carried: Carried,
        alphas: tuple[float, ...],
        prediction: Moments | None = None,
        update: Update | None = None,
        change: Change | None = None,
    ) -> Analysis:
        levels, estimate, members, unconverged, limited = posterior
        return Analysis(
            state=Ensembles(levels, carried),
            estimate=estimate,
            spread=partial(self._spread, stack, members),
            states=partial(self._states, stack, levels, estimate),
            unconverged=unconverged,
            limited=limited,
            inflation=alphas,
            prediction=prediction,
            update=update,
            change=change,
        )

    def _spread(self, stack: Stack, members: Callable[[], Array], share: Array | None) -> Array:
        """In the model's space, from members in that of the gain."""
        rows = members()
        spread = deviation(stack.state_anomalies(rows)) if self.hierarchy else spread_of(rows)
        if share is not None:
            spread *= np.sqrt(share)
        if self._gain_level:
            spread = np.abs(stack.move(spread[None], self._gain_level, 0)[0])
        return spread

    def _states(
        self, stack: Stack, levels: Sequence[Array], estimate: Array, uncertainty: Array
    ) -> Array:
        """The members' patterns, about the estimate and with the stated uncertainty."""
        deviations = stack.deviations(levels)
        spread = deviations.std(axis=0, ddof=1)
        deviations *= np.divide(uncertainty, spread, out=np.zeros_like(spread), where=spread > 0)
        deviations += estimate
        limits = self._limits[0]
        return deviations if limits is None else limits.confine(deviations)[0]

    def _observe(self, members: Array, observer: Observer) -> Array:
        """H. A function, unlike a matrix, may be undefined outside the model's limits."""
        limits = self._limits[0]
        if limits is None or observer.linear:
            return observer.observe(members)
        return observer.observe(limits.clip(members))

    def _posterior(self, stack: Stack, levels: Sequence[Array]) -> Posterior:
        (members,) = levels
        return Posterior(levels, mean(members), lambda: members)

    def _threads(self, stack: Stack) -> AbstractContextManager[object]:
        """Keep the cores free for a gain that has threads of its own."""
        if self._local is None:
            return nullcontext()
        return borrowed_threads(self._local.most_threads(sum(stack.sizes)))

    def _stack(self, state: Ensembles) -> Stack:
        rows = tuple(map(len, state.levels))
        if rows not in self._stacks:
            couplings = [surrogate.coupling for surrogate in self.hierarchy]
            self._stacks[rows] = Stack(couplings, state.sizes, self._weights)
        return self._stacks[rows]

    @cached_property
    def _stacks(self) -> dict[tuple[int, ...], Stack]:
        return {}

    @cached_property
    def _weights(self) -> tuple[float, ...]:
        """The control weight w of each surrogate."""
        return ()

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
    def _halves(self) -> bool:
        """Whether the anomalies get only half of the gain."""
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
    def _inflation(self) -> Inflation:
        return Inflation(
            self._inflations,
            self.model,
            self._local,
            gained=self.models[self._gain_level],
            level=self._gain_level,
            margin=self._margin,
            perturbed=self._perturbs,
        )

    @cached_property
    def _calibration(self) -> Calibration | None:
        inflated = any(setting != 1 for setting in self._inflations)
        if not (self._halves or (inflated and self.hierarchy)):
            return None
        return Calibration(
            level=self._gain_level,
            halved=self._halves,
            adaptive=self.adaptive,
            inflated=inflated,
            noisy=traits_of(self.model).noisy,
        )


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

    @property
    def _halves(self) -> bool:
        return self.update == "deterministic"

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
