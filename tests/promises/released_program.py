"""A user's program for release 0.1.0: every name and argument in its manual. Never edit it.

Run as a script at that release, it recorded format1/program.json and format1/analysis.nc.
"""

import json
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import mfenkf
from mfenkf.control_variates import optimal_gain, total_variate

STORED = Path(__file__).with_name("format1")
N = 12
MODEL = mfenkf.lorenz96(size=N, forcing=8, dt=0.05, steps=1)
STATES = mfenkf.sample_snapshots(
    MODEL, 60, spacing=0.5, burn_in=1, chains=30, rng=0, progress=False
)
TRUTH, Y = mfenkf.simulate(MODEL, STATES[0], 6, mfenkf.Observer(), np.random.default_rng(1))
MEMBERS = STATES[0] + 0.5 * np.random.default_rng(2).standard_normal((24, N))
POD = mfenkf.POD.fit(STATES, r=9)


def network():
    stored = mfenkf.load_coupling(STORED / "run/surrogates/autoencoder_r10.nc")
    return mfenkf.Autoencoder(stored.weights, history=stored.history, dtype=np.float64)


def run(method, *ancillary, y=Y, observer=None, **options):
    observer = observer or mfenkf.Observer()
    return mfenkf.assimilate(method, y, observer, MEMBERS[:8], *ancillary, rng=3, **options)


def models():
    own = mfenkf.Model(
        tendency=MODEL.tendency,
        size=N,
        dt=0.025,
        steps=2,
        distance=MODEL.distance,
        initial=MODEL.initial,
        adjoint=MODEL.adjoint,
        symmetry=MODEL.symmetry,
        quadratic=True,
    )
    bare = mfenkf.Model(lambda x: -x, 3, 0.1)
    observer = mfenkf.Observer([0, 3], 2)
    return {
        "snapshots": STATES[-2:],
        "default start": mfenkf.sample_snapshots(model=bare, count=2, spacing=1, burn_in=0, rng=0),
        "advance": own.advance(states=STATES[:2]),
        "truth": TRUTH[-1],
        "observations": Y[-1],
        "by keyword": mfenkf.simulate(
            model=own, initial=STATES[:1], cycles=2, observer=observer, rng=0
        )[1],
    }


def observers():
    covariance = 0.8 * np.eye(3) + 0.2
    forms = {
        "indices": mfenkf.Observer(np.array([0, 4, 8]), [1, 2, 3]),
        "matrix": mfenkf.Observer(np.eye(N)[::4], covariance, locations=[0, 4, 8]),
        "function": mfenkf.Observer(
            operator=lambda x: x[:, ::4] + 0.02 * x[:, ::4] ** 2, covariance=2, locations=[0, 4, 8]
        ),
    }
    method = mfenkf.EnKF(MODEL, localization=mfenkf.Localization(2))
    return {
        name: run(method, y=Y[:, ::4], observer=observer).analysis[-1]
        for name, observer in forms.items()
    }


def surrogates():
    pod, trained = mfenkf.POD(modes=POD.modes).truncate(r=3), network()
    with TemporaryDirectory() as folder:
        mfenkf.save_coupling(path=f"{folder}/pod.nc", coupling=pod, settings={"note": "mine"})
        mfenkf.save_coupling(Path(folder, "network.nc"), trained)
        saved = [mfenkf.load_coupling(path=f"{folder}/{name}.nc") for name in ("pod", "network")]
    results = dict(zip("aBC", pod.quadratic_form(model=MODEL), strict=True))
    for name, coupling in (("pod", pod), ("network", trained)):
        surrogate = coupling.surrogate(model=MODEL)
        latent = surrogate.model.advance(surrogate.coupling.encode(STATES[:2]))
        results[name] = coupling.decode(latent)
    return results | {
        "saved modes": saved[0].modes,
        "saved weights": saved[1].weights["decoder_b2"],
        "saved history": saved[1].history["reconstruction"],
        "linear": [pod.linear, trained.linear],
    }


