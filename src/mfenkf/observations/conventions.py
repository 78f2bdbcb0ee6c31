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
        low, high = field.attrs.get("valid_range", (-np.inf, np.inf))
        low, high = field.attrs.get("valid_min", low), field.attrs.get("valid_max", high)
        # The range is in packed units, also where xarray has unpacked the values already.
        scale, offset = field.encoding.get("scale_factor"), field.encoding.get("add_offset", 0)
        packed = field if scale is None else ((field - offset) / scale).round()
        bad = (packed < low) | (packed > high) | (abs(field / _NEVER_WRITTEN - 1) < 1e-4)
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
