"""Signs that a run's figures cannot be trusted, each with its cure. None needs a truth."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.loop import Cycle
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles, spread_of
from mfenkf.models.grid import grid_of
from mfenkf.models.traits import traits_of

_EVERY = 100  # cycles between two looks, beside that at the end
_GROSS = 10.0  # expected standard deviations of an innovation
_MOSTLY_SOUND = 0.9  # of the innovations lie within 3 of those, or else the filter is to blame
_FEWEST_VALUES = 20
_COLLAPSED = 0.02  # of a parameter's first spread
_FEWEST_CYCLES = 50
_ASTRAY = 5.0  # times a learned surrogate's usual miss
_ASTRAY_CYCLES = 3
_MUCH_INFLATION = 1.1


class Doubts:
    """Watches the cycles of one call, and says each thing once.

    Args:
        checked: Whether the run has a background check.
    """

    def __init__(self, method: Filter, first: Ensembles, checked: bool) -> None:
        self._method = method
        self._checked = checked
        self._first = (
            method.coast(first).spread(None) if method.hierarchy else spread_of(first.principal)
        )
        self._said: set[str] = set()
        self._cycles = 0
        self._values = 0
        self._sound = 0
        self._gross = 0
        self._misses: deque[float] = deque(maxlen=_ASTRAY_CYCLES)

    def after(
        self, cycle: Cycle[Any], used: Array, miss: float, lost: bool, last: bool
    ) -> Iterator[str]:
        """``used`` are the standardized innovations, and ``miss`` is the `surrogate_miss`."""
        self._cycles += 1
        if not (self._checked or lost):
            self._count(used)
        found = {}
        if not np.isnan(miss):
            self._misses.append(miss)
            found["surrogate"] = self._strayed(cycle.step.cycle)
        if last or not self._cycles % _EVERY:
            found |= {"gross": self._gross_errors(), "collapsed": self._collapsed(cycle)}
        for kind, warning in found.items():
            if warning and kind not in self._said:
                self._said.add(kind)
                yield warning

    def _count(self, used: Array) -> None:
        self._values += len(used)
        if used.dot(used) < _GROSS**2:  # as in most cycles of a small model
            self._sound += len(used)
        else:
            self._sound += int(np.sum(np.abs(used) < 3))
            self._gross += int(np.sum(np.abs(used) > _GROSS))

    def _gross_errors(self) -> str:
        sound = self._values >= _FEWEST_VALUES and self._sound >= _MOSTLY_SOUND * self._values
        if not (self._gross and sound):
            return ""
        return (
            f"{self._gross:,} of {self._values:,} observations lay more than {_GROSS:g} standard "
            "deviations from their forecast, and were assimilated. If they are gross errors, they "
            "spoil the analysis: background_check=4 rejects them. If they are real, the model "
            "needs more noise."
        )

    def _collapsed(self, cycle: Cycle[Any]) -> str:
        """Of parameters: what the model leaves as it is, beside what it changes."""
        if self._cycles < _FEWEST_CYCLES:
            return ""
        pairs = zip(cycle.forecast.principal, cycle.before.principal, strict=True)
        fixed = np.all([np.isclose(*pair, 2e-7, 0) for pair in pairs], axis=0)
        if fixed.all() or not fixed.any():
            return ""
        collapsed = fixed & (cycle.analysis.uncertainty < _COLLAPSED * self._first)
        names = [f"variable {index}" for index in np.flatnonzero(collapsed)[:3]]
        if grid := grid_of(self._method.model):
            fields = grid.fields.items()
            names = [name for name, field in fields if collapsed[field.entries].mean() > 0.5]
        if not names:
            return ""
        inflate = "" if self._method.adaptive else 'use inflation="adaptive", or '
        return (
            f"the uncertainty of the parameters {', '.join(names)} has collapsed to under "
            f"{_COLLAPSED:.0%} of their first spread, so they have stopped learning. Unless the "
            f"model is perfect, do not trust it: {inflate}give them a little noise."
        )

    def _strayed(self, cycle: int) -> str:
        if len(self._misses) < _ASTRAY_CYCLES or min(self._misses) < _ASTRAY:
            return ""
        return (
            f"the learned surrogate has left what it learned by cycle {cycle}: its control members "
            f"miss the model's by {min(self._misses):.0f} times as much as on its held-out pairs. "
            "The uncertainty may be wrong. Run `emulate` again on these conditions, and tell it "
            "the forcing."
        )


def can_stray(method: Filter) -> bool:
    """Whether its first surrogate knows how well it should do."""
    return bool(method.hierarchy) and hasattr(method.hierarchy[0].coupling, "miss")


def surrogate_miss(method: Filter, forecast: Ensembles) -> float:
    """How far the control members ended from the principal ones, over what is usual."""
    if not can_stray(method):
        return np.nan
    coupling: Any = method.hierarchy[0].coupling
    return float(coupling.miss(forecast.principal, forecast.control[0]))


def missing_model_error(method: Filter, state: Ensembles) -> str:
    """A warning for a forecast from ``state``, if the analyses leaned on their inflation."""
    alpha = max(method.alphas(state))
    noisy = traits_of(method.model).noisy
    if alpha <= _MUCH_INFLATION or (noisy and method.hierarchy):  # there α also makes up for w
        return ""
    return (
        f"the analyses needed an inflation of {alpha:.2f}. If that stands for an error of the "
        "model, this forecast leaves it out, and its uncertainty is too small. Give the model "
        f"{'more ' if noisy else ''}noise, whose size `tune` chooses among versions of it, and "
        "check the coverage with `hindcast`."
    )
