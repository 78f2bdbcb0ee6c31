"""A user's program for the second release: each name and argument that it added. Never edit it.

Run as a script at that release, it recorded what is in second_release/, but for ocean/. That is
from `mfenkf reproduce ocean --configfile ocean/config.yaml`. No model here runs for long enough
to be chaotic, so the numbers hold on any processor.
"""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

import mfenkf

STORED = Path(__file__).with_name("second_release")
COMMAND = [sys.executable, "-c", "from mfenkf.cli import main; main()", "assimilate"]
N = 12
LORENZ = mfenkf.lorenz96(N)
STATES = mfenkf.sample_snapshots(LORENZ, 120, spacing=0.25, burn_in=1, rng=0, progress=False)
BOX = mfenkf.BlackBox(LORENZ.advance, N, cycle_length=0.05, batch=1000, initial=LORENZ.initial)


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def ring(points=16, names=("h",)):
    x = ("x", np.arange(points) * 16 / points, {"period": 16.0})
    return xr.Dataset({name: ("x", np.zeros(points), {"units": "m"}) for name in names}, {"x": x})


def drift(state, time):
    return (0.7 * state + 0.2 * state.roll(x=1) + 0.1 * np.sin(time)).assign_coords(state.coords)


RING = mfenkf.BlackBox(drift, ring(), cycle_length=0.5, noise={"h": 0.01})
SEEN = mfenkf.Observer(np.arange(0, 16, 2), 0.25)
Y = normal(1, 8, 8)


def members(model, count, seed=2):
    return model.grid.unpack(normal(seed, count, model.size), "member")


def grids():
    coords = {"depth": [0.0, 50], "lat": [-10.0, 0, 10], "lon": np.arange(0.0, 360, 90)}
    earth = xr.DataArray(normal(3, 2, 3, 4), coords, name="t").to_dataset().assign(note=1.0)
    earth.t[:, 1, 2] = np.nan
    staggered = xr.Dataset(
        {"h": ("x", np.ones(4)), "u": ("x_u", np.ones(4))},
        {"x": ("x", np.arange(4.0), {"axis": "X"}), "x_u": ("x_u", np.r_[0.5:4], {"axis": "X"})},
    )
    plane = xr.DataArray(normal(4, 3, 4), {"y": [0.0, 1, 2], "x": [0.0, 2, 4, 6]}, name="psi")
    made = {
        "earth": mfenkf.Grid(template=earth, scales={"depth": 0.1}, fields=["t"]),
        "staggered": mfenkf.Grid(staggered),
        "channel": mfenkf.Grid(plane, periodic=["x"], walls=["y"]),
        "long channel": mfenkf.Grid(plane, periodic={"x": 9}),
    }
    results = {name: grid.distance(0, np.arange(grid.size)) for name, grid in made.items()}
    row = made["earth"].pack(earth)
    return results | {"row": row, "field": made["earth"].unpack(row[None], "member").t}


def models():
    def kicked(states, rng):
        return 0.9 * states + rng.standard_normal(states.shape)

    class Own:
        size, cycle_length, grid = 16, 2.0, RING.grid
        distance = staticmethod(RING.grid.distance)

        def advance(self, states, time):
            return 0.9 * states + np.cos(time)

    with TemporaryDirectory() as folder, ThreadPoolExecutor(2) as executor:
        made = {
            "forced": mfenkf.Model(
                lambda x, time: np.sin(time) - x, 16, 0.1, grid=RING.grid, noise=0.1, batch=2
            ),
            "drawing": mfenkf.BlackBox(
                step=kicked,
                space=16,
                cycle_length=1,
                batch=4,
                noise=lambda states, rng: rng.random(states.shape),
                distance=RING.distance,
                initial=lambda count, rng: rng.random((count, 16)),
                symmetry=lambda states, rng: states,
            ),
            "matrix noise": mfenkf.BlackBox(np.negative, 16, noise=0.5 * np.eye(16) + 0.1),
            "vector noise": mfenkf.BlackBox(np.negative, 16, noise=np.linspace(0, 1, 16)),
            "program": mfenkf.Program(
                command=["cp", "{input}", "{output}"],
                space=RING.grid,
                cycle_length=0.5,
                timeout=60,
                folder=folder,
                noise=0.1,
            ),
            "own": Own(),
        }
        options = {"rng": 5, "start": 1.5, "executor": executor}
        results = {
            name: mfenkf.simulate(model, normal(6, 16), 2, SEEN, **options)[1]
            for name, model in made.items()
        }
        snapshots = mfenkf.sample_snapshots(
            RING, 4, spacing=1, burn_in=1, initial=members(RING, 2), rng=0, executor=executor
        )
    return results | {
        "snapshots": snapshots,
        "fields": mfenkf.simulate(RING, ring(), 2, SEEN, rng=7)[0].h.sel(cycle=2),
    }


