"""One page that shows whether a case worked."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context

from mfenkf.files.atomic import replacing
from mfenkf.observations.schedule import Status
from mfenkf.settings.style import RC, new_figure

_BLUE, _RED, _GREEN = "#0072B2", "#D55E00", "#009E73"


def draw(result: xr.Dataset, path: Path) -> None:
    with rc_context(RC | {"date.converter": "concise", "text.parse_math": False}):
        figure = new_figure(10, 7.5)
        axes: Any = figure.subplots(3, 2)
        _misfits(axes[0, 0], result)
        _chi_squared(axes[0, 1], result)
        _innovations(axes[1, 0], result)
        _outcomes(axes[1, 1], result)
        _last_state(axes[2], result)
        with replacing(path) as temporary:
            figure.savefig(temporary, format="png", dpi=130)


def _misfits(axes: Any, result: xr.Dataset) -> None:
    cycles, status = result.sizes["time"], result.status.values
    for name, kind, label, colour in (
        ("innovation", Status.ASSIMILATED, "Forecast", _RED),
        ("residual", Status.ASSIMILATED, "Analysis", _BLUE),
        ("residual", Status.WITHHELD, "Analysis, at withheld", _GREEN),
    ):
        if (rows := status == kind).any():
            index = result.observation_cycle.values[rows] - 1
            squares = (result[name].values[rows] / result.observation_error.values[rows]) ** 2
            counts = np.bincount(index, minlength=cycles)
            rms = np.sqrt(np.bincount(index, squares, cycles)[counts > 0] / counts[counts > 0])
            axes.plot(result.time[counts > 0], rms, ".-", color=colour, label=label)
            axes.legend()
    axes.set(title="Misfit to the observations", ylabel="RMS, in observation errors", ylim=0)


def _chi_squared(axes: Any, result: xr.Dataset) -> None:
    chi = result.chi_squared.dropna("time")
    axes.axhline(1, color="0.6", linewidth=0.8)
    axes.plot(chi.time, chi, ".-", color=_BLUE)
    axes.set(title="χ² per observation: near 1 if the errors are right", ylim=0)


def _innovations(axes: Any, result: xr.Dataset) -> None:
    scaled = (result.innovation / result.observation_error).values
    scaled = scaled[(result.status.values == Status.ASSIMILATED) & np.isfinite(scaled)]
    axes.hist(scaled, bins=40, color=_BLUE)
    axes.axvline(0, color="0.3", linewidth=0.8)
    title = "Innovations: centred on 0 if there is no bias"
    axes.set(
        title=title, xlabel="Observation minus forecast, in observation errors", ylabel="Count"
    )


def _outcomes(axes: Any, result: xr.Dataset) -> None:
    names = [name.replace("_", " ").capitalize() for name in result.outcome.values]
    counts = result["counts"].values
    axes.bar_label(axes.barh(names, counts, color=_BLUE), [f"{n:,}" for n in counts], padding=2)
    axes.invert_yaxis()
    axes.set(title="What became of the observations", xticks=[], xmargin=0.12)
    axes.spines["bottom"].set_visible(False)


def _last_state(pair: Any, result: xr.Dataset) -> None:
    """The first field in the last cycle that is finite; of three dimensions, the first layer."""
    name = str(result["field"].values[0]) if "analysis" not in result else "analysis"
    uncertainty = result["uncertainty" if "uncertainty" in result else f"{name}_uncertainty"]
    last = result.sizes["time"] - 1
    while last and result[name][last].isnull().all():
        last -= 1
    for axes, field, title in zip(
        pair, (result[name], uncertainty), ("Analysis", "Uncertainty"), strict=True
    ):
        shown = field[last].squeeze()
        shown = shown[(0,) * (shown.ndim - 2)]
        shown = shown.drop_vars([d for d, index in shown.indexes.items() if not _in_order(index)])
        label = f"{name} ({shown.units})" if "units" in shown.attrs else name
        if shown.ndim == 2 and shown.notnull().any():
            shown.plot.pcolormesh(ax=axes, cbar_kwargs={"label": label})
        elif shown.ndim < 2:
            shown = shown if shown.ndim else shown.expand_dims("x")
            shown.plot.line(ax=axes, color=_BLUE, marker="." if shown.size < 50 else "")
            axes.set_ylabel(label)
        axes.set_title(f"{title} at {result.indexes['time'][last]}")


def _in_order(index: Any) -> bool:
    """Longitudes across their seam are not, and are then counted instead."""
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    return bool(ordered and index.dtype.kind in "fiu")
