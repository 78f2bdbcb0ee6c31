"""Does the perturbation error of `assess` predict where a multifidelity filter levels off?

Each surrogate gets four principal members and plenty of ancillary ones. Its settings are chosen on
one truth, from the same list for all, and its floor is the mean error on two others.
"""

from typing import NamedTuple

import numpy as np
from measuring import ROOT, report
from scipy.stats import spearmanr

import mfenkf

_PRINCIPAL = 4
_TRUTHS = 3  # the first is for tuning
_SPINUP = 50  # cycles


class Setting(NamedTuple):
    inflation: float
    radius: float
    control_weight: float


class Trial:
    """Truths of one model from ``starts``, and members that deviate from them by ``scatter``."""

    def __init__(self, model, observer, starts, scatter, cycles: int) -> None:
        self.model = model
        self.observer = observer
        self.members = [start + scatter for start in starts]
        self.truths = [
            mfenkf.simulate(model, start, cycles, observer, seed)
            for seed, start in enumerate(starts)
        ]

    def error(self, surrogate, setting: Setting, index: int) -> float:
        """The RMSE on one truth, which is infinite if the filter diverges."""
        method = mfenkf.MFEnKF(
            self.model,
            surrogate,
            update="deterministic",
            inflation=setting.inflation,
            ancillary_inflation=setting.inflation,
            control_weight=setting.control_weight,
            localization=mfenkf.Localization(setting.radius, "gaussian", precision="float32"),
        )
        truth, y = self.truths[index]
        principal, ancillary = np.split(self.members[index], [_PRINCIPAL])
        result = mfenkf.assimilate(
            method, y, self.observer, principal, ancillary, truth=truth, rng=index, progress=False
        )
        error = np.sqrt(np.mean(result.error.values[_SPINUP:] ** 2))
        return float(error) if np.isfinite(error) else np.inf

    def floor(self, surrogate, settings: list[Setting]) -> tuple[float, Setting]:
        best = min(settings, key=lambda setting: self.error(surrogate, setting, 0))
        errors = [self.error(surrogate, best, index) for index in range(1, _TRUTHS)]
        return float(np.mean(errors)), best


def _compare(title: str, trial: Trial, surrogates, settings, snapshots, spread: float) -> None:
    floors = []
    scores = {"perturbation error": [], "one-cycle error": [], "1 - lasting correlation": []}
    for name, surrogate in surrogates.items():
        found = mfenkf.assess(trial.model, surrogate, snapshots, spread=spread, budget=8, rng=0)
        floor, best = trial.floor(surrogate, settings)
        floors.append(floor)
        scores["perturbation error"].append(found.perturbation_error)
        scores["one-cycle error"].append(found.error)
        scores["1 - lasting correlation"].append(1 - found.lasting_correlation)
        errors = f"perturbation error {found.perturbation_error:.1%}, drift {found.drift:.2g}"
        report(f"{title}, {name}", f"{errors}, floor {floor:.3g}, with {best}")
    for name, values in scores.items():
        rank = spearmanr(values, floors).statistic
        limit = ("at least 0.8", rank >= 0.8) if name == "perturbation error" else ()
        report(f"{title}, the floor's rank correlation with the {name}", f"{rank:.2f}", *limit)


def ocean_floor() -> None:
    """R = 0.01 I, where the floor shows most, and 32 ancillary members."""
    model = mfenkf.ocean()
    sampling = {"burn_in": 6, "progress": False}
    past = mfenkf.sample_snapshots(model, 500, spacing=0.05, chains=2, rng=0, **sampling)
    starts = mfenkf.sample_snapshots(model, _TRUTHS, spacing=1, rng=1, **sampling)
    observer = mfenkf.Observer(np.linspace(0, model.size - 1, 150).round().astype(int), 0.01)
    scatter = np.random.default_rng(2).permutation(past - past.mean(axis=0))[: _PRINCIPAL + 32]
    trial = Trial(model, observer, starts, 0.05 * scatter / scatter.std(), 130)

    surrogates = {"the model itself": mfenkf.couple(model, model)}
    for width in (47, 39, 31, 23):
        surrogates[f"{width} wide"] = mfenkf.couple(model, mfenkf.ocean(width))
    for width in (39, 31, 23):
        matched = mfenkf.ocean(width, matching=63)
        surrogates[f"{width} wide, matched"] = mfenkf.couple(model, matched)
    pod = mfenkf.POD.fit(past, 64, centred=True)
    surrogates["POD, r = 64"] = pod.surrogate(mfenkf.ocean(steps=12))
    settings = [Setting(1.02, 0.7, 0.9), Setting(1.04, 0.5, 0.8), Setting(1.08, 0.35, 0.7)]
    _compare("Ocean", trial, surrogates, settings, past, 0.02)


def lorenz_floor() -> None:
    """The paper's set-up and published surrogates, and 100 ancillary members."""
    model = mfenkf.lorenz96()
    states = mfenkf.sample_snapshots(model, 100, spacing=2, burn_in=20, rng=0, progress=False)
    scatter = np.random.default_rng(2).standard_normal((_PRINCIPAL + 100, model.size))
    trial = Trial(model, mfenkf.Observer(), states[:_TRUTHS], scatter, 500)

    published = ROOT / "results/published/surrogates"
    surrogates = {"the model itself": mfenkf.couple(model, model)}
    for forcing in (7, 5):
        surrogates[f"F = {forcing}"] = mfenkf.couple(model, mfenkf.lorenz96(forcing=forcing))
    for r in (35, 28, 21, 14):
        pod = mfenkf.load_coupling(published / "pod.nc").truncate(r)
        autoencoder = mfenkf.load_coupling(published / f"autoencoder_r{r}.nc")
        surrogates[f"POD, r = {r}"] = pod.surrogate(model)
        surrogates[f"autoencoder, r = {r}"] = autoencoder.surrogate(model)
    settings = [
        Setting(1.01, 16, 0.9),
        Setting(1.02, 8, 0.9),
        Setting(1.02, 6, 0.6),
        Setting(1.05, 4, 0.6),
        Setting(1.05, 3, 0.3),
        Setting(1.1, 2, 0.3),
    ]
    _compare("Lorenz '96", trial, surrogates, settings, states, 0.25)