def ocean():
    model = mfenkf.ocean(width=15, reynolds=450, rossby=0.0036, steps=16, precision="float64")
    return {"day": model.advance(0.1 * normal(8, 1, model.grid.size))[0, ::31]}


def learned_surrogate():
    pod = mfenkf.POD.fit(STATES, 4, centred=True)
    with ThreadPoolExecutor(2) as executor:
        return mfenkf.learn(
            model=BOX, snapshots=STATES, r=pod, cycles=4, rng=9, executor=executor, progress=False
        )


def one_cycle(surrogate):
    coupling = surrogate.coupling
    return coupling.decode(surrogate.model.advance(coupling.encode(STATES[:2])))


def surrogates():
    weights = 1 / STATES.var(axis=0)
    weighted = mfenkf.POD.fit(STATES, 5, centred=True, weights=weights)
    modes = weighted.modes
    own = mfenkf.POD(modes, centre=STATES.mean(axis=0), projection=weights * modes)
    coarse = mfenkf.couple(model=RING, cheaper=mfenkf.BlackBox(drift, ring(8), 0.5)).coupling
    galerkin = mfenkf.POD.fit(STATES, 10).surrogate(LORENZ)
    advice = mfenkf.assess(
        model=LORENZ, surrogate=galerkin, snapshots=STATES, spread=0.25, budget=8, cost=0.1, rng=0
    )
    figures = "pays cost error correlation lasting_correlation principal ancillary control_weight"
    settings = mfenkf.TrainingSettings(shared_units=True)
    return {
        "weighted": weighted.decode(weighted.encode(STATES[:2])),
        "own": own.decode(own.encode(STATES[:2])),
        "coarse": coarse.decode(coarse.encode(normal(10, 2, 16))),
        "same space": one_cycle(mfenkf.couple(LORENZ, mfenkf.lorenz96(N, forcing=7))),
        "learned": one_cycle(learned_surrogate()),
        "learned by r": one_cycle(mfenkf.learn(BOX, STATES, 3, rng=0)),
        "stored": one_cycle(mfenkf.load_coupling(STORED / "learned.nc").surrogate(BOX)),
        "advice": [getattr(advice, name) for name in [*figures.split(), "worth"]],
        "printed": [bool(str(advice)), settings.shared_units],
    }


def two_grids(**options):
    coarser = mfenkf.couple(RING, mfenkf.BlackBox(drift, ring(8), 0.5))
    return mfenkf.MFEnKF(RING, coarser, inflation=1.02, ancillary_inflation=1.04, **options)


def filters():
    patched = mfenkf.Localization(radius=3, taper="gaussian", patch=0.5, precision="float64")
    rough = mfenkf.Localization(3, precision="float32")
    levels = [mfenkf.couple(RING, mfenkf.BlackBox(drift, ring(n), 0.5)) for n in (8, 4)]
    hierarchy = mfenkf.MFEnKF(RING, mfenkf.telescope(*levels), control_weight=[0.9, 0.6])
    x, u = members(RING, 4), members(RING, 6, seed=11)
    calls = {
        "letkf": (mfenkf.LETKF(model=RING, inflation=1.05, localization=patched), x),
        "etkf": (mfenkf.LETKF(RING), x),
        "patches": (mfenkf.EnKF(RING, localization=patched), x),
        "single": (mfenkf.EnKF(RING, localization=rough), x),
        "one member": (two_grids(analysis_level=1, control_weight=1), x.isel(member=[0]), u),
        "hierarchy": (hierarchy, x, [u, members(RING, 5, seed=12)]),
    }
    results = {}
    for name, (method, *ensembles) in calls.items():
        result = mfenkf.assimilate(method, Y[:3], SEEN, *ensembles, rng=13)
        results[name] = [result.h[-1], result.uncertainty[-1]]
    return results


def tables():
    model = mfenkf.BlackBox(drift, ring(names=("h", "u")), 0.5)
    with TemporaryDirectory() as folder:
        Path(folder, "wide.csv").write_text(
            "Datum;Süd;Nord;Ost\n02/01/2030 06:10;0,5;-999;1,5\n"
            "02/01/2030 12:00;0,25;1,0;90,0\n02/01/2030 20:30;1,0;1,0;1,0\n",
            encoding="cp1252",
        )
        stations = pd.DataFrame(
            {"station": ["Süd", "Nord", "Ost"], "x": [1.5, 7, 12.25], "variable": list("huh")}
        )
        table = mfenkf.read_observations(
            source=Path(folder, "wide.csv"),
            error={"h": 0.2, "u": 0.4},
            stations=stations,
            columns={"time": "Datum"},
            missing=[-999],
            dayfirst=True,
            decimal=",",
            encoding="cp1252",
        )
    with ThreadPoolExecutor(2) as executor:
        result = mfenkf.assimilate(
            mfenkf.LETKF(model),
            table,
            None,
            members(model, 5),
            keep_members=True,
            executor=executor,
            start="2030-01-02",
            interval="6h",
            window="1h",
            end="2030-01-03",
            withheld=["Nord"],
            background_check=5,
        )
    names = (
        "h u h_spread u_uncertainty h_members innovation residual status chi_squared observed "
        "desroziers_variance stated_variance withheld_error withheld_forecast_error "
        "final_members_0 observation_row observation_value"
    )
    outcomes = (
        "assimilated withheld rejected missing duplicated unknown_variable outside_grid on_land "
        "outside_run outside_window"
    )
    return {name: result[name] for name in names.split()} | {
        "counts": result.counts.to_series()[outcomes.split()],
        "by date": result.h.sel(time="2030-01-02 12:00"),
        "hours": result.observation_time.dt.hour,
        "frame": result[["h", "h_spread"]].to_dataframe(),
    }


