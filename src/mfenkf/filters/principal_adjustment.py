"""The inverse problem behind the principal-space mean adjustment."""

from collections.abc import Callable

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import mean

# Finite differences reach this share of the members' spread: far above the round-off of a
# single-precision decoder, and short enough to see a straight line.
_DIFFERENCE_STEP = 0.1


def match_decoded_mean(
    decode: Callable[[Array], Array],
    control: Array,
    ancillary: Array,
    tolerance: float,
    iterations: int,
) -> tuple[Array, bool]:
    """Find ν with mean φ(U - mean U + ν) = mean φ(Û), and say whether the search converged.

    That is n equations in r unknowns, so Gauss-Newton solves it in the least-squares sense. It
    has converged when a step moves the decoded mean by less than ``tolerance`` times the decoded
    members' spread. If it does not, the best ν that it saw is returned.
    """
    deviations = ancillary - mean(ancillary)
    decoded_control = decode(control)
    target = mean(decoded_control)
    threshold = tolerance * np.sqrt(decode(ancillary).var(axis=0, ddof=1).sum())
    spread = deviations.std(axis=0)
    shifts = np.diag(_DIFFERENCE_STEP * np.where(spread > 0, spread, 1.0))

    def decoded_means(centres: Array) -> Array:
        members = (centres[:, None] + deviations).reshape(-1, centres.shape[1])
        means: Array = decode(members).reshape(len(centres), len(deviations), -1).mean(axis=1)
        return means

    centre = best = mean(control)
    residual = target - decoded_means(centre[None])[0]
    least = np.linalg.norm(residual)
    for _ in range(iterations):
        slopes = (decoded_means(centre + shifts) - decoded_means(centre - shifts)) / 2
        if not np.isfinite(slopes.sum() + residual.sum()):
            break
        step = np.linalg.lstsq(slopes.T, residual)[0]
        centre = centre + step @ shifts
        if np.linalg.norm(step @ slopes) <= threshold:
            return centre, True
        residual = target - decoded_means(centre[None])[0]
        if (misfit := np.linalg.norm(residual)) < least:
            best, least = centre, misfit
    return best, False
