"""What each term of the loss buys: the same training with some of them left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

from mfenkf.models.traits import traits_of
from mfenkf.pipeline.experiment import Checks, Experiment
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import mean_difference
from mfenkf.settings.fields import Axis, Count, Inflation, Members, Positive
from mfenkf.settings.training import Training

if TYPE_CHECKING:
    import xarray as xr


ALGORITHM = "nl_mfenkf_nn"
LOSSES = {
    "full": "All three terms",
    "no_trajectory": "No trajectory term",
    "no_left_inverse": "No left-inverse term",
    "neither": "Reconstruction alone",
    "long_trajectories": "All three, a cycle for each step",
}
_SCORES = {"holdout_mse": "Held-out MSE", "forecast_rmse": "One-cycle RMSE", "rmse": "Filter RMSE"}


class LossTerms(Experiment):
    """Every network gets the same steps, with its whole loss in each."""

    target: ClassVar[str] = "loss_terms"

    r: Axis[Count]
    training_seeds: Count
    epochs: Count
    rate: Positive
    seeds: Count
    n_x: Members
    alpha: Inflation

    def networks(self) -> list[tuple[str, int, int]]:
        """The loss, r and training seed of each, in the order of the summary."""
        return list(product(LOSSES, self.r, range(self.training_seeds)))

    def training(self, paper: Training, loss: str, seed: int, cycle_length: float) -> Training:
        changes: dict[str, dict[str, Any]] = {
            "no_trajectory": {"trajectory_weight": 0},
            "no_left_inverse": {"left_inverse_weight": 0},
            "neither": {"trajectory_weight": 0, "left_inverse_weight": 0},
            "long_trajectories": {"trajectory_dt": cycle_length, "trajectory_stride": 1},
        }
        schedule = replace(paper, warmup_epochs=0, epochs=self.epochs, rate=self.rate, seed=seed)
        full = replace(schedule, trajectory_stride=paper.trajectory_steps)
        return replace(full, **changes.get(loss, {}))

    def problems(self, checks: Checks) -> Iterator[str]:
        if traits_of(checks.model).tendency is None:
            yield f"experiments.{self.name}: the trajectory term needs a right-hand side"
        for r in self.r:
            yield from checks.algorithm(ALGORITHM, r, f"experiments.{self.name}.")


def table(summary: xr.Dataset) -> Table:
    """A diverged run counts as the threshold, so that no pair is dropped."""
    capped = summary.rmse.where(~summary.diverged, summary.threshold)
    scores = summary.assign(rmse=capped.mean("seed"))
    columns = [Column("r", "r", "d"), Column("loss", "Loss")]
    for name, heading in _SCORES.items():
        columns += [Column(name, heading, ".4f"), Column(f"{name}_change", "Less the first [95%]")]
    rows = []
    for r, loss in product(summary.r.values, summary.loss.values):
        ours, full = (scores.sel(r=r, loss=each) for each in (loss, "full"))
        row = [r, LOSSES[loss]]
        for name in _SCORES:
            change = format(mean_difference(ours[name].values, full[name].values), "+.4f")
            row += [float(ours[name].mean()), None if loss == "full" else change]
        rows.append([*row, f"{int(ours.diverged.sum())} of {ours.diverged.size}"])
    return Table([*columns, Column("diverged", "Diverged")], rows)
