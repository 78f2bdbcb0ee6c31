"""The CF conventions for missing and packed values, applied wherever they still are to apply."""

import warnings

import numpy as np
import xarray as xr

# What NetCDF holds where nothing was written. No attribute need name it.
_NEVER_WRITTEN = 9.9692e36


def decoded(dataset: xr.Dataset, times: bool = True) -> xr.Dataset:
    """Make gaps of fill values and of values outside the valid range, and unpack the others."""
    dataset = dataset.copy()
    for name, field in dataset.data_vars.items():
        if field.dtype.kind not in "fiu":
            continue
        bad = _invalid(field) | (abs(field / _NEVER_WRITTEN - 1) < 1e-4)
        if bad.any():
            dataset[name] = field.where(~bad).assign_attrs(field.attrs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.decode_cf(
            dataset,
            decode_times=times,
            decode_coords="all" if times else False,
            decode_timedelta=False,
        )


def _invalid(field: xr.DataArray) -> xr.DataArray:
    """The valid range is in packed units, unless it has floats and the packed values do not."""
    low, high = field.attrs.get("valid_range", (None, None))
    low, high = field.attrs.get("valid_min", low), field.attrs.get("valid_max", high)
    if not (limits := [limit for limit in (low, high) if limit is not None]):
        return xr.zeros_like(field, bool)
    unpacked = not {"scale_factor", "add_offset"} & set(field.attrs)  # by xarray, or never packed
    packing = field.encoding if unpacked else field.attrs
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    values = field if unpacked else field * scale + offset
    whole = np.dtype(field.encoding.get("dtype", field.dtype)).kind in "iu"
    if not whole or np.asarray(limits).dtype.kind in "iu":
        values = (values - offset) / scale
        values = values.round() if whole and (scale, offset) != (1, 0) else values
    invalid = (values < (-np.inf if low is None else low)) | (
        values > (np.inf if high is None else high)
    )
    marks = [field.attrs[key] for key in ("_FillValue", "missing_value") if key in field.attrs]
    given = field.notnull() & ~field.isin(np.hstack([np.nan, *marks]))
    if given.any() and not (given & ~invalid).any():
        message = f"all values of {field.name} lie outside its valid range, and so are gaps"
        warnings.warn(f"{message}. If its units changed, drop that attribute.", stacklevel=2)
    return invalid
