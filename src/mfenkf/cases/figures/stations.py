"""Where a field was observed, and how well the forecasts fit there."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullLocator

from mfenkf.arrays import Array
from mfenkf.cases.figures.fields import View
from mfenkf.cases.figures.page import BLUE, GREEN
from mfenkf.cases.wording import printable
from mfenkf.models.grid import Grid
from mfenkf.observations.schedule import Status
from mfenkf.tables.spellings import column_name

_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value
_MOST_ROWS = 200_000
_MOST_NAMES = 8
_LONGEST_NAME = 16
_LABEL = "Misfit, in observation errors"
_MARKERS = {False: "o", True: "^"}


class Compared:
    """The observations of one field that were compared with a forecast. Of very many, a sample.

    Attributes:
        places: Their coordinates, (count, axes).
    """

    def __init__(self, result: xr.Dataset, grid: Grid, field: str) -> None:
        status = result["status"].values
        compared = np.isin(status, [Status.ASSIMILATED, Status.WITHHELD])
        if len(grid.fields) > 1:
            compared &= result["observation_variable"].values == column_name(field)
        rows = np.flatnonzero(compared)
        if len(rows) > _MOST_ROWS:
            rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)

        columns = [result[f"observation_{axis}"].values[rows] for axis in grid.axes]
        self.places: Array = np.reshape(columns, (len(columns), len(rows))).T
        misfits = result["innovation"].values[rows] / result["observation_error"].values[rows]
        self._rows = pd.DataFrame({"misfit": np.abs(misfits), "station": ""})
        self._rows["withheld"] = status[rows] == Status.WITHHELD
        if "observation_station" in result.coords:
            self._rows["station"] = result["observation_station"].values[rows]

    def __len__(self) -> int:
        return len(self._rows)

    def draw(self, axes: Any, view: View) -> None:
        """One mark for each place of the picture, over all layers and times."""
        spots = self._spots(view)
        size = np.clip(4000 / len(spots), 3, 45)
        colours = {"cmap": "RdYlBu_r", "norm": LogNorm(0.25, 4, clip=True)}
        outline = {"edgecolors": "0.2", "linewidths": 0.4 if len(spots) < 500 else 0}
        is_map = len(view.along) == 2
        if is_map:
            sea = view.grid.template[view.field] * 0
            view.show(axes, sea, None, cmap="Greys", vmin=-1, vmax=9)
        for withheld, some in spots.groupby("withheld"):
            style = {"s": size, "marker": _MARKERS[bool(withheld)], **outline}
            if is_map:
                marks = axes.scatter(some.x, some.y, c=some.misfit.clip(1e-3), **colours, **style)
            else:
                axes.scatter(some.x, some.y, color=GREEN if withheld else BLUE, **style)

        if is_map:
            bar = axes.figure.colorbar(marks, ax=axes, label=_LABEL, extend="both")
            bar.set_ticks([0.25, 0.5, 1, 2, 4], labels=["¼", "½", "1", "2", "4"])
            bar.ax.yaxis.set_minor_locator(NullLocator())
        else:
            view.frame(axes)
            axes.axhline(1, color="0.6", linewidth=0.8, zorder=0)
            axes.set(ylabel=_LABEL, ylim=0)
        _name_the_worst(axes, spots)
        layers = ", all layers" if view.name != printable(view.field) else ""
        withheld = " (▲ withheld)" if spots.withheld.any() else ""
        axes.set_title(f"{printable(view.field)}{layers}: fit of the forecasts{withheld}")

    def _spots(self, view: View) -> pd.DataFrame:
        """The median is not swayed by the first cycles. It is scaled to a standard deviation."""
        where = dict(zip("xy", view.positions(self.places), strict=False))
        groups = self._rows.assign(**where).groupby([*where, "withheld"], as_index=False)
        spots = groups.agg(misfit=("misfit", "median"), station=("station", "first"))
        spots["misfit"] /= _MEDIAN_OF_NORMAL
        return spots if "y" in where else spots.assign(y=spots.misfit)


def _name_the_worst(axes: Any, spots: pd.DataFrame) -> None:
    """Of the stations that stay in one place."""
    fixed = spots.drop_duplicates("station", keep=False)
    middle = (spots.x.min() + spots.x.max()) / 2
    for spot in fixed.nlargest(_MOST_NAMES, "misfit").itertuples():
        name = printable(spot.station)[:_LONGEST_NAME]
        offset, side = ((-4, 3), "right") if spot.x > middle else ((4, 3), "left")
        place = (spot.x, spot.y)
        text = axes.annotate(name, place, offset, textcoords="offset points", ha=side, size=7)
        text.set_in_layout(False)
