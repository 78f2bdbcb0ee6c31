"""From stored numbers to what they mean: NaN for each kind of gap, and packed values unpacked."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mfenkf.decoding.times import refuse_own_calendar, with_dates, with_plain_offset

if TYPE_CHECKING:
    import xarray as xr

Labelled = TypeVar("Labelled", "xr.Dataset", "xr.DataArray")

# What NetCDF holds where nothing was written. No attribute need name it, and bytes have none.
_UNWRITTEN_FLOAT = 9.9692e36
_UNWRITTEN_INTEGERS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
}
_MARKS = ("_FillValue", "missing_value")
_PACKING = ("scale_factor", "add_offset")
_RANGE = ("valid_range", "valid_min", "valid_max")
# What files that do not follow CF call its attributes, in lower case.
_OTHER_NAMES = {"units": ("units", "unit"), "calendar": ("calendar", "calendar_type")}
_OTHER_MARKS = ("_fillvalue", "fillvalue", "fill_value", "missing_value", "missingvalue", "nodata")


def numbers(value: Any) -> NDArray[Any]:
    """Any array as float64, with NaN for its gaps. A plain array without any is not copied.

    It may be masked, a DataArray, a netCDF4.Variable, or nested lists of those.
    """
    if type(value) is not np.ndarray:
        value = _unwrapped(value)
    values = np.asarray(value, dtype=float)
    if values.size and np.fmax.reduce(values, axis=None) > 0.99 * _UNWRITTEN_FLOAT:
        return np.where(_is_unwritten_float(values), np.nan, values)
    return values


def _unwrapped(value: Any) -> Any:
    if hasattr(value, "ncattrs"):
        return _of_netcdf_variable(value)
    if hasattr(value, "filled"):
        return value.astype(float).filled(np.nan)
    if hasattr(value, "encoding") and hasattr(value, "dtype"):
        return _of_variable(getattr(value, "variable", value))
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {float, int, np.float64}:
        return [_unwrapped(each) for each in value]
    return value


def _of_netcdf_variable(variable: Any) -> NDArray[Any]:
    """netCDF4 decodes it, even if its owner has switched that off."""
    mask, scale = variable.mask, variable.scale
    variable.set_auto_maskandscale(True)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s).*missing_value not used")
            stored = np.ma.asarray(variable[...])
        values = np.asarray(np.ma.filled(stored.astype(float), np.nan))
        if stored.dtype.kind == "f":  # netCDF4 passes over a mark in another precision
            marks = _as_numbers(getattr(variable, "missing_value", ()))
            values[_is_marked(stored.data, marks)] = np.nan
        return values
    finally:
        variable.set_auto_mask(mask)
        variable.set_auto_scale(scale)


def _of_variable(variable: xr.Variable) -> NDArray[Any]:
    import xarray as xr

    if not variable.encoding and not {*_OTHER_MARKS, *_PACKING} & {
        str(key).lower() for key in variable.attrs
    }:
        return variable.values
    dataset = xr.Dataset({"the array": variable.to_base_variable()})
    return decoded(dataset, times=False, state=True)["the array"].values


def decoded(data: Labelled, *, times: bool = True, state: bool = False) -> Labelled:
    """Apply the CF conventions wherever they still are to apply. Decoding twice does no harm.

    Fill values, missing values, what was never written and what lies outside the valid range
    become NaN, and packed values are unpacked. The attributes that said so are dropped.

    Args:
        times: Whether to make dates of CF's times, and coordinates of bounds and the like.
        state: Whether these are a model's fields. Those often inherit a valid range from the data
            that they were computed from, so it counts only if they come straight from a file.
    """
    import xarray as xr

    if isinstance(data, xr.DataArray):
        dataset = decoded(data.to_dataset(name="the array"), times=times, state=state)
        return dataset["the array"].rename(data.name)
    changed = {}
    for name, variable in data.variables.items():
        if times:
            refuse_own_calendar(str(name), variable.attrs)
        if variable.dtype.kind in "fiu":
            changed[name] = _with_gaps(str(name), variable, name in data.data_vars, state)
    coords = {name: changed.pop(name) for name in data.coords if name in changed}
    coords = {
        name: each
        for name, each in coords.items()
        if not each.identical(data.variables[name])  # type: ignore[no-untyped-call]
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable.* referenced in .* not in variables")
        return with_dates(
            data.assign_coords(coords).assign(changed),
            decode_times=times,
            decode_coords="all" if times else False,
        )


def _with_gaps(name: str, variable: xr.Variable, measured: bool, state: bool) -> xr.Variable:
    """Make the gaps that xarray would not. A coordinate's valid range is left alone."""
    result = variable.to_base_variable().copy(deep=False)
    values = result.values
    if str(result.attrs.get("_Unsigned")).lower() == "true" and values.dtype.kind == "i":
        values = values.view(values.dtype.str.replace("i", "u"))
    gaps = _never_written(variable, values)
    for mark in _other_marks(variable):
        gaps = gaps | _is_marked(_packed(variable, values), mark)
        if mark.dtype.kind == "f" and _stored_type(variable).kind in "iu":
            gaps = gaps | _is_marked(_unpacked(variable, values), mark[mark % 1 != 0])
    result.attrs = _under_usual_names(variable)
    if measured and {*_RANGE} & set(variable.attrs):
        stored = "dtype" in variable.encoding or {*_MARKS, *_PACKING} & set(variable.attrs)
        if stored or not state:
            gaps = gaps | _invalid(name, variable, values, state)
        result.attrs = {key: each for key, each in result.attrs.items() if key not in _RANGE}
    if " since " in str(result.attrs.get("units")):
        result.attrs["units"] = with_plain_offset(name, result.attrs["units"])
    if not gaps.any():
        return result
    marks = [result.attrs[key] for key in _MARKS if key in result.attrs]
    gaps = gaps | np.isin(variable.values, np.hstack([np.nan, *marks]))
    floats = values.astype(values.dtype if values.dtype.kind == "f" else _float_for(variable))
    result = result.copy(data=np.where(gaps, np.nan, floats))
    result.attrs.pop("_Unsigned", None)
    result.encoding = {}
    return result


