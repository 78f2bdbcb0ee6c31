"""The three ways in which a multifidelity filter applies its gain to the innovations d."""

import numpy as np

from mfenkf.filters.stack import Stack
from mfenkf.filters.stages import Posterior, Prior, Update


def linear_update(stack: Stack, prior: Prior, update: Update) -> Posterior:
    """The MFEnKF: X moves by K d, Û and U by ΘK d, and the mean of Z by the Kalman formula.

    An affine θ also shifts Û and U by θ(0), which the correction of their means takes out again.
    """
    moves = update.with_mean(prior.state.anomalies)
    levels = [
        prior.levels[level] + stack.move(moves[rows], 0, level)
        for level, rows in enumerate(stack.rows)
    ]
    mean = prior.state.mean + moves[-1]
    return Posterior(levels, mean, lambda: stack.total_deviation(prior.members + moves[:-1]))


def latent_update(stack: Stack, prior: Prior, update: Update) -> Posterior:
    """The NL-MFEnKF: X moves by K d, and Û and U by K^θ d, from the covariances of θ(Z).

    K above K^θ is the gain of the joint variate (Z, θ(Z)).
    """
    joint = [prior.state.anomalies]
    for level in range(1, len(prior.levels)):
        joint.append(stack.total_anomalies(stack.in_space(prior.levels, level)))
    moves = update.gain(np.concatenate(joint, axis=1), update.innovations)
    levels = []
    for members, rows in zip(prior.levels, stack.rows, strict=True):
        levels.append(members + moves[rows, : members.shape[1]])
        moves = moves[:, members.shape[1] :]
    return stack.posterior(levels)


def encoded_update(stack: Stack, prior: Prior, update: Update) -> Posterior:
    """The localized NL-MFEnKF: X moves by K d, and a latent u by θ(φ(u) + K d) - θ(φ(u)).

    A latent space has no distances, so this is how it feels a localized gain.
    """
    moved = prior.members + update.gain(prior.state.anomalies, update.innovations)
    levels = [moved[stack.rows[0]]]
    for level, rows in enumerate(stack.rows[1:], 1):
        change = stack.move(moved[rows], 0, level) - stack.move(prior.members[rows], 0, level)
        levels.append(prior.levels[level] + change)
    return stack.posterior(levels)
