"""Heat that drifts round a ring. Never edit this file: the stored run knows its bytes."""

import os
import signal

import numpy as np
import xarray as xr

import mfenkf


def model(mixing=0.1):
    about = {"standard_name": "sea_water_temperature", "units": "degC"}
    x = ("x", 10.0 * np.arange(12), {"units": "km", "period": 120.0})
    template = xr.Dataset({"temperature": ("x", np.zeros(12), about)}, {"x": x})

    def step(state, time):
        if time == float(os.environ.get("KILL_AT", "nan")):
            os.kill(os.getpid(), signal.SIGKILL)
        with open("times.log", "a") as log:
            print(time, file=log)
        here = state.temperature.values
        moved = (0.7 - mixing) * here + 0.25 * np.roll(here, 1) + mixing * np.roll(here, -1)
        return state.copy(data={"temperature": moved + 0.1 * np.sin(time)})

    return mfenkf.BlackBox(step, template, cycle_length=6, noise=0.01)
