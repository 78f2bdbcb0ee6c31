"""Opening NetCDF files that others wrote, and saying what is wrong with one that does not open."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any, BinaryIO

from mfenkf.decoding.axes import with_known_axes
from mfenkf.decoding.times import with_dates
from mfenkf.decoding.values import decoded
from mfenkf.errors import FileError

if TYPE_CHECKING:
    import xarray as xr

_CLASSIC = (b"CDF\1", b"CDF\2", b"CDF\5")
_HDF5 = b"\x89HDF"
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


class UnreadableError(FileError):
    """``reason`` is the message without the path, such as "it is truncated"."""

    def __init__(self, path: Any, reason: str) -> None:
        super().__init__(path, reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"cannot read {self.args[0]}: {self.reason}"


def is_netcdf(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        return file.read(4) in (_HDF5, *_CLASSIC)


def open_netcdf(path: str | os.PathLike[str], **options: Any) -> xr.Dataset:
    """`xarray.open_dataset` of a file that is whole. No value is read yet.

    Raises:
        UnreadableError: It is not there, truncated, in use, damaged or not NetCDF.
    """
    import xarray as xr

    try:
        with open(os.path.expanduser(path), "rb") as file:
            if _is_truncated(file):
                raise UnreadableError(path, "it is truncated: it is shorter than its header says")
    except FileNotFoundError:
        raise UnreadableError(path, "it is not there") from None
    except OSError as error:
        raise UnreadableError(path, str(error.strerror)) from None
    try:
        return xr.open_dataset(path, engine="netcdf4", **options)
    except (OSError, RuntimeError, ValueError):
        if _is_locked(path):
            raise UnreadableError(path, "it is in use: a program has it open to write") from None
        raise UnreadableError(path, "it is damaged, or not NetCDF") from None


def load_netcdf(path: str | os.PathLike[str], *, times: bool = True) -> xr.Dataset:
    """A file of a model's fields, in memory, `decoded`, and `with_known_axes`.

    Raises:
        UnreadableError: As `open_netcdf` does, and if the values would not fit in memory.
    """
    with open_netcdf(path, decode_cf=False) as file:
        needed = 8 * sum(each.size for each in file.variables.values())
        if needed > (memory := _memory()):
            sizes = f"{needed / 1e9:.1f} GB, and there are {memory / 1e9:.1f} GB of memory"
            raise UnreadableError(path, f"its values take {sizes}")
        try:
            file.load()
        except (OSError, RuntimeError):
            raise UnreadableError(path, "it is damaged") from None
    try:
        fields = _decoded_fields(file, times)
    except ValueError as error:
        raise UnreadableError(path, str(error)) from None
    fields.encoding["source"] = os.path.abspath(os.path.expanduser(path))
    return fields


def _decoded_fields(file: xr.Dataset, times: bool) -> xr.Dataset:
    import xarray as xr

    # Only the attribute "coordinates" is applied here, for bounds stay variables as in xarray.
    named = xr.decode_cf(file, mask_and_scale=False, decode_times=False, decode_timedelta=False)
    fields = decoded(named, times=False, state=True)
    if times:
        with suppress(ValueError):  # times such as "months since" stay numbers
            fields = with_dates(fields)
    return with_known_axes(fields).load()


def _memory() -> float:
    """The bytes that this process can have."""
    try:
        import resource
    except ImportError:
        return math.inf
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return installed if cap == resource.RLIM_INFINITY else min(cap, installed)


def _is_locked(path: str | os.PathLike[str]) -> bool:
    """HDF5 locks a file for as long as it is open to write."""
    try:
        import fcntl

        with open(os.path.expanduser(path), "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _is_truncated(file: BinaryIO) -> bool:
    """Whether it lacks its end. The library would read the lost part of NetCDF-3 as zeros."""
    size = os.fstat(file.fileno()).st_size
    magic = file.read(4)
    if magic not in _CLASSIC:
        return False
    try:
        return size < _ClassicHeader(file, magic[3], size).end_of_data()
    except EOFError:
        return True
    except LookupError:  # no header at all, which the library will say
        return False


class _ClassicHeader:
    """The header of a NetCDF-3 file, read as the format's specification lays it out."""

    def __init__(self, file: BinaryIO, version: int, size: int) -> None:
        self._file = file
        self._size = size
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        if records == 256**self._count_bytes - 1:  # streamed: as many as there are
            records = 0
        lengths = []
        for _ in self._list():
            self._skip(self._count())
            lengths.append(self._count())
        self._skip_attributes()

        ends = [0]
        slabs = []  # where each variable with records begins, and its bytes in one record
        for _ in self._list():
            self._skip(self._count())
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._integer(4)] * math.prod(filter(None, shape))
            self._count()
            begin = self._integer(self._offset_bytes)
            if 0 in shape:
                slabs.append((begin, size))
            else:
                ends.append(begin + size)
        if records:
            stride = sum(_padded(size) if len(slabs) > 1 else size for _, size in slabs)
            ends += [begin + (records - 1) * stride + size for begin, size in slabs]
        return max(ends)

    def _integer(self, width: int) -> int:
        raw = self._file.read(width)
        if len(raw) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _list(self) -> range:
        self._integer(4)  # the kind of its entries
        return range(self._count())

    def _skip(self, size: int) -> None:
        if size > self._size:
            raise EOFError
        self._file.seek(_padded(size), os.SEEK_CUR)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            width = _TYPE_BYTES[self._integer(4)]
            self._skip(width * self._count())


def _padded(size: int) -> int:
    return 4 * math.ceil(size / 4)
