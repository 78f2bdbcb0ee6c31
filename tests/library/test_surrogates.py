"""Coarser grids, centred and weighted POD, and learned models."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import POD, BlackBox, Grid, couple, learn
from mfenkf.files import netcdf
from mfenkf.surrogates import leading_modes, quality


def box(function, options=None, **coords):
    """A model that stands still, and ``function`` on its grid as a row."""
    values = function(*np.meshgrid(*coords.values(), indexing="ij"))
    grid = Grid(xr.DataArray(values, coords, name="u"), **options or {})
    return BlackBox(lambda x: x, grid, batch=9), grid.pack(grid.template)[None]


def ring(count, start=0.0):
    return (start + np.arange(count)) * 2 * np.pi / count


def interior(count):
    return np.arange(1, count + 1) / (count + 1)


def assert_projects(coupling, r, rng):
    """θφ = I in either memory order, and what φθ drops is orthogonal to all that it keeps."""
    latent = rng.standard_normal((3, r))
    for rows in (latent, np.asfortranarray(latent), latent[0], latent[::2]):
        assert_allclose(coupling.encode(coupling.decode(rows)), rows, atol=1e-10)
    assert_allclose(coupling.decode(np.asfortranarray(latent)), coupling.decode(latent), atol=1e-12)
    states = rng.standard_normal(coupling.decode(latent).shape)
    dropped = states - coupling.decode(coupling.encode(states))
    assert_allclose(dropped @ coupling.decode(latent).T, 0, atol=1e-9)


@pytest.mark.parametrize(("fine", "coarse", "start"), [(16, 8, 0), (15, 10, 0.3), (16, 7, 0.5)])
def test_a_ring_keeps_its_long_waves_exactly(fine, coarse, start, rng):
    def waves(x):
        return 1 + np.sin(x) + np.cos(3 * x + 1)

    (model, x), (cheaper, u) = (
        box(waves, {"periodic": "x"}, x=ticks) for ticks in (ring(fine), ring(coarse, start))
    )
    coupling = couple(model, cheaper).coupling
    assert_allclose(coupling.encode(x + np.sin(6 * ring(fine))), u, atol=1e-13)
    assert_allclose(coupling.decode(u), x, atol=1e-13)
    assert_projects(coupling, coarse, rng)


@pytest.mark.parametrize("coarse", [47, 31])
def test_a_basin_keeps_its_long_sines_exactly(coarse, rng):
    def gyres(y, x):
        return np.sin(np.pi * y) * np.sin(31 * np.pi * x)

    (model, x), (cheaper, u) = (
        box(gyres, {"walls": ["y", "x"]}, y=2 * interior(2 * n + 1), x=interior(n))
        for n in (63, coarse)
    )
    coupling = couple(model, cheaper).coupling
    assert_allclose(coupling.encode(x), u, atol=1e-12)
    assert_allclose(coupling.decode(u), x, atol=1e-12)
    assert_projects(coupling, cheaper.size, rng)


def test_a_channel_with_uneven_levels_keeps_cubics_exactly(rng):
    def flow(z, y, x):
        return z * (y**3 - y) * np.cos(x)

    options, z = {"periodic": "x"}, [1.0, 5.0]
    model, x = box(flow, options, z=z, y=np.linspace(1, 0, 14) ** 1.3, x=ring(12))
    cheaper, u = box(flow, options, z=z, y=np.linspace(0, 1, 6), x=ring(6))
    coupling = couple(model, cheaper).coupling
    assert_allclose(coupling.decode(u), x, atol=1e-12)
    assert_projects(coupling, cheaper.size, rng)


def test_fields_with_land_are_coupled_one_by_one(rng):
    lat, lon = np.linspace(-40, 40, 16), np.arange(0.0, 360, 10)
    state = xr.Dataset(coords={"lat": lat, "lon": lon, "depth": [0, 10]})
    wave = np.sin(np.radians(state.lon)) + state.lat / 80
    state["temp"] = (280 + wave + state.depth).where(rng.random((36, 16, 1)) > 0.3)
    state["wind"] = wave
    coarse = state.coarsen(lat=2, lon=2).mean()[["wind", "temp"]]
    model, cheaper = (BlackBox(lambda s: s, each) for each in (state, coarse))
    coupling = couple(model, cheaper).coupling
    assert_projects(pickle.loads(pickle.dumps(coupling)), cheaper.size, rng)
    decoded = model.grid.unpack(coupling.decode(cheaper.grid.pack(coarse)))
    assert abs(decoded - state).max().to_dataarray().values.tolist() < [0.25, 0.01]


def test_a_long_line_needs_no_matrix(rng):
    for options in ({"periodic": "x"}, {"walls": "x"}, {}):
        ticks = ring if "periodic" in options else interior
        (model, x), (cheaper, _) = (box(np.sin, options, x=ticks(n)) for n in (32767, 16383))
        coupling = couple(model, cheaper).coupling
        assert len(pickle.dumps(coupling)) < 20 * x.nbytes
        assert_allclose(coupling.decode(coupling.encode(x))[0, 99:-999], x[0, 99:-999], atol=1e-2)


def test_grids_and_the_same_space_form_a_hierarchy(rng):
    (model, _), (half, u), (quarter, v) = (
        box(np.cos, {"periodic": "x"}, x=ring(n)) for n in (32, 16, 8)
    )
    levels = mfenkf.telescope(*(couple(model, m) for m in (BlackBox(abs, 32), half, quarter)))
    assert levels[0].coupling.encode(u) is u
    assert_allclose(levels[2].coupling.encode(u), v, atol=1e-13)


@pytest.mark.parametrize(
    ("cheaper", "message"),
    [
        (BlackBox(abs, 4), "both need a grid"),
        (BlackBox(abs, 8, 0.5), "advances by 0.5"),
        (box(np.sin, x=interior(9))[0], "must be the coarser"),
        (box(np.sin, x=np.arange(4))[0], "same region"),
        (box(np.sin, {"walls": "x"}, x=interior(4))[0], "same period, or walls"),
        (box(np.sin, y=interior(4))[0], "same fields and axes"),
        (box(np.sin, x=[0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.9])[0], "cannot tell"),
    ],
)
def test_models_that_do_not_fit_are_refused(cheaper, message):
    with pytest.raises(ValueError, match=message):
        couple(box(np.sin, x=interior(8))[0], cheaper)


@pytest.mark.parametrize("norm", ["plain", "diagonal", "sparse"])
@pytest.mark.parametrize("way", ["svd", "gram", "lanczos"])
def test_pod_solves_the_weighted_eigenproblem(norm, way, rng, monkeypatch):
    if way != "svd":
        monkeypatch.setattr(leading_modes, "_LARGEST_FULL_SVD", 0)
        monkeypatch.setattr(leading_modes, "_BLOCK", 500)
        monkeypatch.setattr(leading_modes, "_LARGEST_GRAM", 99 if way == "gram" else 0)
    states = 5 + rng.standard_normal((60, 30)) / np.arange(1, 31)
    energy = scipy.sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(30, 30))
    area = rng.uniform(1, 9, 30)
    weights, w = {
        "plain": (None, np.eye(30)),
        "diagonal": (area, np.diag(area)),
        "sparse": (energy, energy.toarray()),
    }[norm]
    pod = POD.fit(states, 6, centred=True, weights=weights).truncate(4)
    expected = scipy.linalg.eigh(w @ np.cov(states.T) @ w, w)[1][:, :-5:-1]
    assert_allclose(abs(pod.modes @ w @ expected), np.eye(4), atol=1e-8)
    assert_allclose(pod.encode(states), (states - states.mean(axis=0)) @ w @ pod.modes.T, atol=1e-9)
    assert_allclose(pod.encode(pod.decode(np.eye(4))), np.eye(4), atol=1e-10)


def test_weights_make_pod_blind_to_units(rng):
    states, units = rng.standard_normal((300, 280)) / np.arange(1, 281), np.logspace(-9, 9, 280)
    plain, scaled = POD.fit(states, 5), POD.fit(states * units, 5, weights=units**-2)
    assert_allclose(abs(scaled.encode(states * units)), abs(plain.encode(states)), atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_pod_makes_no_copy_of_large_snapshots(dtype, rng, monkeypatch):
    monkeypatch.setattr(leading_modes, "_BLOCK", 2**16)
    states = rng.standard_normal((300, 8000), dtype)
    tracemalloc.start()
    POD.fit(states, 5, centred=True, weights=np.ones(8000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < states.nbytes / 2


def test_a_complete_centred_basis_forecasts_like_the_model(model, snapshots):
    pod = POD.fit(snapshots, 12, centred=True, weights=np.arange(1, 13))
    assert quality.forecast_error(pod.surrogate(model), model, snapshots, 5).max() < 1e-10
    few, u = pod.truncate(3), pod.encode(snapshots)[:, :3]
    assert_allclose(few.quadratic_tendency(model)(u), few.projected_tendency(model)(u), atol=1e-9)


def test_inference_recovers_the_operators_of_a_complete_basis(snapshots):
    model = mfenkf.lorenz96(12, dt=0.005)
    learned = learn(BlackBox(model.advance, 12, 0.005, batch=400, noise=1), snapshots, 12).coupling
    exact = POD(learned.modes).quadratic_form(model)
    for found, wanted in zip(learned.operators, exact, strict=True):
        assert_allclose(found, wanted, atol=1e-3)


def test_a_learned_model_forecasts_as_well_as_galerkin_in_any_units(model, snapshots):
    def error(factor):
        scaled = BlackBox(lambda x: factor * model.advance(x / factor), 12, 0.05, batch=400)
        learned = learn(scaled, factor * snapshots[:300], POD.fit(factor * snapshots, 9))
        return quality.forecast_error(learned, scaled, factor * snapshots[300:], 4)[-1] / factor

    galerkin = POD.fit(snapshots, 9).surrogate(model)
    assert error(1) < 1.1 * quality.forecast_error(galerkin, model, snapshots[300:], 4)[-1]
    assert error(1e-6) == pytest.approx(error(1))


def test_a_model_that_cannot_be_learned_is_pointed_out(snapshots):
    with pytest.warns(UserWarning, match="no better than standing still"):
        learn(BlackBox(np.negative, 12), snapshots, 4)


def test_couplings_that_modes_alone_would_misstate_have_their_own_kind(model, snapshots, tmp_path):
    centred = POD.fit(snapshots, 5, centred=True)
    weighted = POD.fit(snapshots, 5, weights=np.arange(1, 13))
    for pod in (centred, weighted, learn(model, snapshots, centred).coupling):
        mfenkf.save_coupling(tmp_path / "pod.nc", pod)
        errors = (
            quality.forecast_error(each.surrogate(model), model, snapshots, 2)
            for each in (pod, mfenkf.load_coupling(tmp_path / "pod.nc"))
        )
        assert_array_equal(*errors)
        with pytest.raises(mfenkf.FileError, match="is of kind"):
            netcdf.read(tmp_path / "pod.nc", ("pod", "autoencoder"))
