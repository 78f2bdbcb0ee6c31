"""How far observations lie from their cycles. A rule in that may show a wrong start or interval.

These are notes and no warnings, for sound observations may also be taken between the cycles.
"""

from collections.abc import Iterator

import numpy as np

from mfenkf.arrays import Array
from mfenkf.observations.clock import Clock
from mfenkf.observations.matching import Match
from mfenkf.tables import calendars

_SAMPLE = 200_000  # rows
_FEWEST_TIMES = 3  # that can show a rule
_ALIKE = 0.1  # spans are alike within this share; months differ by less
_SECONDS = {"d": 86400, "h": 3600, "min": 60}


def notes_on_lags(matched: Match) -> Iterator[str]:
    """For a new run."""
    clock = matched.clock
    rows = matched.order[: min(matched.usable.sum(), _SAMPLE)]
    if matched.spans:
        rows = rows[~matched.spans.means[rows]]
    if len(rows) < _FEWEST_TIMES:
        return
    times = _since_start(clock, matched.times.iloc[rows].to_numpy())
    lags = times - _since_start(clock, clock.times(matched.cycles[rows] + 1))
    interval = clock.step * (calendars.mean_month(clock.calendar) if clock.unit == "months" else 1)

    spacing = _spacing(times)
    if spacing and abs(spacing - interval) > _ALIKE * interval:
        farthest = np.abs(lags).max()
        pooled = spacing < interval
        yield (
            f"The observations come every {_length(spacing, clock)}, and the cycles every "
            f"{_length(interval, clock)}"
            + (f", so they lie up to {_length(farthest, clock)} from their cycle" if pooled else "")
            + ". interval must be what one cycle of the model spans."
        )
        if pooled:
            return

    alike = _with_commonest_lag(lags / interval)
    if alike.mean() >= 1 / 3 and len(np.unique(times[alike])) >= _FEWEST_TIMES:
        lag = float(np.median(lags[alike]))
        about = "about " if np.ptp(lags[alike]) > 1e-6 * interval else ""
        zoned = clock.dated and clock.calendar == calendars.STANDARD
        yield (
            f"{alike.mean():.0%} of the observations lie {about}{_length(abs(lag), clock)} "
            f"{'after' if lag > 0 else 'before'} their cycle. If they should lie on it, check start"
            + (" and zone: start is in UTC unless it states its own zone." if zoned else ".")
        )


def _since_start(clock: Clock, times: Array) -> Array:
    """In seconds, or in the unit of the numbers."""
    start = clock.times([0])[0]
    if clock.dated:
        return np.asarray(calendars.since(start, times) / np.timedelta64(1, "s"))
    return np.asarray(times - start)


def _spacing(times: Array) -> float | None:
    """The step from one time to the next, if most steps are alike."""
    steps = np.diff(np.unique(times))
    if len(steps) < _FEWEST_TIMES:
        return None
    usual = float(np.median(steps))
    return usual if np.mean(np.abs(steps - usual) <= _ALIKE * usual) > 2 / 3 else None


def _with_commonest_lag(lags: Array) -> Array:
    """Mark those that miss their cycle by the commonest amount. ``lags`` are in intervals."""
    classes = np.round(lags / _ALIKE)
    off = classes != 0
    if not off.any():
        return np.asarray(off)
    found, counts = np.unique(classes[off], return_counts=True)
    centre = np.median(lags[classes == found[counts.argmax()]])
    return np.asarray(off & (np.abs(lags - centre) <= _ALIKE / 2))


def _length(span: float, clock: Clock) -> str:
    if not clock.dated:
        return f"{span:.3g}"
    for unit, seconds in _SECONDS.items():
        if span >= seconds:
            return f"{span / seconds:.3g} {unit}"
    return f"{span:.3g} s"
