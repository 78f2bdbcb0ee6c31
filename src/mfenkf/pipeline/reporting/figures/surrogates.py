"""How the surrogates were trained, and how they forecast."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from mfenkf.pipeline.reporting.figures import style
from mfenkf.pipeline.reporting.summaries import label, settings_of


def _shades(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def training_loss(*autoencoders: xr.Dataset) -> Figure:
    figure = Figure((style.PAGE_WIDTH, 2.8))
    panels = figure.subplots(1, 3, sharex=True)
    for trained, colour in zip(autoencoders, _shades(len(autoencoders)), strict=True):
        terms = {
            "Reconstruction": trained.reconstruction,
            "Left inverse / latent variance": trained.left_inverse / trained.latent_variance,
            "Trajectory": trained.trajectory,
        }
        for axes, (title, values) in zip(panels, terms.items(), strict=True):
            name = f"$r$ = {trained.sizes['latent']}"
            axes.semilogy(trained.epoch, values, color=colour, label=name, linewidth=0.9)
            axes.set(title=title, xlabel="Epoch")
    warmup = settings_of(autoencoders[0])["training"]["warmup_epochs"]
    for axes in panels:
        axes.axvspan(warmup, autoencoders[0].sizes["epoch"], color="0.85", lw=0, label="full loss")
    panels[0].set_ylabel("Loss term, unweighted")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def forecast_error(summary: xr.Dataset) -> Figure:
    figure = Figure((style.PAGE_WIDTH, 3))
    panels = figure.subplots(1, 2, sharey=True)
    climate = float(summary.climate_deviation)
    for axes, surrogate in zip(panels, summary.surrogate.values, strict=True):
        for r, colour in zip(summary.r.values, _shades(summary.sizes["r"]), strict=True):
            errors = summary.forecast_rmse.sel(surrogate=surrogate, r=r)
            axes.plot(summary.lead_time, errors, color=colour, label=f"$r$ = {r}")
        axes.axhline(climate, color="0.4", linestyle=":", label="climate's deviation")
        axes.set(title=label(surrogate), xlabel="Lead time (model units)")
    panels[0].set_ylabel("Forecast RMSE, held-out states")
    panels[0].set_ylim(0, min(panels[0].get_ylim()[1], 2 * climate))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure
