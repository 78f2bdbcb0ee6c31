"""The paper's claims, each with a criterion that the summaries can pass or fail."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import bdtr

from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.reporting.evidence import (
    ENKF,
    INTRINSIC_R,
    LOW_INFLATION,
    NL,
    NN,
    POD,
    compared_sizes,
    realizations,
    replaced,
)
from mfenkf.pipeline.reporting.statistics import Interval, capped, deviation_ratio, mean_difference
from mfenkf.pipeline.reporting.summaries import label

POD_TOLERANCE = 0.004
AUTOENCODER_TOLERANCE = 0.003
ALMOST_AS_MUCH = 0.02  # the paper's own gaps are 0.012 and 0.008
TIE = 0.01  # about one standard deviation of a run's RMSE
ALMOST_EVERYWHERE = 0.8
SIGNIFICANCE = 0.05


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    INCONCLUSIVE = "inconclusive"


class Summaries(NamedTuple):
    energy: xr.Dataset
    rom_dimension: xr.Dataset
    ensemble_inflation: xr.Dataset
    further_runs: xr.Dataset | None = None

    @property
    def figures(self) -> tuple[xr.Dataset, xr.Dataset]:
        return self.rom_dimension, self.ensemble_inflation

    def retrained(self, energy: xr.Dataset, runs: xr.Dataset) -> "Summaries":
        """With the ``energy`` and the ``runs`` of other networks. The other filters keep theirs."""
        further = runs
        if self.further_runs is not None:
            kept = self.further_runs.isel(run=self.further_runs.algorithm.isin([ENKF, POD]))
            further = xr.concat([kept, runs], "run")
        curves, grid = (replaced(summary, runs) for summary in self.figures)
        return Summaries(energy.combine_first(self.energy), curves, grid, further)


class Finding(NamedTuple):
    verdict: Verdict
    numbers: str


class _BothDiverged(Exception):
    """Two failures are no tie."""


class Claim(NamedTuple):
    statement: str
    criterion: str
    judge: Callable[[Summaries], Finding]

    def finding(self, summaries: Summaries) -> Finding:
        if not paper.is_its_model(summaries.rom_dimension):
            return Finding(Verdict.INCONCLUSIVE, "This run has another model than the paper's.")
        try:
            return self.judge(summaries)
        except _BothDiverged as error:
            return Finding(Verdict.INCONCLUSIVE, str(error))
        except KeyError:
            return Finding(Verdict.INCONCLUSIVE, "This run's grid lacks what the claim needs.")


def _verdict(holds: bool, fails: bool) -> Verdict:
    if holds:
        return Verdict.REPRODUCED
    return Verdict.NOT_REPRODUCED if fails else Verdict.INCONCLUSIVE


def _fact(holds: bool, numbers: str) -> Finding:
    return Finding(_verdict(holds, not holds), numbers)


def _below(name: str, interval: Interval, bound: float = 0.0, spec: str = "+.3f") -> Finding:
    verdict = _verdict(interval.high < bound, interval.low >= bound)
    return Finding(verdict, f"{name}: {interval:{spec}}")


def _all(parts: Iterable[Finding], lead: str = "") -> Finding:
    verdicts, numbers = zip(*parts, strict=True)
    holds = set(verdicts) == {Verdict.REPRODUCED}
    return Finding(_verdict(holds, Verdict.NOT_REPRODUCED in verdicts), lead + "; ".join(numbers))


def _energy(summaries: Summaries, surrogate: str, r: int, name: str = "energy") -> float:
    return float(summaries.energy[name].sel(surrogate=surrogate, r=r))


def _gap(summaries: Summaries, first: str, second: str, r: int) -> Interval:
    both = summaries.rom_dimension.sel(r=r, algorithm=[first, second])
    if both.diverged.all():
        raise _BothDiverged(f"Every run of {label(first)} and {label(second)} diverged at r = {r}.")
    return mean_difference(*capped(both).values)


def pod_energy(summaries: Summaries) -> Finding:
    gaps = {r: _energy(summaries, "pod", r) - value for r, value in paper.ENERGY["pod"].items()}
    parts = (_fact(abs(gap) <= POD_TOLERANCE, f"r = {r}: {gap:+.4f}") for r, gap in gaps.items())
    return _all(parts, "Ours less the paper's. ")


def autoencoder_energy(summaries: Summaries) -> Finding:
    parts = []
    for r, reference in paper.ENERGY["autoencoder"].items():
        ours, pod = (_energy(summaries, name, r) for name in ("autoencoder", "pod"))
        errors = [_energy(summaries, name, r, "holdout_mse") for name in ("autoencoder", "pod")]
        closer = errors[0] < errors[1]
        numbers = f"r = {r}: {ours - reference:+.4f}, {ours - pod:+.4f}"
        holds = ours >= reference - AUTOENCODER_TOLERANCE and ours > pod and closer
        parts.append(_fact(holds, numbers + ("" if closer else ", with more error than POD")))
    return _all(parts, "Ours less the paper's, and less POD's. ")


def smaller_autoencoders(summaries: Summaries) -> Finding:
    parts = []
    for r, pod_r in ((21, 28), (28, 35)):
        ours, pod = _energy(summaries, "autoencoder", r), _energy(summaries, "pod", pod_r)
        numbers = f"{ours:.4f} at r = {r} against {pod:.4f} at {pod_r}"
        parts.append(_fact(ours >= pod - ALMOST_AS_MUCH, numbers))
    return _all(parts)


def nonlinear_wins_large(summaries: Summaries) -> Finding:
    parts = (_below(f"r = {r}", _gap(summaries, NL, POD, r)) for r in (21, 28, 35))
    return _all(parts, f"{label(NL)} less {label(POD)}. ")


def linear_wins_small(summaries: Summaries) -> Finding:
    parts = (_below(f"r = {r}", _gap(summaries, POD, NL, r), TIE) for r in (7, 14))
    return _all(parts, f"{label(POD)} less {label(NL)}. ")


def naive_is_worst(summaries: Summaries) -> Finding:
    """It is the worst if the closest rival is better, and not the worst if any rival is worse."""
    parts = []
    for r in (7, 14, 21, 28, 35):
        gaps = {other: _gap(summaries, other, NN, r) for other in (ENKF, POD, NL)}
        worst = all(gap.high < 0 for gap in gaps.values())
        not_worst = any(gap.low >= 0 for gap in gaps.values())
        rival = max(gaps, key=lambda other: gaps[other].estimate)
        verdict = _verdict(not_worst, worst) if r == 35 else _verdict(worst, not_worst)
        parts.append(Finding(verdict, f"r = {r}: {label(rival)} {gaps[rival]:+.3f}"))
    return _all(parts, f"The worst other algorithm less {label(NN)}. ")


def beats_enkf(summaries: Summaries) -> Finding:
    _gap(summaries, NL, ENKF, INTRINSIC_R)  # at least one run must hold
    curves, runs = summaries.rom_dimension, summaries.further_runs
    ours = capped(realizations(curves, runs, algorithm=NL, r=INTRINSIC_R)).values
    plain = capped(realizations(curves, runs, algorithm=ENKF, r=INTRINSIC_R)).values
    error = _below("difference in RMSE", mean_difference(ours, plain))
    ratio = _below("ratio of deviations", deviation_ratio(ours, plain), 1, ".2f")
    return _all([error, ratio], f"Over {len(ours)} seeds, ")


def wins_where_stable(summaries: Summaries) -> Finding:
    both = summaries.ensemble_inflation.sel(algorithm=[NL, POD])
    stable = ~both.diverged.any(["algorithm", "seed"]).transpose("n_x", "alpha").values
    errors = both.rmse.transpose("n_x", "alpha", "algorithm", "seed").values[stable]
    gaps = [mean_difference(ours, linear) for ours, linear in errors]
    wins, losses = sum(gap.high < 0 for gap in gaps), sum(gap.low >= 0 for gap in gaps)
    needed = ALMOST_EVERYWHERE * len(gaps)
    numbers = f"Of {len(gaps)} stable points it is better at {wins} and worse at {losses}"
    if gaps:
        numbers += f"; mean difference {mean_difference(*errors.mean(axis=0)):+.3f}"
    return Finding(_verdict(wins >= needed > 0, len(gaps) - losses < needed), numbers)


def less_stable_at_low_inflation(summaries: Summaries) -> Finding:
    grid, runs = summaries.ensemble_inflation, summaries.further_runs
    low = [alpha for alpha in grid.alpha.values if alpha <= LOW_INFLATION]
    points = [{"n_x": n_x, "alpha": alpha} for n_x, alpha in product(grid.n_x.values, low)]
    if not points:
        raise KeyError("alpha")
    pairs = [
        [realizations(grid, runs, algorithm=name, **point).diverged.values for name in (NL, POD)]
        for point in points
    ]
    only_ours = np.array([(ours & ~linear).sum() for ours, linear in pairs])
    only_linear = np.array([(linear & ~ours).sum() for ours, linear in pairs])
    chances = np.minimum(1, bdtr(only_linear, only_ours + only_linear, 0.5) * len(points))
    worst = np.lexsort((only_linear - only_ours, chances))[0]
    more = int((only_ours > only_linear).sum())
    numbers = f"More of its runs diverge at {more} of {len(points)} points"
    if more:
        (n_x, alpha), (ours, linear) = points[worst].values(), pairs[worst]
        numbers += (
            f"; most clearly at N_X = {n_x}, α = {alpha}: {ours.sum()} against "
            f"{linear.sum()} of {len(ours)}, p = {chances[worst]:.2g}"
        )
    return Finding(_verdict(chances[worst] < SIGNIFICANCE, not more), numbers)


def naive_loses_stability(summaries: Summaries) -> Finding:
    share = summaries.ensemble_inflation.diverged.sel(algorithm=NN).mean("alpha")
    if share.sizes["n_x"] < 2:
        raise KeyError("n_x")
    middle, largest = (share.sel(n_x=n_x) for n_x in compared_sizes(list(share.n_x.values)))
    growth = mean_difference(largest.values, middle.values)
    numbers = (
        f"{float(middle.mean()):.0%} of runs diverge at N_X = {middle.n_x.item()}, and "
        f"{float(largest.mean()):.0%} at {largest.n_x.item()}; change {growth:+.2f}"
    )
    return Finding(_verdict(growth.low > 0, growth.high <= 0), numbers)


CLAIMS = (
    Claim(
        "POD energies match Table 1.",
        f"Within {POD_TOLERANCE} at every r.",
        pod_energy,
    ),
    Claim(
        "Autoencoder energies match or exceed Table 1, and exceed POD's at every r.",
        f"At most {AUTOENCODER_TOLERANCE} below the paper's and above POD's, with less held-out "
        "error than POD, at every r.",
        autoencoder_energy,
    ),
    Claim(
        "Autoencoders at r = 21 and 28 keep almost as much energy as POD at 28 and 35.",
        f"At most {ALMOST_AS_MUCH} less, in both cases.",
        smaller_autoencoders,
    ),
    Claim(
        "NL-MFEnKF(NN) beats MFEnKF(POD) at r = 21, 28 and 35.",
        "The difference in RMSE is below 0 at each r.",
        nonlinear_wins_large,
    ),
    Claim(
        "MFEnKF(POD) beats or ties it at r = 7 and 14.",
        f"The difference in RMSE is below {TIE} at each r.",
        linear_wins_small,
    ),
    Claim(
        "MFEnKF(NN) is the least accurate, except at r = 35.",
        "Every other algorithm has a lower RMSE at r = 7 to 28, and one has a higher at 35.",
        naive_is_worst,
    ),
    Claim(
        "At r = 35 NL-MFEnKF(NN) beats the EnKF in error and in variability.",
        "The difference in RMSE is below 0, and the ratio of the RMSE's standard deviations "
        "over seeds is below 1 (Pitman-Morgan interval).",
        beats_enkf,
    ),
    Claim(
        "In Figure 2 it beats MFEnKF(POD) almost wherever both are stable.",
        f"Its RMSE is lower at {ALMOST_EVERYWHERE:.0%} or more of the points where no run of "
        f"either diverged. Refuted if it is higher at over {1 - ALMOST_EVERYWHERE:.0%}.",
        wins_where_stable,
    ),
    Claim(
        "It is less stable than MFEnKF(POD) at some low inflations.",
        f"At some point with α ≤ {LOW_INFLATION} more of its runs diverge (exact McNemar test, "
        f"one-sided, Bonferroni-corrected p below {SIGNIFICANCE}). Refuted if they do nowhere.",
        less_stable_at_low_inflation,
    ),
    Claim(
        "MFEnKF(NN) grows less stable as N_X grows.",
        "The share of diverged runs, over all α, rises from the middle N_X to the largest.",
        naive_loses_stability,
    ),
)
