"""What the pictures share: a page of panels, and an axis of time."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates, rc_context

from mfenkf.cases.ownership import PICTURE_MARK
from mfenkf.cases.wording import moment, printable, unit_of
from mfenkf.files.atomic import replacing
from mfenkf.settings.style import RC, new_figure

Panel = Callable[[Any], None]  # draws into the axes that it is given

BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"

_WIDTH = 12.0  # inches
_ROW_HEIGHT = 2.9
_COLUMNS = 3


def save_page(rows: Sequence[Sequence[Panel]], title: str, path: Path, tall: float = 1.0) -> None:
    """Each row shares the page's width among its panels."""
    plain_text: dict[Any, Any] = {"date.converter": "concise", "text.parse_math": False}
    with rc_context(RC | plain_text), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = new_figure(_WIDTH, 0.4 + tall * _ROW_HEIGHT * len(rows))
        figure.suptitle(printable(title), wrap=True)
        strips = figure.subfigures(len(rows), squeeze=False)[:, 0]
        for strip, panels in zip(strips, rows, strict=True):
            for place, panel in enumerate(panels, start=1):
                panel(strip.add_subplot(1, len(panels), place))
        with replacing(path) as temporary:
            figure.savefig(temporary, format="png", dpi=110, metadata={"Software": PICTURE_MARK})


def in_rows(panels: Sequence[Panel]) -> list[Sequence[Panel]]:
    """Four panels make two rows of two, not one of three and one of one."""
    width = 2 if len(panels) == 4 else _COLUMNS
    return [panels[first : first + width] for first in range(0, len(panels), width)]


def labelled(values: xr.DataArray) -> str:
    """Its name and its unit, as in "h (m)"."""
    unit = unit_of(values)
    return printable(values.name) + (f" ({unit})" if unit else "")


def time_axis(axes: Any, times: xr.DataArray) -> Any:
    """Label the x axis, and return where ``times`` lie on it."""
    values = times.values
    if values.dtype.kind == "O" and hasattr(values[0], "calendar"):  # matplotlib knows only ours
        axes.set_xlabel(f"Days since {moment(values[0])} ({values[0].calendar} calendar)")
        return np.array([(each - values[0]).total_seconds() / 86400 for each in values])
    if values.dtype.kind == "M":
        ticks = dates.AutoDateLocator(minticks=2, maxticks=6)  # more would overlap
        axes.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks))
    else:
        axes.set_xlabel(labelled(times).capitalize())
    return values


def dots(count: int) -> str:
    """The marker of a line: few points are shown each."""
    return "." if count <= 60 else ""
