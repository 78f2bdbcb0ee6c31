"""Table 1 and its figures: how well the surrogates reconstruct, and how they forecast."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from mfenkf.files.metrics import HOLDOUT
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import AutoencoderStage, Pod, SnapshotStage
from mfenkf.pipeline.experiment import Checks, Experiment, Report
from mfenkf.pipeline.reporting import paper, style
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.summaries import label
from mfenkf.settings.fields import (
    Axis,
    Count,
    Several,
    Word,
)
from mfenkf.settings.training import Training

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


_HEADINGS = {"pod": "POD", "autoencoder": "NN"}


class Energy(Experiment):
    target: ClassVar[str] = "all"

    r: Axis[Count]
    forecast_cycles: Count
    surrogates: Several[Word[Literal["pod", "autoencoder"]]] = field(
        default_factory=lambda: ["pod", "autoencoder"]
    )

    @property
    def summaries(self) -> dict[str, str]:
        return {"energy.nc": "energy"} if self.surrogates else {}

    def reports(self) -> list[Report]:
        trained = self.r if "autoencoder" in self.surrogates else []
        networks = {paths.surrogate("autoencoder", r): "autoencoder" for r in trained}
        reports = [
            Report("table", "energy", table, self.summaries),
            Report("figure", "forecast_error", forecast_error, self.summaries),
            Report("figure", "training_loss", training_loss, networks),
        ]
        return [report for report in reports if report.sources]

    def problems(self, checks: Checks) -> Iterator[str]:
        for kind, r in product(self.surrogates, self.r):
            yield from checks.dimension("experiments.energy.r", r, kind)


class EnergyStage(SnapshotStage):
    pod: Pod
    training: Training
    energy: Energy


def table(summary: xr.Dataset) -> Table:
    values: dict[Column, Any] = {Column("r", "r", "d"): summary.r.values}
    errors = {}
    for name in summary.surrogate.values:
        ours, heading = summary.sel(surrogate=name), _HEADINGS[name]
        values[Column(f"{name}_energy", f"{heading} energy", ".5f")] = ours.energy.values
        if paper.is_its_model(summary):
            reference = [paper.ENERGY[name].get(r) for r in summary.r.values]
            values[Column(f"{name}_energy_paper", f"{heading} (paper)", ".5f")] = reference
        errors[name] = ours.holdout_mse.values
    for name, error in errors.items():
        values[Column(f"{name}_holdout_mse", f"{_HEADINGS[name]} held-out MSE", "#.4g")] = error
    if len(errors) == 2 and not (better := errors["autoencoder"] <= errors["pod"]).all():
        values[Column("note", "Note")] = ["" if each else "NN worse than POD" for each in better]
    return Table(list(values), list(zip(*values.values(), strict=True)))


def training_loss(*autoencoders: xr.Dataset) -> Figure:
    from matplotlib.lines import Line2D

    figure = style.new_figure(style.PAGE_WIDTH, 2.6)
    panels = figure.subplots(1, 3, sharex=True)
    entries: list[tuple[str, Any]] = []
    for trained, colour in zip(autoencoders, style.shades(len(autoencoders)), strict=True):
        for prefix, line in (("", "-"), (HOLDOUT, "--")):
            for axes, (title, values) in zip(panels, _terms(trained, prefix).items(), strict=True):
                axes.plot(trained.epoch, values, color=colour, linestyle=line, linewidth=0.8)
                axes.set(title=title, xlabel="Epoch")
                if values.max() > 0:
                    axes.set_yscale("log")
        entries.append((f"$r$ = {trained.sizes['latent']}", Line2D([], [], color=colour)))
    if any(f"{HOLDOUT}reconstruction" in each for each in autoencoders):
        entries.append(("snapshots", Line2D([], [], color="black")))
        entries.append(("held out", Line2D([], [], color="black", linestyle="--")))
    warmup = AutoencoderStage.restore(autoencoders[0].settings).training.warmup_epochs
    for axes in panels:
        shade = axes.axvspan(warmup, autoencoders[0].sizes["epoch"], color="0.85", lw=0, zorder=0)
    panels[0].set_ylabel("Loss term, unweighted")
    style.legend(figure, [*entries, ("full loss", shade)])
    return figure


def _terms(trained: xr.Dataset, prefix: str) -> dict[str, Any]:
    """A black box has no trajectory term, and an older file no held-out ones."""
    absent = np.nan * trained.epoch
    left_inverse = trained.get(f"{prefix}left_inverse", absent)
    return {
        "Reconstruction": trained.get(f"{prefix}reconstruction", absent),
        "Left inverse / latent variance": left_inverse / trained.latent_variance,
        "Trajectory": trained.get(f"{prefix}trajectory", absent),
    }


def forecast_error(summary: xr.Dataset) -> Figure:
    figure = style.new_figure(style.PAGE_WIDTH, 2.8)
    panels = figure.subplots(1, summary.sizes["surrogate"], sharey=True, squeeze=False)[0]
    climate = float(summary.climate_deviation)
    for axes, surrogate in zip(panels, summary.surrogate.values, strict=True):
        for r, colour in zip(summary.r.values, style.shades(summary.sizes["r"]), strict=True):
            errors = summary.forecast_rmse.sel(surrogate=surrogate, r=r)
            axes.plot(summary.lead_time, errors, color=colour, label=f"$r$ = {r}")
        axes.axhline(climate, color="0.4", linestyle=":", label="climate's deviation")
        axes.set(title=label(surrogate), xlabel="Lead time (model units)")
    panels[0].set_ylabel("Forecast RMSE, held-out states")
    panels[0].set_ylim(0, min(panels[0].get_ylim()[1], 2 * climate))
    style.legend(figure, [(line.get_label(), line) for line in panels[0].lines])
    return figure
