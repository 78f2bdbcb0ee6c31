"""Inflation that adapts: α follows the innovations, by Fisher scoring of their likelihood."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, NamedTuple

from mfenkf.filters.likelihood import Fit

ADAPTIVE = "adaptive"

_LEAST, _MOST = 1.005, 1.5
_TRUST = 0.05
_AIM = 0.0
_RATE = 0.01
_FIRST_RATE = 2.0
_LARGEST_STEP = 0.2


def check_inflation(name: str, value: Any) -> None:
    if isinstance(value, str) and value == ADAPTIVE:
        return
    if not (isinstance(value, Real) and 1 <= float(value) < math.inf):
        raise ValueError(f"{name} must be a number of at least 1, or {ADAPTIVE!r}, not {value!r}")


class Adaptation(NamedTuple):
    """All that adaptive inflation remembers."""

    alpha: float = 1.05
    information: float = 0.0
    cycles: float = 0.0

    def after(self, fit: Fit) -> Adaptation:
        score_p = (fit.explained - fit.signal) / 2
        score_r = (fit.total - fit.count) / 2 - score_p
        f_pp = fit.squared_signal / 2
        f_pr = (fit.signal - fit.squared_signal) / 2
        f_rr = (fit.count - 2 * fit.signal + fit.squared_signal) / 2
        shared = f_pr / (f_rr + _TRUST * fit.count / 2)
        score = score_p - shared * score_r
        latest = f_pp - shared * f_pr
        if not (math.isfinite(score) and latest > 0):
            return self
        cycles = self.cycles + 1
        information = self.information + max(1 / cycles, 0.05) * (latest - self.information)
        step = max(_RATE, _FIRST_RATE / (cycles + 30)) * (score / information + _AIM)
        step = min(max(step, -_LARGEST_STEP), _LARGEST_STEP)
        alpha = 1 + (self.alpha - 1) * math.exp(step)
        return Adaptation(min(max(alpha, _LEAST), _MOST), information, cycles)
