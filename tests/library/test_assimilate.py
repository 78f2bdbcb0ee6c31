"""The Python entry point, as a user meets it."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel, random_autoencoder

import mfenkf
from mfenkf import EnKF, Localization, MFEnKF, Model, Observer, assimilate


@pytest.fixture
def twin(model, snapshots):
    return mfenkf.simulate(model, snapshots[0], 30, Observer(), rng=0)


@pytest.fixture
def members(snapshots, rng):
    return snapshots[0] + rng.standard_normal((20, 12))


@pytest.fixture(params=["enkf", "pod", "local pod"])
def run(request, model, snapshots, members):
    surrogate = mfenkf.POD.fit(snapshots, 10).surrogate(model)
    local = Localization(3) if "local" in request.param else None
    if request.param == "enkf":
        method, ensembles = EnKF(model, inflation=1.05), [members]
    else:
        method = MFEnKF(model, surrogate, inflation=1.05, localization=local)
        ensembles = [members[:10], members[10:]]
    return lambda y, observer=None, **more: assimilate(
        method, y, observer or Observer(), *ensembles, rng=0, **more
    )


def test_the_result_is_labelled_and_can_be_saved(run, twin, tmp_path):
    truth, y = twin
    result = run(y, truth=truth, keep_members=True)
    assert result.error[10:].mean() < 0.7
    assert_allclose(result.members.mean("member"), result.analysis)
    assert result.rank_histogram.sum() == truth.size
    assert all("long_name" in variable.attrs for variable in result.variables.values())
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").identical(result)


def test_xarray_observations_keep_their_times_in_either_order(run, twin):
    times = np.datetime64("2020-01-01") + np.arange(30) * np.timedelta64(6, "h")
    labelled = xr.DataArray(twin[1].T, {"time": times}, ("station", "time"))
    result = run(labelled)
    assert_array_equal(result.time, times)
    assert_array_equal(result.analysis, run(twin[1]).analysis)
    assert not labelled.time.attrs


def test_a_missing_value_is_an_observation_not_made(run, twin):
    y, variances, kept = twin[1].copy(), np.linspace(0.5, 2, 12), [0, 1, 2, 4, 5, 6, 8, 9, 10, 11]
    y[:, [3, 7]] = np.nan
    without = run(y[:, kept], Observer(kept, variances[kept])).analysis
    assert_allclose(run(y, Observer(None, variances)).analysis, without, atol=1e-9)
    masked = np.ma.masked_array(twin[1], np.isnan(y))
    assert_allclose(run(masked, Observer(None, variances)).analysis, without, atol=1e-9)


def test_a_cycle_without_observations_is_a_forecast(model, members):
    result = assimilate(EnKF(model, inflation=1.5), np.full((1, 12), np.nan), Observer(), members)
    assert_allclose(result.analysis[0], model.advance(members).mean(axis=0))
    assert_allclose(result.spread[0], model.advance(members).std(axis=0, ddof=1))
    assert result.observed.values.tolist() == [0]


def test_a_wild_observation_ends_the_run_with_a_warning(run, twin):
    y = twin[1].copy()
    y[10, 3] = 1e6
    with pytest.warns(RuntimeWarning, match="non-finite in cycle 1[23]"):
        result = run(y)
    assert result.diverged
    assert np.isfinite(result.analysis[:10]).all()
    assert np.isnan(result.analysis[-1]).all()


def test_long_work_shows_a_bar(run, twin, capsys, monkeypatch):
    monkeypatch.setattr("mfenkf.progress.DELAY_SECONDS", 0)
    run(twin[1], progress=False)
    assert not capsys.readouterr().err
    run(twin[1])
    assert "30/30" in capsys.readouterr().err


def one_state_only(x):
    return np.roll(x, 1) - x


Y, X = np.zeros((3, 12)), np.arange(48.0).reshape(4, 12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: assimilate(EnKF(m), Y, Observer(), X[:1]), "ensemble needs at least 2"),
        (lambda m: assimilate(EnKF(m), Y, Observer(), X.T), r"ensemble must have shape \(rows, 12"),
        (lambda m: assimilate(EnKF(m), Y, Observer(), X * np.nan), "ensemble holds NaN"),
        (lambda m: assimilate(EnKF(m), Y.T, Observer(), X), "observations must have shape"),
        (lambda m: assimilate(EnKF(m), Y + np.inf, Observer(), X), "observations holds infinite"),
        (lambda m: assimilate(EnKF(m), Y, Observer(), X, truth=X), "truth has 4 rows"),
        (lambda m: assimilate(EnKF(m), Y, Observer(), X, X), "ancillary is for multifidelity"),
        (lambda m: assimilate(EnKF(m), Y, Observer([12]), X), "operator must map.*out of bounds"),
        (lambda m: assimilate(EnKF(m), Y, Observer(None, [1, 1]), X), "covariance has shape"),
        (lambda m: assimilate(m, Y, Observer(), X), "method must be"),
        (lambda m: Observer(None, [[1, 2], [2, 1]]), "covariance is not positive definite"),
        (lambda m: Observer(None, [[1, 0.5], [0, 1]]), "covariance must be symmetric"),
        (lambda m: Observer(None, 0), "covariance must be positive"),
        (lambda m: Observer([0.5]), "operator must be"),
        (lambda m: EnKF(m, inflation=0.9), "inflation must be"),
        (lambda m: EnKF(m, update="denkf"), "update must be one of"),
        (lambda m: EnKF(Model(np.negative, 3, 0.1), localization=Localization(2)), "a distance"),
        (lambda m: MFEnKF(m, mfenkf.POD.fit(X, 2)), "surrogates must be"),
        (lambda m: mfenkf.POD.fit(X, 5), "r must be a whole number from 1 to 4"),
        (lambda m: mfenkf.train_autoencoder(m, X.T, 2), "snapshots must have shape"),
        (
            lambda m: assimilate(MFEnKF(m, mfenkf.POD.fit(X, 2).surrogate(m)), Y, Observer(), X),
            "ancillary must hold one ensemble",
        ),
        (
            lambda m: assimilate(EnKF(m, localization=Localization(2)), Y, Observer(np.sin), X),
            "the observer's locations",
        ),
    ],
)
def test_errors_name_the_argument(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model)


@pytest.mark.parametrize("localization", [None, Localization(200)])
def test_no_square_matrix_is_formed_for_a_large_model(localization, rng):
    n = 4000
    model, observer = mfenkf.lorenz96(n), Observer(np.arange(0, n, 100))
    states, network = rng.normal(2, 1, (60, n)), random_autoencoder(n, 10, rng)
    tracemalloc.start()
    for coupling in (None, mfenkf.POD.fit(states, 10), network):
        if coupling:
            method = MFEnKF(model, coupling.surrogate(model), localization=localization)
        else:
            method = EnKF(model, localization=localization)
        ancillary = states[10:20] if coupling else None
        assert not assimilate(method, np.ones((2, 40)), observer, states[:10], ancillary).diverged
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n  # bytes: an eighth of one such matrix


BUFFERS = {}


def clips_in_place(x):
    x[x > 5] = 5
    return x


def reuses_its_result(x):
    return np.negative(x, out=BUFFERS.setdefault(x.shape, np.empty(x.shape)))


def assumes_row_major(x):
    rate = np.zeros_like(x)
    rate.ravel()[:] = -x.ravel()
    return rate


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (one_state_only, "depends on the others"),
        (clips_in_place, "changed its argument"),
        (reuses_its_result, "the same array twice"),
        (assumes_row_major, "memory order"),
    ],
)
def test_a_function_that_would_go_wrong_in_silence_is_refused(model, function, fault):
    with pytest.raises(ValueError, match=f"tendency.*{fault}"):
        mfenkf.simulate(Model(function, 12, 0.1), X[1], 2, Observer())
    with pytest.raises(ValueError, match=f"operator.*{fault}"):
        mfenkf.simulate(model, X[1], 2, Observer(function))


def test_a_model_that_works_in_place_leaves_the_callers_arrays_alone():
    model, states = LinearModel(np.eye(12)), X.copy()
    model.advance = lambda x: np.add(x, 1, out=x)
    mfenkf.simulate(model, states[0], 2, Observer())
    assimilate(EnKF(model), Y, Observer(), states)
    assert_array_equal(states, X)


def test_a_model_that_refuses_infinities_diverges_too(model, members):
    strict = Model(lambda x: model.tendency(np.asarray_chkfinite(x)), 12, 0.05, steps=4)
    with pytest.warns(RuntimeWarning, match="non-finite"):
        assert assimilate(EnKF(strict), Y + 1e6, Observer(), members).diverged


def test_unsigned_indices_localize_like_signed_ones(model, members):
    method = EnKF(model, localization=Localization(2))
    signed, unsigned = (
        assimilate(method, Y[:, :2], Observer(np.array([1, 7], kind)), members, rng=0)
        for kind in ("i4", "u4")
    )
    assert_array_equal(signed.analysis, unsigned.analysis)


def test_a_surrogate_with_another_cycle_length_is_refused(model):
    with pytest.raises(ValueError, match=r"surrogates advance by 0\.05 a cycle, but model by 0\.2"):
        MFEnKF(mfenkf.lorenz96(12, steps=4), mfenkf.POD.fit(X, 2).surrogate(model))
