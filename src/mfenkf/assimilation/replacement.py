"""New members in the place of those that failed. No model runs for them."""

from collections.abc import Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import ModelError
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.failures import FailedMember, Failures


def with_replacements(
    method: Filter,
    before: Ensembles,
    forecast: Ensembles,
    failures: Failures,
    rng: np.random.Generator,
) -> tuple[Ensembles, list[FailedMember]]:
    """The forecast with all failed members replaced, and the record of that.

    A member with a sound control member changes as that one did. Any other is drawn from the
    normal distribution of its ensemble's survivors. A control member is encoded from its partner.
    """
    levels = [members.copy("K") for members in forecast.levels]
    paired = (0, *before.sizes)  # how many control members each fidelity begins with
    replaced = []
    for failed in sorted(failures.members):  # the finest first, for control members follow them
        level = failed.level
        own = failed.row - paired[level]
        mixture = None
        if own < 0:
            partner = levels[level - 1][None, paired[level - 1] + failed.row]
            member = method.hierarchy[level - 1].coupling.encode(partner)[0]
        elif level < len(method.hierarchy) and own not in failures.rows(level + 1):
            member = _following_control(method, before, forecast, failures, level)[own]
        else:
            mixture = _mixture(failed, failures, range(paired[level], len(levels[level])), rng)
            member = _mixed(mixture, forecast.levels[level])
        levels[level][failed.row] = member
        replaced.append(failed._replace(replaced=True, mixture=mixture))
    # What the filter noted of this forecast came from the failed members too.
    return Ensembles(levels, before.carried), replaced


def _following_control(
    method: Filter, before: Ensembles, forecast: Ensembles, failures: Failures, level: int
) -> Array:
    """x + φ(ûᶠ) - φ(û) for each member x, plus what that misses in the mean of the sound pairs."""
    decode = method.hierarchy[level].coupling.decode
    start = [before.principal, *before.ancillary][level]
    end = [forecast.principal, *forecast.ancillary][level]
    guesses: Array = start - decode(before.control[level])
    guesses += decode(forecast.control[level])

    first = len(forecast.levels[level]) - len(end)
    unsound = {row - first for row in failures.rows(level)} | {*failures.rows(level + 1)}
    if sound := [row for row in range(len(end)) if row not in unsound]:
        guesses += (end[sound] - guesses[sound]).mean(axis=0)
    return guesses


def _mixture(
    failed: FailedMember, failures: Failures, rows: range, rng: np.random.Generator
) -> Array:
    """Weights that give the mean of the survivors among ``rows``, plus a random anomaly."""
    survivors = [row for row in rows if row not in failures.rows(failed.level)]
    count = len(survivors)
    if count < 2:
        raise ModelError(
            f"in cycle {failures.cycle}, {failed}. Too few members are left to replace it from."
        )
    draws = rng.standard_normal(count)
    weights = np.zeros(rows.stop)
    weights[survivors] = 1 / count + (draws - draws.mean()) / np.sqrt(count - 1)
    return weights


def _mixed(weights: Array, members: Array) -> Array:
    used = np.flatnonzero(weights)  # the others may be NaN
    member: Array = weights[used] @ members[used]
    return member


def remixed(members: Array, state: Ensembles, failures: Sequence[FailedMember]) -> Array:
    """Earlier members of all fidelities, with a past for each that was drawn anew in ``state``."""
    for failed in failures:
        if failed.mixture is not None:
            first = sum(map(len, state.levels[: failed.level]))
            members = members.copy()
            members[first + failed.row] = _mixed(failed.mixture, members[first:])
    return members
