"""Writing one table as CSV, Markdown and LaTeX, or one figure as PNG and PDF.

``function`` is MODULE:NAME. ``kinds`` names that of each source, with commas between.
"""

import os
from pkgutil import resolve_name
from typing import Any

import netCDF4
import xarray as xr

from mfenkf.errors import REMAKE, FileError
from mfenkf.files import netcdf
from mfenkf.files.atomic import replacing, write_text
from mfenkf.pipeline.reporting import style


def open_summary(path: str, kind: str) -> xr.Dataset:
    """Load a file that holds what its name says, and keep no handle on it."""
    name = os.path.basename(path)
    experiment = netcdf.read(path, kind, names=()).settings.get("experiment", name)
    if not name.startswith(experiment):
        raise FileError(f"{path} holds the experiment {experiment}. {REMAKE}")
    with open(path, "rb") as file:  # from memory, HDF5 minds nobody's lock
        opened = netCDF4.Dataset(name, memory=file.read())
    return xr.load_dataset(xr.backends.NetCDF4DataStore(opened))  # type: ignore[no-untyped-call]


def _make(function: str, kinds: str, sources: tuple[str, ...]) -> Any:
    return resolve_name(function)(*map(open_summary, sources, kinds.split(",")))


def table(function: str, kinds: str, csv: str, markdown: str, latex: str, *sources: str) -> None:
    made = _make(function, kinds, sources)
    write_text(csv, made.csv())
    write_text(markdown, made.markdown())
    write_text(latex, made.latex())
    print(made.markdown())


def figure(function: str, kinds: str, png: str, pdf: str, *sources: str) -> None:
    import matplotlib

    with matplotlib.rc_context(style.RC):
        drawn = _make(function, kinds, sources)
        with replacing(png) as temporary:
            drawn.savefig(temporary, format="png")
        with replacing(pdf) as temporary:
            drawn.savefig(temporary, format="pdf", metadata={"CreationDate": None})
    print(f"wrote {png} and {pdf}")
