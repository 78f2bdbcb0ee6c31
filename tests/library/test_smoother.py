"""The smoother against the exact one, and across restarts."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel, random_autoencoder

import mfenkf
from mfenkf import LETKF, BlackBox, EnKF, Localization, MFEnKF, Observer, assimilate

SIZE, LAG, CYCLES = 5, 3, 9
SEEN = [0, 3]
OBSERVER = Observer(SEEN, 0.5)


@pytest.fixture
def linear(rng):
    matrix = 1.02 * np.linalg.qr(rng.standard_normal((SIZE, SIZE)))[0]
    y = rng.standard_normal((CYCLES, 2))
    y[4] = y[6, 0] = np.nan
    return LinearModel(matrix), y


def exact(model, y, mean, covariance, lag):
    """Without noise, each state is a function of the first, which the observations estimate."""
    powers = [np.linalg.matrix_power(model.matrix, k + 1) for k in range(len(y))]
    means, deviations = [], []
    for cycle, power in enumerate(powers):
        values = y[: cycle + lag + 1].ravel()
        h = np.concatenate([each[SEEN] for each in powers[: cycle + lag + 1]])[~np.isnan(values)]
        values = values[~np.isnan(values)]
        gain = covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + 0.5 * np.eye(len(h)))
        means.append(power @ (mean + gain @ (values - h @ mean)))
        deviations.append(np.diag(power @ (covariance - gain @ h @ covariance) @ power.T) ** 0.5)
    return np.array(means), np.array(deviations)


@pytest.mark.parametrize("lag", [1, LAG, 50])
def test_the_square_root_smoother_is_the_exact_one(linear, rng, lag):
    model, y = linear
    members = rng.standard_normal((8, SIZE))
    result = assimilate(LETKF(model), y, OBSERVER, members, lag=lag)
    means, deviations = exact(model, y, members.mean(axis=0), np.cov(members.T), lag)
    assert_allclose(result.smoothed, means, atol=1e-12)
    assert_allclose(result.smoothed_uncertainty, deviations, atol=1e-12)
    assert_array_equal(result.analysis, assimilate(LETKF(model), y, OBSERVER, members).analysis)


@pytest.mark.parametrize("surrogate", [False, True])
def test_large_ensembles_approach_the_exact_smoother(linear, rng, surrogate):
    model, y = linear
    members = list(rng.standard_normal((1 + surrogate, 4000, SIZE)))
    method = EnKF(model)
    if surrogate:
        perfect = mfenkf.Surrogate(mfenkf.POD(np.eye(SIZE)), model)
        method = MFEnKF(model, perfect, control_weight=1)
    result = assimilate(method, y, OBSERVER, *members, lag=LAG, rng=rng)
    means, deviations = exact(model, y, np.zeros(SIZE), np.eye(SIZE), LAG)
    assert np.abs(result.analysis - means).max() > 0.5
    assert_allclose(result.smoothed, means, atol=0.12)
    assert_allclose(result.smoothed_uncertainty, deviations, rtol=0.1)


@pytest.mark.parametrize("kind", ["letkf", "pod", "network", "local pod", "local network"])
def test_what_never_changes_is_smoothed_to_its_later_analysis(kind, rng):

    distance = mfenkf.lorenz96(SIZE).distance
    model = BlackBox(lambda x: x, SIZE, batch=50, distance=distance)
    options = {"localization": Localization(1) if kind.startswith("l") else None}

    class Sinh:
        linear = False
        encode = staticmethod(lambda x: np.sinh(x / 100))
        decode = staticmethod(lambda u: 100 * np.arcsinh(u))

    coupling = Sinh() if "network" in kind else mfenkf.POD(np.eye(SIZE))
    method = MFEnKF(model, mfenkf.Surrogate(coupling, model), control_weight=1, **options)
    members = list(rng.standard_normal((2, 10, SIZE)))
    if kind == "letkf":
        method, members = LETKF(model, **options), members[:1]
    y = rng.standard_normal((CYCLES, 2))
    if "network" in kind:  # its mean feels the perturbations' mean, as the smoother's does not
        method = MFEnKF(
            model, method.surrogates, control_weight=1, update="deterministic", **options
        )
    result = assimilate(method, y, OBSERVER, *members, lag=LAG, rng=rng)
    assert_allclose(result.smoothed[:-LAG], result.analysis[LAG:], atol=1e-3)


@pytest.fixture(params=["letkf", "network"])
def chaotic(request, model, snapshots, rng):
    _, y = mfenkf.simulate(model, snapshots[0], 12, Observer(), rng)
    options = {"inflation": "adaptive", "localization": Localization(3)}
    if request.param == "letkf":
        return LETKF(model, **options), y, [snapshots[1:7]]
    surrogate = random_autoencoder(12, 7, rng).surrogate(model)
    return MFEnKF(model, surrogate, **options), y, [snapshots[1:5], snapshots[5:12]]


def test_a_run_that_is_resumed_has_the_same_numbers(chaotic, tmp_path):
    method, y, members = chaotic
    whole = assimilate(method, y, Observer(), *members, lag=LAG, rng=1)
    stored = {"lag": LAG, "rng": 1, "output": tmp_path / "run.nc", "resume": True}
    for end in (2, 7, 12):
        with assimilate(method, y[:end], Observer(), *members, **stored) as part:
            part.load()
    assert_array_equal(part.smoothed, whole.smoothed)
    assert_array_equal(part.smoothed_uncertainty, whole.smoothed_uncertainty)


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_continuation_revises_the_last_cycles_before_it(chaotic, tmp_path, on_disk):
    method, y, members = chaotic
    whole = assimilate(method, y, Observer(), *members, lag=LAG, rng=1)
    assimilate(method, y[:6], Observer(), *members, lag=LAG, rng=1).to_netcdf(tmp_path / "a.nc")
    stored = {"output": tmp_path / "b.nc", "resume": True} if on_disk else {}
    for end in (7, 8, 12):
        with assimilate(method, y[6:end], Observer(), tmp_path / "a.nc", lag=LAG, **stored) as rest:
            rest.load()
    assert_array_equal(rest.smoothed, whole.smoothed[6:])
    assert_array_equal(rest.revised, whole.smoothed.sel(cycle=rest.revised_cycle))
    assert rest.revised_cycle.values.tolist() == [4, 5, 6]
    assert rest.final_carried_earlier_members.shape[0] == LAG
    with pytest.raises(ValueError, match="lag is 2, but the earlier result goes on with lag=3"):
        assimilate(method, y[6:], Observer(), tmp_path / "a.nc", lag=2)


def test_fields_are_smoothed_within_their_limits_and_no_model_runs(rng, tmp_path):
    calls = []
    zeros = xr.DataArray(np.zeros(4), {"x": np.arange(4.0)}, attrs={"units": "m"})
    grid = mfenkf.Grid(xr.Dataset({"h": zeros, "g": zeros}), limits={"h": (0, None)})
    model = BlackBox(lambda state: calls.append(1) or state, grid)
    members = grid.unpack(rng.uniform(0, 1, (6, 8)), "member")
    arguments = LETKF(model), np.full((5, 8), -3.0), Observer(), members
    assimilate(*arguments)
    plain = len(calls)
    result = assimilate(*arguments, lag=2)
    assert len(calls) == 2 * plain
    assert result.h_smoothed.dims == result.h_smoothed_uncertainty.dims == result.h.dims
    assert result.h_smoothed.attrs["units"] == "m"
    assert result.g_smoothed.min() < 0 <= result.h_smoothed.min()


@pytest.mark.parametrize(
    ("lag", "message"),
    [(-1, "lag must be"), (1.5, "lag must be"), (10**14, "lag of .* GB.*shorter lag")],
)
def test_a_bad_lag_is_named(linear, lag, message):
    model, y = linear
    with pytest.raises(ValueError, match=message):
        assimilate(LETKF(model), y, OBSERVER, np.eye(SIZE), lag=lag)
