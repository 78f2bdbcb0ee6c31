"""From rows of states to a result's variables: the rows as they are, or each field by its name."""

from dataclasses import replace

import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.conventions import unit_attributes, without_loose_ends
from mfenkf.assimilation.variables import UNCERTAINTY, Per, Series, Unit
from mfenkf.models.grid import Grid

Variables = dict[str, xr.Variable]

# True of a template's values, or of its time, and not of an estimate's.
_STALE = ("valid_", "actual_", "coordinates", "cell_methods", "ancillary_variables")
_OF_THE_PLACE = ("grid_mapping", "cell_measures")


def state_keys(series: Series, grid: Grid) -> dict[str, str]:
    """The name of each field's variable.

    The estimate has the field's own name. With several fields, that is a prefix to the rest.
    """
    if _is_estimate(series):
        return {field: field for field in grid.fields}
    if len(grid.fields) == 1:
        return dict.fromkeys(grid.fields, series.name)
    return {field: f"{field}_{series.name}" for field in grid.fields}


def state_variables(series: Series, rows: Array, grid: Grid | None, *leading: str) -> Variables:
    """``rows`` is (..., size), and ``leading`` names its other axes."""
    uncertainty = _uncertainty_of(series)
    if grid is None:
        attrs = {"long_name": series.long_name}
        if uncertainty:
            attrs["ancillary_variables"] = uncertainty.name
        return {series.name: xr.Variable((*leading, "x"), rows, attrs)}
    fields = grid.unpack(rows, *leading)
    variables = {}
    for field, key in state_keys(series, grid).items():
        variable = fields[field].variable
        theirs = variable.attrs
        title = theirs.get("long_name", field)
        difference = series.unit is Unit.STATE_DIFFERENCE
        unit = "1" if series.unit is Unit.ONE else theirs.get("units")
        attrs = unit_attributes(unit, difference)
        if _is_estimate(series):
            kept = {name: text for name, text in theirs.items() if not name.startswith(_STALE)}
            attrs = {"long_name": title} | attrs | kept
        else:
            attrs |= {name: theirs[name] for name in _OF_THE_PLACE if name in theirs}
            attrs["long_name"] = f"{title}: {series.long_name}"
            if series.unit is Unit.STATE and "units_metadata" in theirs:
                attrs["units_metadata"] = theirs["units_metadata"]
            standard_name = str(theirs.get("standard_name", "")).split()
            if series.name.endswith("uncertainty") and standard_name:
                attrs["standard_name"] = f"{standard_name[0]} standard_error"
        variable.attrs = without_loose_ends(attrs, grid.template.variables)
        if uncertainty:
            variable.attrs["ancillary_variables"] = state_keys(uncertainty, grid)[field]
        variables[key] = variable
    return variables


def state_units(grid: Grid | None) -> dict[str, str]:
    """Of each field. "" is a unit that is not known."""
    if grid is None:
        return {}
    return {field: str(grid.template[field].attrs.get("units", "")) for field in grid.fields}


def _is_estimate(series: Series) -> bool:
    return series.per is Per.VARIABLE and series.unit is Unit.STATE and not series.lagged


def _uncertainty_of(series: Series) -> Series | None:
    if series.per is not Per.VARIABLE or series.unit is not Unit.STATE:
        return None
    if series.lagged:
        return replace(UNCERTAINTY, name=f"{series.name}_uncertainty")
    return UNCERTAINTY
