import resource
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from parts import ROOT, random_autoencoder

import mfenkf
from mfenkf import FileError, load_coupling, save_coupling
from mfenkf.files import netcdf


@pytest.fixture
def saved(snapshots, tmp_path):
    save_coupling(tmp_path / "pod.nc", mfenkf.POD.fit(snapshots, 5), {"snapshots": {"count": 400}})
    return tmp_path / "pod.nc"


def test_couplings_come_back_whole(saved, snapshots, rng, tmp_path):
    assert_array_equal(load_coupling(saved).modes, mfenkf.POD.fit(snapshots, 5).modes)
    network = random_autoencoder(12, 5, rng, dtype=np.float32)
    network.history["reconstruction"] = np.array([3.0, 2.0])
    save_coupling(tmp_path / "network.nc", network)
    loaded = load_coupling(tmp_path / "network.nc")
    assert_array_equal(
        loaded.decode(loaded.encode(snapshots)), network.decode(network.encode(snapshots))
    )
    assert loaded.history["reconstruction"].tolist() == [3, 2]


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_named(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(FileError, match=r"pod\.nc is truncated.*Delete it"):
        load_coupling(saved)


def test_a_foreign_file_is_named(saved):
    with pytest.raises(FileError, match=r"pod\.nc is of kind pod, not cell"):
        netcdf.read(saved, "cell")
    xr.Dataset({"modes": ("x", [1.0])}).to_netcdf(saved)
    with pytest.raises(FileError, match=r"pod\.nc was not written by mfenkf"):
        load_coupling(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with netCDF4.Dataset(saved, "r+") as file:
        file.format_version = netcdf.FORMAT_VERSION + 1
    with pytest.raises(FileError, match=r"pod\.nc has format version 2.*Upgrade"):
        load_coupling(saved)


def test_other_settings_are_named(saved):
    with pytest.raises(FileError, match=r"snapshots\.count is 400, not 500"):
        netcdf.read(saved, "pod", settings={"snapshots": {"count": 500}})


def test_a_full_disk_keeps_the_old_file_and_says_what_to_do(saved):
    before = saved.read_bytes()
    code = "import mfenkf, numpy, sys; mfenkf.save_coupling(sys.argv[1], mfenkf.POD(numpy.eye(99)))"
    done = subprocess.run(
        [sys.executable, "-B", "-c", code, saved],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert f"cannot write {saved}: the disk or your quota is full. Free some space" in done.stderr
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_the_published_surrogates_open_and_give_the_published_errors():
    folder = ROOT / "results/published"
    states = mfenkf.sample_snapshots(mfenkf.lorenz96(), 1000, spacing=2, burn_in=20, rng=0)
    errors = xr.load_dataset(folder / "energy.nc").holdout_mse.sel(r=28)
    pod = load_coupling(folder / "surrogates/pod.nc").truncate(28)
    network = load_coupling(folder / "surrogates/autoencoder_r28.nc")
    for coupling, published in zip((pod, network), errors.values, strict=True):
        error = np.mean((coupling.decode(coupling.encode(states)) - states) ** 2)
        assert error == pytest.approx(published, rel=0.06)
