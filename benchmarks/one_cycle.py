"""One whole cycle of `assimilate` on a large grid, to a file. It prints its seconds.

The arguments are the levels, the points along each side, the observations, and a folder.
"""

import sys
import time

import numpy as np
import xarray as xr

import mfenkf

MEMBERS = 20
RADIUS = 3  # cells

levels, side, count = map(int, sys.argv[1:4])
rng = np.random.default_rng(0)
axis = np.arange(float(side))
template = xr.Dataset({"t": (("level", "y", "x"), np.zeros((levels, side, side)))})
grid = mfenkf.Grid(template.assign_coords(y=axis, x=axis), scales={"level": 0})
model = mfenkf.BlackBox(lambda states: 0.99 * states, grid, batch=1)
members = rng.standard_normal((MEMBERS, grid.size))
stations = rng.integers(side**2, size=count)
method = mfenkf.LETKF(model, inflation="adaptive", localization=mfenkf.Localization(RADIUS))
y = rng.standard_normal((1, count))
assimilate = mfenkf.assimilate

start = time.perf_counter()
path = f"{sys.argv[4]}/analysis.nc"
result = assimilate(method, y, mfenkf.Observer(stations), members, output=path, progress=False)
assert not result.diverged
print(time.perf_counter() - start)