def filters():
    class Halving:
        linear = True

        def encode(self, states):
            return states[:, ::2]

        def decode(self, latent):
            return np.repeat(latent, 2, axis=1)

    class Damping:
        def __init__(self, size):
            self.size = size

        def advance(self, states):
            return 0.99 * states

    coupling: mfenkf.Coupling = Halving()
    own = mfenkf.Surrogate(coupling=coupling, model=Damping(6))
    linear, nonlinear = POD.surrogate(MODEL), network().surrogate(MODEL)
    local = {"update": "deterministic", "localization": mfenkf.Localization(3, taper="gaussian")}
    tapered = mfenkf.Localization(radius=3, taper="gaspari_cohn")
    plain = {
        "enkf": mfenkf.EnKF(model=MODEL, inflation=1.05),
        "centred": mfenkf.EnKF(MODEL, update="perturbed", centre_perturbations=True),
        "denkf": mfenkf.EnKF(MODEL, **local),
    }
    multifidelity = {
        "mfenkf": mfenkf.MFEnKF(MODEL, linear, inflation=1.05, ancillary_inflation=1.01),
        "local": mfenkf.MFEnKF(MODEL, linear, localization=tapered),
        "weighted": mfenkf.MFEnKF(MODEL, linear, control_weight=0.3, perturbation_scale=2),
        "nonlinear": mfenkf.MFEnKF(model=MODEL, surrogates=nonlinear, mean_adjustment="control"),
        "local nonlinear": mfenkf.MFEnKF(MODEL, nonlinear, **local),
        "kalman": mfenkf.MFEnKF(MODEL, nonlinear, mean_adjustment="kalman"),
        "principal": mfenkf.MFEnKF(
            MODEL,
            nonlinear,
            mean_adjustment="principal",
            adjustment_tolerance=1e-4,
            adjustment_iterations=5,
        ),
        "lifted": mfenkf.MFEnKF(MODEL, mfenkf.lift(surrogate=nonlinear, model=MODEL)),
        "own parts": mfenkf.MFEnKF(Damping(N), own),
    }
    hierarchy = mfenkf.MFEnKF(MODEL, mfenkf.telescope(linear, POD.truncate(5).surrogate(MODEL)))
    results = {name: run(method) for name, method in plain.items()}
    results |= {name: run(method, MEMBERS[8:]) for name, method in multifidelity.items()}
    results["hierarchy"] = run(hierarchy, [MEMBERS[8:16], MEMBERS[16:]])
    return {name: [each.analysis[-1], each.spread[-1]] for name, each in results.items()}


def labelled_result():
    times = np.datetime64("2030-01-01") + np.arange(6) * np.timedelta64(6, "h")
    observations = xr.DataArray(Y.copy(), {"time": times}, dims=("time", "station"))
    observations[1, 2] = observations[3] = np.nan
    return mfenkf.assimilate(
        method=mfenkf.MFEnKF(MODEL, POD.surrogate(MODEL)),
        observations=observations,
        observer=mfenkf.Observer(),
        ensemble=MEMBERS[:3],
        ancillary=MEMBERS[3:],
        truth=TRUTH,
        keep_members=True,
        rng=np.random.default_rng(4),
        progress=False,
    )


def result():
    found = labelled_result()
    by_cycle = ("analysis", "spread", "observed", "unconverged", "error", "crps")
    return {name: found[name] for name in (*by_cycle, "diverged", "rank_histogram")} | {
        "members": found.members.isel(time=-1, member=0, x=[0, 1]),
        "by date": found.analysis.sel(time="2030-01-02"),
        "by cycle": run(mfenkf.EnKF(MODEL)).analysis.sel(cycle=6),
    }


def scores():
    x, u = np.random.default_rng(5).standard_normal((2, 6, 2))
    gain = optimal_gain(principal=x, control=x, ancillary=u, h=np.sin, g=np.tanh)
    return {
        "crps": mfenkf.crps(members=MEMBERS, truth=STATES[0]),
        "ranks": mfenkf.rank_histogram(members=MEMBERS, truth=STATES[0]),
        "gain": gain,
        "total": total_variate(principal=x, control=x, ancillary=u, gain=gain, h=np.sin, g=np.tanh),
        "plain": mfenkf.control_variates.total_variate(x, x, u, optimal_gain(x, x, u)),
    }


def training():
    defaults = asdict(mfenkf.TrainingSettings())
    settings = mfenkf.TrainingSettings(
        **defaults | {"hidden": 20, "optimizer": "adam", "warmup_epochs": 2, "epochs": 1}
    )
    with TemporaryDirectory() as folder:
        trained = mfenkf.train_autoencoder(
            model=MODEL,
            snapshots=STATES,
            r=5,
            settings=settings,
            checkpoints=folder,
            progress=False,
        )
    return {"decoded": trained.decode(trained.encode(STATES[:2])), **trained.history}


def refusals():
    wild = mfenkf.TrainingSettings(hidden=20, warmup_epochs=2, warmup_rate=1e30)
    calls = {
        "argument": (ValueError, lambda: mfenkf.EnKF(MODEL, inflation=0.5)),
        "file": (mfenkf.FileError, lambda: mfenkf.load_coupling(__file__)),
        "training": (
            mfenkf.TrainingError,
            lambda: mfenkf.train_autoencoder(MODEL, STATES, 5, wild),
        ),
    }
    caught = dict.fromkeys(calls, False)
    for name, (error, call) in calls.items():
        try:
            call()
        except error:
            caught[name] = True
    return caught


PARTS = (models, observers, surrogates, filters, result, scores, training, refusals)

if __name__ == "__main__":
    record = {
        part.__name__: {name: np.array(value, float).tolist() for name, value in part().items()}
        for part in PARTS
    }
    record["names"] = mfenkf.__all__
    (STORED / "program.json").write_text(json.dumps(record) + "\n")
    labelled_result().to_netcdf(STORED / "analysis.nc")
