"""Whether a user's names can stand in a result, and in its file."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from mfenkf.assimilation.recording import Run
from mfenkf.assimilation.states import state_keys
from mfenkf.assimilation.variables import RESERVED, REVISED_AXIS, Per, Series, revised
from mfenkf.models.grid import Grid

# As the NetCDF format defines a name. A slash would open a group.
_NETCDF_NAME = re.compile(r"[A-Za-z0-9_\x80-\U0010ffff]([^/\x00-\x1f\x7f]*[^/\x00-\x20\x7f])?")


def check_names(run: Run) -> None:
    """A field must not take the place of something else in the result."""
    if run.grid:
        ours = {*RESERVED, *run.schedule.coords, "outcome"} - {"x", "analysis"}
        ours |= {run.key(series) for series in run.series if series.formerly}
        lagged = [revised(series) for series in run.series if series.lagged]
        if lagged:
            ours.add(REVISED_AXIS)
        check_fields(run.grid, [*run.series, *lagged], ours)


def check_fields(grid: Grid, series: Iterable[Series], others: Collection[str]) -> None:
    """``others`` are the names that are needed beside those that the ``series`` give the fields."""
    needed = set(others)
    for each in series:
        if each.per in (Per.VARIABLE, Per.MEMBER_AND_VARIABLE):
            needed |= {key for field, key in state_keys(each, grid).items() if key != field}
    if taken := sorted(needed & {*map(str, grid.template.variables)}):
        raise ValueError(f"the result needs the name {taken[0]}: rename that part of the grid")


def check_storable(names: Iterable[object]) -> None:
    """Refuse a name that a NetCDF file would lose or change."""
    for name in map(str, names):
        if not (_NETCDF_NAME.fullmatch(name) and unicodedata.is_normalized("NFC", name)):
            raise ValueError(
                f"a NetCDF file cannot hold the name {name!r}: rename it. A name starts with a "
                "letter or a digit, has no slash, and does not end with a space."
            )