def _under_usual_names(variable: xr.Variable) -> dict[Any, Any]:
    """Its attributes, with "Units" as "units". xarray cannot use a mark that is text."""
    attributes = dict(variable.attrs)
    for usual, others in _OTHER_NAMES.items():
        given = [key for key in attributes if str(key).lower() in others]
        if given and usual not in attributes and usual not in variable.encoding:
            attributes[usual] = attributes.pop(given[0])
    return {k: v for k, v in attributes.items() if k not in _MARKS or not isinstance(v, str)}


def _other_marks(variable: xr.Variable) -> list[NDArray[Any]]:
    """Marks of gaps that xarray passes over: under another name, as text, or of another type."""
    marks = []
    for key, mark in (variable.encoding | variable.attrs).items():
        of_file = key in variable.attrs or key in _MARKS
        if of_file and mark is not None and str(key).lower() in _OTHER_MARKS:
            usual = key in _MARKS and np.asarray(mark).dtype == _stored_type(variable)
            if not usual and (found := _as_numbers(mark)).size:
                marks.append(found)
    return marks


def _as_numbers(mark: Any) -> NDArray[Any]:
    """Those of a mark, which may be text or a list. NaN needs no mark."""
    marks = np.ravel(mark)
    if marks.dtype.kind not in "fiu":
        try:
            marks = marks.astype(float)
        except (ValueError, TypeError):
            return np.array([])
    return np.asarray(marks[~np.isnan(marks)])


