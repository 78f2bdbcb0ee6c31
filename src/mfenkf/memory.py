"""Whether work will fit into memory, asked before it starts."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

LARGE = 2**22  # numbers in an array, from which on copies of it are avoided
_WORTH_ASKING = 2**25  # bytes
# Of the process's control group, as a container or a batch system sets it: versions 2 and 1.
_GROUP_LIMITS = ("/sys/fs/cgroup{}/memory.max", "/sys/fs/cgroup/memory{}/memory.limit_in_bytes")


def require(size: float, what: str, cure: str) -> None:
    """Raise a `ValueError` unless so many more bytes are available for ``what``."""
    if size > _WORTH_ASKING and size > (room := available()):
        raise ValueError(
            f"{what} needs {size / 1e9:,.2f} GB of memory, and {room / 1e9:,.2f} GB are "
            f"available. {cure}"
        )


def available() -> float:
    """The bytes that this process can still get. Infinite, where the system does not tell."""
    return max(min(_bounds(), default=math.inf), 0)


def _bounds() -> Iterator[float]:
    with suppress(AttributeError, OSError, ValueError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if sys.platform != "linux":
        return
    import resource

    with suppress(OSError, KeyError):
        yield _kilobytes("/proc/meminfo")["MemAvailable"] * 1024
        used = _kilobytes("/proc/self/status")
        for limit, taken in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield most - used[taken] * 1024
        for most in _group_limits():
            yield most - used["VmRSS"] * 1024


def _group_limits() -> Iterator[int]:
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        group = Path(line.split(":", 2)[2])
        for folder in (group, *group.parents):
            for pattern in _GROUP_LIMITS:
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int(Path(pattern.format(folder)).read_text())


def _kilobytes(path: str) -> dict[str, int]:
    rows = (line.split() for line in Path(path).read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if row[-1] == "kB"}
