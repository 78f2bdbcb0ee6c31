"""The ocean in plain NumPy, term by term: the compiled kernel's reference."""

import numpy as np
from scipy.fft import dstn, idstn

from mfenkf import Model


def shifts(field):
    """``at(i, j)`` is the field i points to the east and j to the north, with zero walls."""
    walled, (height, width) = np.pad(field, ((0, 0), (1, 1), (1, 1))), field.shape[1:]
    return lambda i, j: walled[:, 1 + j : 1 + j + height, 1 + i : 1 + i + width]


def laplacian(field, h):
    at = shifts(field)
    return (at(1, 0) + at(-1, 0) + at(0, 1) + at(0, -1) - 4 * field) / h**2


def jacobian(psi, omega, h):
    """The mean of the three forms in Arakawa (1966), equations 36 to 38."""
    p, w = shifts(psi), shifts(omega)
    plain = (p(1, 0) - p(-1, 0)) * (w(0, 1) - w(0, -1)) - (p(0, 1) - p(0, -1)) * (
        w(1, 0) - w(-1, 0)
    )

    def flux(a, b):
        return (
            a(1, 0) * (b(1, 1) - b(1, -1))
            - a(-1, 0) * (b(-1, 1) - b(-1, -1))
            - a(0, 1) * (b(1, 1) - b(-1, 1))
            + a(0, -1) * (b(1, -1) - b(-1, -1))
        )

    return (plain + flux(p, w) - flux(w, p)) / (12 * h**2)


def plain_ocean(width, steps, reynolds=450, rossby=0.0036):
    height, h = 2 * width + 1, 1 / (width + 1)
    x, y = h * np.arange(1, width + 1), h * np.arange(1, height + 1)[:, None]
    eigenvalues = (4 - 2 * np.cos(np.pi * x) - 2 * np.cos(np.pi * y / 2)) / h**2

    def tendency(states):
        psi = states.reshape(-1, height, width)
        omega, at = -laplacian(psi, h), shifts(psi)
        rate = jacobian(psi, omega, h) + laplacian(omega, h) / reynolds
        rate += ((at(1, 0) - at(-1, 0)) / (2 * h) + np.sin(np.pi * (y - 1))) / rossby
        modes = dstn(rate, 1, axes=(1, 2)) / eigenvalues
        return idstn(modes, 1, axes=(1, 2)).reshape(states.shape)

    return Model(tendency, width * height, 0.0109 / steps, steps=steps)


def matched_tendency(states, width, matching, reynolds=450, rossby=0.0036):
    """ψ_t of a matched grid, with each of its corrections applied sine by sine."""
    height, h = 2 * width + 1, 1 / (width + 1)
    x, y = h * np.arange(1, width + 1), h * np.arange(1, height + 1)[:, None]
    g = (1 - ((width + 1) / (matching + 1)) ** 2) / 12
    along_x, along_y = 2 - 2 * np.cos(np.pi * x), 2 - 2 * np.cos(np.pi * y / 2)
    eigenvalues = (along_x / (1 - g * along_x) + along_y / (1 - g * along_y)) / h**2

    def times(factors, field):
        return idstn(factors * dstn(field, 1, axes=(1, 2)), 1, axes=(1, 2))

    psi = states.reshape(-1, height, width)
    omega, at = times(eigenvalues, psi), shifts(psi)
    psi_x = times(1 - 2 * g * along_y, at(1, 0) - at(-1, 0)) / (2 * h)
    rate = jacobian(psi, omega, h) + laplacian(omega, h) / reynolds + psi_x / rossby
    rate = times((1 + 2.9 * g * along_x) * (1 + 2.9 * g * along_y), rate)
    return times(1 / eigenvalues, rate + np.sin(np.pi * (y - 1)) / rossby).reshape(states.shape)
