"""u_t = -u u_x - u_xx - u_xxxx on a ring, by ETD-RK4. It knows nothing of mfenkf."""

from functools import cache

import numpy as np

LENGTH, DT, STEPS = 32 * np.pi, 0.5, 2


@cache
def coefficients(size):
    """The factors of the scheme (Cox and Matthews, 2002), for each wavenumber.

    They cancel badly near z = 0, so each is a mean over a circle (Kassam and Trefethen, 2005).
    """
    k = 2 * np.pi * np.fft.rfftfreq(size, LENGTH / size)
    growth = DT * (k**2 - k**4)
    z = growth[:, None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    weights = (
        (np.exp(z / 2) - 1) / z,
        (-4 - z + np.exp(z) * (4 - 3 * z + z**2)) / z**3,
        (2 + z + np.exp(z) * (z - 2)) / z**3,
        (-4 - 3 * z - z**2 + np.exp(z) * (4 - z)) / z**3,
    )
    return -0.5j * k, np.exp(growth / 2), *(DT * each.mean(axis=1).real for each in weights)


def advance(u):
    """One cycle, for one state or for rows of them."""
    size = u.shape[-1]
    derivative, decay, half, first, middle, last = coefficients(size)

    def advection(v):
        return derivative * np.fft.rfft(np.fft.irfft(v, size) ** 2)

    v = np.fft.rfft(u)
    for _ in range(STEPS):
        at_v = advection(v)
        a = decay * v + half * at_v
        at_a = advection(a)
        at_b = advection(decay * v + half * at_a)
        at_c = advection(decay * a + half * (2 * at_b - at_v))
        v = decay**2 * v + first * at_v + 2 * middle * (at_a + at_b) + last * at_c
    return np.fft.irfft(v, size)
