"""GR4J (Perrin, Michel and Andréassian, 2003): daily flow from rain and evaporation, all in mm.

Rain fills the soil. What runs off takes some days to reach a routing store, which feeds the river.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import differential_evolution

import mfenkf

DAYS = 10  # that runoff can be on its way
WARM_UP = 365  # days that a calibration does not score

# The columns of a member.
SOIL, ROUTING, OFFSET, FLOW = range(4)
RUNOFF = slice(4, 4 + DAYS)


class Catchment(NamedTuple):
    """GR4J's x1 to x4: numbers, or arrays with one value for each member."""

    soil: float  # capacity, mm
    exchange: float  # with the groundwater, mm a day
    routing: float  # capacity, mm
    delay: float  # days


BOUNDS = Catchment(soil=(50, 2000), exchange=(-8, 4), routing=(10, 600), delay=(0.6, DAYS / 2))


def hydrographs(delay):
    """The shares of a day's runoff that arrive on each day, by the slow and the quick way."""
    time = np.arange(DAYS + 1) / np.reshape(delay, (-1, 1))
    slow = np.minimum(time, 1) ** 2.5
    quick = np.where(time < 1, slow / 2, 1 - np.maximum(2 - time, 0) ** 2.5 / 2)
    return 0.9 * np.diff(slow), 0.1 * np.diff(quick)


def one_day(states, rain, evaporation, catchment, shares):
    """Advance the members in place."""
    wetting = np.tanh(np.maximum(rain - evaporation, 0) / catchment.soil)
    drying = np.tanh(np.maximum(evaporation - rain, 0) / catchment.soil)
    full = states[:, SOIL] / catchment.soil
    taken = (1 - full**2) * wetting / (1 + full * wetting)
    full += taken - full * (2 - full) * drying / (1 + (1 - full) * drying)
    drained = full * (1 - (1 + (4 / 9 * full) ** 4) ** -0.25)
    states[:, SOIL] = (full - drained) * catchment.soil

    runoff = states[:, RUNOFF]
    runoff[:, 1:] = runoff[:, :-1]
    runoff[:, 0] = np.maximum(rain - evaporation, 0) + (drained - taken) * catchment.soil
    slow, quick = ((runoff * each).sum(axis=1) for each in shares)

    gained = catchment.exchange * (states[:, ROUTING] / catchment.routing) ** 3.5
    stored = np.maximum(states[:, ROUTING] + slow + gained, 0)
    released = stored * (1 - (1 + (stored / catchment.routing) ** 4) ** -0.25)
    states[:, ROUTING] = stored - released
    states[:, FLOW] = released + np.maximum(quick + gained, 0)


def simulate(record, catchment):
    """The flow (days, catchments) without noise, and the last states."""
    states = np.zeros((np.size(catchment.soil), RUNOFF.stop))
    states[:, SOIL] = 0.5 * catchment.soil
    states[:, ROUTING] = 0.5 * catchment.routing
    shares = hydrographs(catchment.delay)
    flows = np.empty((len(record), len(states)))
    for day, weather in enumerate(record[["rain", "evaporation"]].to_numpy()):
        one_day(states, *weather, catchment, shares)
        flows[day] = states[:, FLOW]
    return flows, states


def calibrate(record):
    """The catchment whose flow comes closest to the record's, in the square root."""
    measured = np.sqrt(record.flow.to_numpy()[WARM_UP:, None])

    def misfit(values):
        flows, _ = simulate(record, Catchment(*values))
        return np.nanmean((np.sqrt(flows[WARM_UP:]) - measured) ** 2, axis=0)

    options = {"popsize": 20, "maxiter": 25, "polish": False, "updating": "deferred"}
    return Catchment(*differential_evolution(misfit, BOUNDS, seed=0, vectorized=True, **options).x)


def unrest(states):
    """A factor on the noise, from 0.3 to 3: a recession is easy to foresee, and a rise is not."""
    rising = states[:, RUNOFF][:, :3].mean(axis=1) / np.maximum(states[:, FLOW], 1e-3)
    return np.sqrt(0.1 + 0.9 * np.minimum(rising, 9))


def model(rain=0.0, stores=0.0, offset=0.0):
    """That of the files that run.py wrote. Its time t is the row t of record.csv.

    The arguments are its noise: standard deviations of logarithms, drawn each day.

    Args:
        rain: Of a factor on the rain.
        stores: Of a factor on the routing store.
        offset: Of the change in a factor on the flow, which stands for what GR4J lacks.
    """
    weather = pd.read_csv("record.csv")[["rain", "evaporation"]].to_numpy()
    fitted = json.loads(Path("catchment.json").read_text())
    memory = fitted.pop("memory")  # what a day leaves of the offset
    catchment = Catchment(**fitted)
    shares = hydrographs(catchment.delay)
    deviations = np.array([[rain], [stores], [offset]])

    def step(states, time, rng):
        fallen, evaporation = weather[round(time)]
        sizes = deviations * np.array([np.ones(len(states)), *[unrest(states)] * 2])
        draws = sizes * rng.standard_normal(sizes.shape)
        on_rain, on_stores, _ = np.exp(draws - sizes**2 / 2)
        states[:, ROUTING] *= on_stores
        one_day(states, fallen * on_rain, evaporation, catchment, shares)
        states[:, OFFSET] = memory * states[:, OFFSET] + draws[2]
        states[:, FLOW] *= np.exp(states[:, OFFSET])
        return states

    template = xr.Dataset(
        {
            "soil": ((), 0.0, {"units": "mm"}),
            "routing": ((), 0.0, {"units": "mm"}),
            "offset": ((), 0.0, {"units": "1", "long_name": "log of the factor on the flow"}),
            "flow": ((), 0.0, {"units": "mm/day"}),
            "runoff": ("days_ago", np.zeros(DAYS), {"units": "mm"}),
        }
    )
    limits = dict.fromkeys(["flow", "runoff"], (0, None))
    limits |= {"soil": (0, catchment.soil), "routing": (0, catchment.routing), "offset": (-3, 3)}
    return mfenkf.BlackBox(step, mfenkf.Grid(template, limits=limits), batch=1000)
