"""Observed sea surface temperature, rebuilt from 36 points. Writes skill.png where it is run."""

from itertools import product
from pathlib import Path

import iris_sample_data
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from pandas import DataFrame

import mfenkf

FILE = Path(iris_sample_data.path, "ostia_monthly.nc")
EARLY, POINTS, MEMBERS, NETWORKS = 36, 36, 100, 5

observed = xr.load_dataset(FILE).surface_temperature.reset_coords(drop=True)
grid = mfenkf.Grid(observed)
months = grid.pack(observed)
table = mfenkf.read_observations(FILE)


def seasons(month):
    """A constant, and the yearly and half-yearly waves."""
    angle = np.pi / 6 * np.asarray(month)
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    return np.stack([np.ones_like(angle), *waves], axis=-1)


def fit(count, memory=True):
    """From the first months: anomalies that decay, driven by noise like that which was seen."""
    cycle = np.linalg.lstsq(seasons(range(count)), months[:count])[0]
    anomalies = months[:count] - seasons(range(count)) @ cycle
    before, after = anomalies[:-1], anomalies[1:]
    decay = np.vdot(before, after) / np.vdot(before, before) if memory else 0
    shocks = after - decay * before

    def step(states, time):  # time counts the months since the last fitted one
        now, then = seasons([count - 1 + time, count + time]) @ cycle
        return then + decay * (states - now)

    def noise(states, rng):
        # The seasons took five degrees of freedom from the sample.
        return rng.standard_normal((len(states), len(shocks))) @ shocks / (len(shocks) - 5) ** 0.5

    model = mfenkf.BlackBox(step, grid, batch=MEMBERS, noise=noise)
    return model, seasons(range(len(months))) @ cycle


def estimate(model, first, last, points, radius, error):
    """The months from ``first`` to before ``last``, from the observations at some points."""
    north, east = grid.coordinates[points].T
    rows = table[table.longitude.isin(east)].merge(
        DataFrame({"latitude": north, "longitude": east})
    )
    localization = mfenkf.Localization(radius, "gaussian")
    return mfenkf.assimilate(
        mfenkf.EnKF(model, update="deterministic", localization=localization),
        rows.assign(error=error),
        ensemble=grid.unpack(np.tile(months[first - 1], (MEMBERS, 1)), "member"),
        start=observed.time.values[first - 1],
        end=observed.time.values[last - 1],
        interval="1 month",
        rng=0,
        progress=False,
    )


def errors(estimates, first, points):
    """The RMS error of each month, at all the other points."""
    misses = np.delete(estimates - months[first : first + len(estimates)], points, axis=1)
    return np.sqrt(np.mean(misses**2, axis=1))


def network(seed):
    return np.random.default_rng(seed).choice(grid.size, POINTS, replace=False)


def tuned(memory):
    """The radius in km and the error in K that do best in the third year, fitted on two."""
    model, points = fit(EARLY - 12, memory)[0], network(NETWORKS)

    def score(settings):
        result = estimate(model, EARLY - 12, EARLY, points, *settings)
        return np.mean(errors(grid.pack(result), EARLY - 12, points) ** 2)

    return min(product((500, 1000, 2000, 4000, 8000), (0.1, 0.2, 0.4)), key=score)


model, climatology = fit(EARLY)
states = [months[EARLY - 1 : EARLY]]
for month in range(len(months) - EARLY):
    states.append(model.advance(states[-1], time=month))  # without noise: the ensemble's mean
networks = [network(seed) for seed in range(NETWORKS)]
scores = {
    "Climatology": [errors(climatology[EARLY:], EARLY, points) for points in networks],
    "Forecast alone": [errors(np.vstack(states[1:]), EARLY, points) for points in networks],
}
alone, runs = tuned(memory=False), {}
for name, memory, (radius, error) in (
    ("Filter", True, tuned(memory=True)),
    ("Each month alone", False, alone),
    ("Filter, wider taper", True, alone),
):
    model = fit(EARLY, memory)[0]
    runs[name] = [estimate(model, EARLY, len(months), points, radius, error) for points in networks]
    scores[name] = [
        errors(grid.pack(r), EARLY, p) for r, p in zip(runs[name], networks, strict=True)
    ]
    chi = np.mean([result.chi_squared.mean() for result in runs[name]])
    stated = np.mean([(result.uncertainty**2).mean() for result in runs[name]]) ** 0.5
    print(f"{name}: {radius} km, {error} K; chi-squared {chi:.2f}, uncertainty {stated:.2f} K")
for name, series in scores.items():
    each = np.sqrt(np.mean(np.square(series), axis=1))
    print(f"{name}: RMS error {each.mean():.3f} K ({each.min():.3f} to {each.max():.3f})")

figure = Figure((8, 6), layout="constrained")
curves, *maps = figure.subplots(3, height_ratios=(3, 1, 1))
for (name, series), colour in zip(scores.items(), ("0.5", "C1", "C0", "C2", "C9"), strict=True):
    curves.plot(observed.time[EARLY:], np.mean(series, axis=0), color=colour, label=name)
curves.set(ylabel="RMS error at the other points (K)", ylim=0)
curves.legend(ncols=3, loc="lower center", frameon=False)
month = EARLY + 8
shown = {"Observed": months[month], "Filter": grid.pack(runs["Filter"][0])[month - EARLY]}
for axes, (name, row) in zip(maps, shown.items(), strict=True):
    anomaly = grid.unpack(row - climatology[month]).surface_temperature
    mesh = anomaly.plot(ax=axes, vmax=3, center=0, add_colorbar=False)
    title = f"{name}, {observed.indexes['time'][month]:%B %Y}"
    axes.set(title=title, xlabel="", ylabel="Latitude", facecolor="0.75")
maps[1].plot(*grid.coordinates[networks[0]].T[::-1], "k.", markersize=3)
maps[1].set(xlabel="Longitude (degrees east)")
figure.colorbar(mesh, ax=maps, label="Anomaly (K)", extend="both", aspect=12)
figure.savefig("skill.png", dpi=110)
