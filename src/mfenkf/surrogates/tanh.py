"""tanh and its tangent, in place, for the contiguous hidden layer of a network.

NumPy's tanh would be a third of a nonlinear filter's time. In single precision it is a rational
function here, within 5e-7, which a compiled loop evaluates six times sooner.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.deferred import Deferred

# A minimax fit of tanh z = z P(z²) / Q(z²) up to |z| = 8, beyond which tanh is ±1 to round-off.
_REACH = np.float32(8)
_P = tuple(np.array([258.2179, 11310.099, 87501.1], np.float32))  # after a leading 1
_Q = tuple(np.array([0.021518376, 20.883821, 2083.8877, 40477.03, 87501.11], np.float32))

# NumPy takes an array without axes a microsecond sooner than a number, so the twins use these.
_LOWEST = np.array(-_REACH)
_HIGHEST = np.array(_REACH)
_P_ARRAYS = tuple(map(np.array, _P))
_Q_ARRAYS = tuple(map(np.array, _Q))

_SAVING = 2e-9  # seconds for each number


def tanh(z: Array) -> None:
    """Turn z into tanh z."""
    if z.dtype != np.float32:
        np.tanh(z, z)
    elif _TANH.compiled:
        _TANH.compiled(z.ravel())
    else:
        _TANH.forgo(_SAVING * z.size)
        _rational(z.clip(_LOWEST, _HIGHEST, z), _P_ARRAYS, _Q_ARRAYS)


def tanh_tangent(z: Array, change: Array) -> None:
    """Multiply ``change`` by 1 - tanh² z. It uses z up."""
    if z.dtype != np.float32:
        _tangent(np.tanh(z, z), change)
    elif _TANGENT.compiled:
        _TANGENT.compiled(z.ravel(), change.ravel())
    else:
        _TANGENT.forgo(_SAVING * z.size)
        _tangent(_rational(z.clip(_LOWEST, _HIGHEST, z), _P_ARRAYS, _Q_ARRAYS), change)


def _rational(z: Any, above: Sequence[Any], below: Sequence[Any]) -> Any:
    """Of one number, or of an array in place, like `_tangent`. The others are P and Q."""
    square = z * z
    p = square + above[0]
    for coefficient in above[1:]:
        p *= square
        p += coefficient
    q = square * below[0]
    for coefficient in below[1:-1]:
        q += coefficient
        q *= square
    q += below[-1]
    z *= p
    z /= q
    return z


def _tangent(value: Array, change: Array) -> Array:
    value *= value
    value *= change
    change -= value
    return change


def _clipped(z: np.float32) -> np.float32:
    """One number. NaN stays NaN, which is how a filter is seen to diverge."""
    z = _REACH if z > _REACH else z
    return -_REACH if z < -_REACH else z


def _tanh_loop(z: Array) -> None:
    for i in range(len(z)):
        z[i] = _rational(_clipped(z[i]), _P, _Q)


def _tangent_loop(z: Array, change: Array) -> None:
    for i in range(len(z)):
        change[i] = _tangent(_rational(_clipped(z[i]), _P, _Q), change[i])


_LAYER = np.zeros(0, np.float32)
_TANH = Deferred(_tanh_loop, [_LAYER], helpers=[_rational, _clipped])
_TANGENT = Deferred(_tangent_loop, [_LAYER, _LAYER], helpers=[_rational, _clipped, _tangent])
