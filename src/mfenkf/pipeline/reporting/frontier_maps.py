"""The maps of one cycle of a frontier."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np

from mfenkf.pipeline.reporting import style

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_PANEL_WIDTH = 1.6  # inches
_MARGINS = 1.5  # inches, for the titles, the colour bars and the caption


def maps(last: xr.Dataset) -> Figure:
    settings = json.loads(last.attrs["settings"])
    y, x = (last[dim] for dim in last.truth.dims)
    error = last.analysis - last.truth
    largest_error = float(abs(error).fillna(0).max())
    low, high = float(last.truth.min()), float(last.truth.max())
    colours = "viridis"
    if low < 0 < high:
        high = max(high, -low)
        low = -high
        colours = "RdBu_r"
    shown = [
        ("Truth, and the stations", last.truth, colours, low, high),
        ("Analysis", last.analysis, colours, low, high),
        ("Error of the analysis", error, "PuOr_r", -largest_error, largest_error),
        ("Stated uncertainty", last.uncertainty, "viridis", 0, last.uncertainty.fillna(0).max()),
    ]

    shape = np.clip(y.size / x.size, 0.5, 2)
    figure = style.new_figure(style.PAGE_WIDTH, _PANEL_WIDTH * shape + _MARGINS)
    panels = figure.subplots(1, len(shown), sharey=True)
    for axes, (title, field, cmap, vmin, vmax) in zip(panels, shown, strict=True):
        image = axes.pcolormesh(x, y, field, cmap=cmap, vmin=vmin, vmax=vmax, rasterized=True)
        figure.colorbar(image, ax=axes, location="bottom", aspect=12)
        axes.set(title=title, xlabel=style.plain(str(x.name)), box_aspect=shape)
    rows, columns = np.nonzero(last.observed.values)
    panels[0].plot(x[columns], y[rows], "k.", markersize=2)
    panels[0].set_ylabel(style.plain(str(y.name)))
    caption = f"Cycle {settings['cycles']}. {settings.get('caption', '')}"
    figure.supxlabel(style.plain(caption), fontsize=7.5)
    return figure
