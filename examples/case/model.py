"""Water that flows round a ring of 1,000 km, and is warmed and cooled at random.

Put your own model in its place. All that it needs is a step of one cycle, and a grid.
"""

import numpy as np
import xarray as xr

import mfenkf

LENGTH, HOURS = 1000.0, 6.0


def model(points=128, speed=5.0, diffusivity=4.0):
    """The speed is in km/h, and the diffusivity in km²/h."""
    x = np.arange(points) * LENGTH / points
    about = {"standard_name": "sea_water_temperature", "units": "degC"}
    template = xr.Dataset(
        {"temperature": ("x", np.zeros(points), about)},
        {"x": ("x", x, {"long_name": "distance", "units": "km", "period": LENGTH})},
    )
    k = 2 * np.pi * np.fft.rfftfreq(points, LENGTH / points)
    change = np.exp(-HOURS * (1j * speed * k + diffusivity * k**2))

    def step(state):
        waves = np.fft.rfft(state.temperature.values)
        return state.copy(data={"temperature": np.fft.irfft(change * waves, points)})

    def weather(states, rng):
        """Smooth noise, one row for each member."""
        white = np.fft.rfft(rng.standard_normal(states.shape)) * points**0.5
        return np.fft.irfft(0.06 * np.exp(-((20 * k) ** 2)) * white, points)

    return mfenkf.BlackBox(step, template, cycle_length=HOURS, noise=weather)
