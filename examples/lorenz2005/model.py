"""Model II of Lorenz (2005), "Designing chaotic models", as a user would plug it in.

dX_n/dt = [X, X]_{K,n} - X_n + F. With W the running mean of X over K points,
[X, X]_{K,n} = -W_{n-2K} W_{n-K} + (the running mean of W_{n-K} X_{n+K}).
"""

import numpy as np
from scipy.ndimage import convolve1d

import mfenkf


def model_ii(size: int = 240, k: int = 8, forcing: float = 10.0) -> mfenkf.Model:
    # For even K the mean spans K + 1 points, and its ends count half.
    window = np.ones(k + 1 - k % 2) / k
    window[[0, -1]] /= 2 - k % 2

    def smooth(x: np.ndarray) -> np.ndarray:
        return convolve1d(x, window, axis=-1, mode="wrap")

    def back(x: np.ndarray, steps: int) -> np.ndarray:
        return np.roll(x, steps * k, axis=-1)

    def tendency(x: np.ndarray) -> np.ndarray:
        w = back(smooth(x), 1)
        return smooth(w * back(x, -1)) - back(w, 1) * w - x + forcing

    # The rest is optional: `adjoint` makes training fast, `symmetry` makes it generalize,
    # and `distance` allows localization.

    def adjoint(x: np.ndarray, v: np.ndarray) -> np.ndarray:
        w, smooth_v = back(smooth(x), 1), smooth(v)
        through_w = smooth_v * back(x, -1) - v * back(w, 1) - back(v * w, -1)
        return smooth(back(through_w, -1)) + back(smooth_v * w, 1) - v

    def symmetry(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        shifts = rng.integers(size, size=(len(x), 1))
        return np.take_along_axis(x, (np.arange(size) + shifts) % size, axis=1)

    def distance(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return np.minimum(np.abs(i - j), size - np.abs(i - j))

    return mfenkf.Model(
        tendency, size, dt=0.05, adjoint=adjoint, symmetry=symmetry, distance=distance
    )
