"""The one decoder of all arrays and NetCDF files that come in."""

from mfenkf.decoding.axes import date_of, with_known_axes
from mfenkf.decoding.opening import UnreadableError, load_netcdf, open_netcdf
from mfenkf.decoding.values import decoded, numbers

__all__ = [
    "UnreadableError",
    "date_of",
    "decoded",
    "load_netcdf",
    "numbers",
    "open_netcdf",
    "with_known_axes",
]
