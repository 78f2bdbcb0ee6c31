"""The Kuramoto-Sivashinsky solver as a black box, on any number of points."""

import numpy as np
import solver
import xarray as xr

import mfenkf


def kuramoto_sivashinsky(size=128):
    x = np.arange(size) * solver.LENGTH / size
    grid = mfenkf.Grid(xr.Dataset({"u": ("x", np.zeros(size))}, {"x": x}), periodic=["x"])

    def initial(count, rng):
        ripples = 0.1 * rng.standard_normal((count, size))
        return ripples - ripples.mean(axis=1, keepdims=True)  # the equation keeps its mean

    cycle = solver.DT * solver.STEPS
    return mfenkf.BlackBox(solver.advance, grid, cycle, batch=64, initial=initial)