def _is_marked(values: NDArray[Any], marks: NDArray[Any]) -> NDArray[Any]:
    """A mark such as -999.9 is another number in single precision than in double."""
    with np.errstate(all="ignore"):
        single = marks.astype(np.float32)
        marked = np.isin(values, marks)
        rounded = single[(single % 1 != 0) | (np.abs(single) > 2**24)]
        if values.dtype.kind == "f" and rounded.size:
            marked |= np.isin(values.astype(np.float32), rounded)
    return np.asarray(marked)


def _stored_type(variable: xr.Variable) -> np.dtype[Any]:
    stored: np.dtype[Any] = np.dtype(variable.encoding.get("dtype", variable.dtype))
    return stored


def _unpacked(variable: xr.Variable, values: NDArray[Any]) -> NDArray[Any]:
    """What the values mean, also if xarray has not unpacked them."""
    attributes = variable.attrs
    return np.asarray(values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0))


def _float_for(variable: xr.Variable) -> type:
    """Single precision holds all short integers, and is what xarray takes for them."""
    return np.float32 if variable.dtype.itemsize <= 2 else np.float64


def _is_unwritten_float(values: NDArray[Any]) -> NDArray[Any]:
    return (values > 0.9999 * _UNWRITTEN_FLOAT) & (values < 1.0001 * _UNWRITTEN_FLOAT)


def _never_written(variable: xr.Variable, values: NDArray[Any]) -> NDArray[Any]:
    stored = _stored_type(variable)
    fill = _UNWRITTEN_INTEGERS.get(stored.str[1:])
    declared = "_FillValue" in variable.attrs or variable.encoding.get("_FillValue") is not None
    if stored.kind == "f":
        return _is_unwritten_float(_packed(variable, values))
    if fill is None or declared:
        return _is_unwritten_float(values)
    return np.asarray(_packed(variable, values) == fill)


def _packed(variable: xr.Variable, values: NDArray[Any]) -> NDArray[Any]:
    """The values as the file has them, also if xarray has unpacked them."""
    if not {*_PACKING} & set(variable.encoding):
        return values
    offset = variable.encoding.get("add_offset", 0)
    packed: NDArray[Any] = (values - offset) / variable.encoding.get("scale_factor", 1)
    return (
        packed.round() if np.dtype(variable.encoding.get("dtype", float)).kind in "iu" else packed
    )


def _invalid(name: str, variable: xr.Variable, values: NDArray[Any], state: bool) -> NDArray[Any]:
    """The valid range is in packed units, unless it has floats and the packed values do not."""
    attributes = variable.attrs
    low, high = np.ravel(attributes.get("valid_range", (None, None)))
    ends = [attributes.get("valid_min", low), attributes.get("valid_max", high)]
    limits = np.array([end for end in ends if end is not None])
    whole = _stored_type(variable).kind in "iu"
    if limits.dtype.kind not in "fiu":  # some files have them as text
        limits = limits.astype(float)
        whole = False
    if limits.dtype.kind == "i" and "_Unsigned" in (attributes | variable.encoding):
        limits = limits.view(limits.dtype.str.replace("i", "u"))
    if whole and limits.dtype.kind == "f":
        compared = _unpacked(variable, values)
    else:
        compared = _packed(variable, values)
    if _stored_type(variable) == np.float32:  # a value on a limit is rounded as that is
        with np.errstate(over="ignore"):
            limits = limits.astype(np.float32)
    invalid = np.zeros(values.shape, bool)
    if ends[0] is not None:
        invalid |= compared < limits[0]
    if ends[1] is not None:
        invalid |= compared > limits[-1]
    marks = [attributes[key] for key in _MARKS if key in attributes]
    given = ~np.isnan(values) & ~np.isin(variable.values, np.hstack([np.nan, *marks]))
    if given.any() and invalid[given].all():
        if state:
            return np.zeros_like(invalid)
        message = f"all values of {name} lie outside its valid range, and so are gaps"
        warnings.warn(f"{message}. If its units changed, drop that attribute.", stacklevel=2)
    return invalid