def first_part():
    """With a clock, noise, and two fidelities."""
    ensembles = members(RING, 3), members(RING, 6, seed=11)
    timing = {"start": "2030-01-01", "interval": "1 day"}
    return mfenkf.assimilate(two_grids(), Y[:4], SEEN, *ensembles, rng=14, **timing)


def continuing():
    method = two_grids()
    stored = mfenkf.assimilate(method, Y[4:], SEEN, STORED / "first_part.nc")
    fresh = mfenkf.assimilate(method, Y[4:], SEEN, first_part())
    return {"stored": stored.h, "fresh": fresh.h, "days": stored.time.dt.day}


def written_run(output, cycles=8, before_step=lambda time: None):
    """Its fields have names that a later release might want for itself."""

    def step(state, time):
        before_step(time)
        return drift(state, time)

    model = mfenkf.BlackBox(step, ring(8, ("inflation", "limited")), noise=0.01)
    return mfenkf.assimilate(
        mfenkf.EnKF(model, inflation=1.05, localization=mfenkf.Localization(4)),
        Y[:cycles],
        SEEN,
        members(model, 4),
        truth=normal(15, 8, 16)[:cycles],
        rng=16,
        output=output,
        resume={"model": 1},
    )


def writing():
    def fail(time):
        if time == 3:
            raise ZeroDivisionError

    with TemporaryDirectory() as folder:
        try:
            written_run(Path(folder, "run.nc"), before_step=fail)
        except ZeroDivisionError as error:
            finished = error.result.load()
        whole = written_run(Path(folder, "run.nc")).load()
    names = ("inflation", "limited", "limited_uncertainty", "error", "crps", "rank_histogram")
    return {"finished": finished.inflation} | {name: whole[name] for name in names}


PARTS = (grids, models, ocean, surrogates, filters, tables, continuing, writing)


def store_killed_run():
    """Three cycles in the file, and two more in its journal."""

    def kill(time):
        if time == 5:
            os.kill(os.getpid(), signal.SIGKILL)

    output = STORED / "killed/run.nc"
    written_run(output, cycles=3).close()
    child = multiprocessing.get_context("fork").Process(target=written_run, args=(output, 8, kill))
    child.start()
    child.join()


def store_case():
    """Four of twelve cycles in the file, and three more in its journal."""
    case = STORED / "case"
    x = ("x", 10.0 * np.arange(12), {"units": "km"})
    xr.Dataset({"temperature": (("member", "x"), normal(17, 12, 12))}, {"x": x}).to_netcdf(
        case / "ensemble.nc", format="NETCDF3_CLASSIC"
    )
    times = pd.date_range("2030-01-01 06:00", periods=12, freq="6h")
    rows = pd.DataFrame(
        [(time, *station) for time in times for station in (("A", 15), ("B", 60), ("C", 97.5))],
        columns=["time", "station", "x"],
    )
    rows["value"] = (0.3 * normal(18, len(rows))).round(2)
    rows.loc[16, "value"] = 25
    rows.to_csv(case / "observations.csv", index=False)
    with TemporaryDirectory() as folder:
        subprocess.run(COMMAND, cwd=shutil.copytree(case, f"{folder}/case"), check=True)
        shutil.copy(f"{folder}/case/analysis.nc", STORED / "unbroken_case.nc")
    rows[:12].to_csv(case / "observations.csv", index=False)
    subprocess.run(COMMAND, cwd=case, check=True)
    rows.to_csv(case / "observations.csv", index=False)
    subprocess.run(COMMAND, cwd=case, env=os.environ | {"KILL_AT": "42"})
    for name in ("times.log", "diagnostics.png"):
        (case / name).unlink()


if __name__ == "__main__":
    mfenkf.save_coupling(STORED / "learned.nc", learned_surrogate().coupling)
    first_part().to_netcdf(STORED / "first_part.nc")
    store_killed_run()
    store_case()
    record = {
        part.__name__: {name: np.array(value, float).tolist() for name, value in part().items()}
        for part in PARTS
    }
    record["names"] = mfenkf.__all__
    (STORED / "program.json").write_text(json.dumps(record) + "\n")
