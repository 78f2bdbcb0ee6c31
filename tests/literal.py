"""The paper's analysis equations, written out slowly. Members are columns, as in the paper.

Nothing here comes from the package.
"""

import numpy as np
from scipy.linalg import sqrtm


def mean(e):
    return e.mean(axis=1, keepdims=True)


def cov(a, b):
    outer = (np.outer(a[:, e] - mean(a)[:, 0], b[:, e] - mean(b)[:, 0]) for e in range(a.shape[1]))
    return sum(outer) / (a.shape[1] - 1)


def inflate(e, alpha):
    return mean(e) + alpha * (e - mean(e))


def five_terms(a, b, w):
    (ax, auh, au), (bx, buh, bu) = a, b
    return (
        cov(ax, bx)
        + w**2 * cov(auh, buh)
        + w**2 * cov(au, bu)
        - w * cov(ax, buh)
        - w * cov(auh, bx)
    )


def enkf(x, y_x, h, r, alpha):
    x = inflate(x, alpha)
    k = cov(x, h(x)) @ np.linalg.inv(cov(h(x), h(x)) + r)
    return x - k @ (h(x) - y_x)


def mfenkf(x, uh, u, y, y_x, y_u, h, r, theta, alpha_x, alpha_u, w=0.5):
    x, uh, u = inflate(x, alpha_x), inflate(uh, alpha_x), inflate(u, alpha_u)
    phi = theta.T
    full, seen = (x, phi @ uh, phi @ u), (h(x), h(phi @ uh), h(phi @ u))
    k = five_terms(full, seen, w) @ np.linalg.inv(five_terms(seen, seen, w) + r)
    xa = x - k @ (seen[0] - y_x)
    ua = u - theta @ k @ (seen[2] - y_u)
    zb = mean(x) - w * phi @ (mean(uh) - mean(u))
    hzb = mean(seen[0]) - w * (mean(seen[1]) - mean(seen[2]))
    za = zb - k @ (hzb - y)
    xa = xa - mean(xa) + za
    return xa, theta @ xa, ua - mean(ua) + theta @ za


def nl_mfenkf(x, uh, u, y_x, y_u, h, r, theta, phi, alpha_x, alpha_u, w=0.5, kalman=False):
    x, uh, u = inflate(x, alpha_x), inflate(uh, alpha_x), inflate(u, alpha_u)
    seen = (h(x), h(phi(uh)), h(phi(u)))
    inverse = np.linalg.inv(five_terms(seen, seen, w) + r)
    k = five_terms((x, phi(uh), phi(u)), seen, w) @ inverse
    k_theta = five_terms((theta(x), uh, u), seen, w) @ inverse
    xa = x - k @ (seen[0] - y_x)
    uha = uh - k_theta @ (seen[1] - y_x)
    ua = u - k_theta @ (seen[2] - y_u)
    za = mean(xa) - w * (mean(phi(uha)) - mean(phi(ua)))
    theta_za = mean(theta(xa)) - w * (mean(uha) - mean(ua))
    xa = xa - mean(xa) + za
    return xa, theta(xa), ua - mean(ua) + (theta_za if kalman else mean(theta(xa)))


def three_fidelities(x, uh1, u1, uh2, u2, ys, h, r, first, second):
    """Z = X - (φ̄₁Û₁ - φ̄₁U₁)/2 - (φ̄₂Û₂ - φ̄₂U₂)/4, with a term for each correlated pair."""
    (theta1, phi1), (theta2, phi2) = first, second
    signs, groups = (1, -1 / 2, 1 / 2, -1 / 4, 1 / 4), (0, 0, 1, 1, 2)

    def total_cov(a, b):
        pairs = [(i, j) for i in range(5) for j in range(5) if groups[i] == groups[j]]
        return sum(signs[i] * signs[j] * cov(a[i], b[j]) for i, j in pairs)

    def decoded(x, uh1, u1, uh2, u2):
        return x, phi1(uh1), phi1(u1), phi1(phi2(uh2)), phi1(phi2(u2))

    prior = (x, uh1, u1, uh2, u2)
    spaces = (
        decoded(*prior),
        (theta1(x), uh1, u1, phi2(uh2), phi2(u2)),
        (theta2(theta1(x)), theta2(uh1), theta2(u1), uh2, u2),
    )
    seen = [h(e) for e in spaces[0]]
    gains = [total_cov(space, seen) @ np.linalg.inv(total_cov(seen, seen) + r) for space in spaces]
    analysis = [
        prior[i] - gains[level] @ (seen[i] - ys[groups[i]])
        for i, level in enumerate((0, 1, 1, 2, 2))
    ]
    za = sum(sign * mean(e) for sign, e in zip(signs, decoded(*analysis), strict=True))
    xa = analysis[0] - mean(analysis[0]) + za
    u1a = analysis[2] - mean(analysis[2]) + mean(theta1(xa))
    u2a = analysis[4] - mean(analysis[4]) + mean(theta2(u1a))
    return xa, theta1(xa), u1a, theta2(u1a), u2a


def letkf(x, y, h, r, rho):
    """Hunt, Kostelich and Szunyogh (2007), variable by variable. ``rho`` is (n, m)."""
    count, seen, analysis = x.shape[1], h(x), np.empty_like(x)
    for i, weights in enumerate(rho):
        near = weights > 0
        yb = (seen - mean(seen))[near]
        c = yb.T @ local_precision(r, weights)
        p = np.linalg.inv((count - 1) * np.eye(count) + c @ yb)
        w = p @ c @ (y - mean(seen))[near] + sqrtm((count - 1) * p).real
        analysis[i] = mean(x)[i] + (x - mean(x))[i] @ w
    return analysis


def local_precision(r, weights):
    near = weights > 0
    return np.sqrt(np.outer(weights[near], weights[near])) * np.linalg.inv(r[near][:, near])


def local_gain(cross, among, r, rho):
    """Each row of K from the observations near its variable, with R divided by their taper."""
    k = np.zeros_like(cross)
    for i, weights in enumerate(rho):
        near = weights > 0
        local_r = np.linalg.inv(local_precision(r, weights))
        k[i, near] = cross[i, near] @ np.linalg.inv(among[near][:, near] + local_r)
    return k
