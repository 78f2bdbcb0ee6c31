"""What passes through to Lightning, and a user's own network and loss."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from pytorch_lightning import Callback
from torch import nn

import mfenkf
from mfenkf.files import netcdf
from mfenkf.files.networks import StoredNetwork
from mfenkf.surrogates.quality import reconstruction_error
from mfenkf.training.options import device_options
from mfenkf.training.weights import set_weights, weights_of

BRIEF = mfenkf.TrainingSettings(
    hidden=10, warmup_epochs=2, epochs=1, batch_size=200, trajectory_steps=1
)


class Small(nn.Module):
    def __init__(self, size, r, hidden=8):
        super().__init__()
        self.encode = nn.Sequential(nn.Linear(size, hidden), nn.Tanh(), nn.Linear(hidden, r))
        self.decode = nn.Sequential(nn.Dropout(0.1), nn.Linear(r, size))


def noisy(network, states):
    return network.encode(states + torch.randn_like(states)).square().mean()


@pytest.fixture(scope="module")
def train(model, snapshots):
    def run(settings=None, model=model, **keywords):
        settings = replace(BRIEF, **settings or {})
        return mfenkf.train_autoencoder(model, snapshots, 4, settings, progress=False, **keywords)

    return run


def test_metrics_are_written_as_it_goes_and_change_no_weight(train, snapshots, tmp_path):
    rows = []

    class Reader(Callback):
        def on_train_epoch_end(self, trainer, module):
            rows.append((tmp_path / "metrics.csv").read_text().count("\n"))

    options = {"callbacks": Reader(), "logger": "CSVLogger"}
    watched = train({"trainer": options}, holdout=snapshots[-50:], logs=tmp_path)
    assert rows == [0, 2, 3]
    for name, values in train().weights.items():
        assert_array_equal(watched.weights[name], values)
    expected = reconstruction_error(watched, snapshots[-50:])
    for table in (tmp_path / "metrics.csv", tmp_path / "lightning_logs/version_0/metrics.csv"):
        held_out = pd.read_csv(table).holdout_reconstruction
        assert len(held_out) == 3
        assert held_out.iloc[-1] == pytest.approx(expected, rel=1e-4)
    mfenkf.save_coupling(tmp_path / "network.nc", watched)
    assert mfenkf.load_coupling(tmp_path / "network.nc").history.keys() == watched.history.keys()


def test_a_callback_of_lightning_stops_on_a_held_out_metric(train, snapshots):
    stop = {"monitor": "holdout_reconstruction", "stopping_threshold": 1e9}
    options = {"callbacks": [{"class_path": "EarlyStopping", "init_args": stop}]}
    assert len(train({"trainer": options}, holdout=snapshots).history["reconstruction"]) == 1


def test_a_kept_checkpoint_is_trained_on(train, snapshots, tmp_path):
    first = train({"keep_checkpoint": True}, logs=tmp_path)
    onwards = {"start_from": tmp_path / "last.ckpt", "warmup_epochs": 0, "rate": 1e-12, "seed": 5}
    assert_allclose(train(onwards).encode(snapshots), first.encode(snapshots), atol=1e-5)
    with pytest.raises(mfenkf.TrainingError, match=r"start_from = .*encoder.w1 has shape \(11, 12"):
        train(onwards | {"hidden": 11})


def test_one_of_several_devices_is_chosen(monkeypatch):
    monkeypatch.setattr("pytorch_lightning.accelerators.CUDAAccelerator.is_available", lambda _: 1)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    assert device_options("cuda:1") == {"accelerator": "cuda", "devices": [1]}
    with pytest.raises(mfenkf.TrainingError, match="cuda:2: torch finds no such device"):
        device_options("cuda:2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precison": 64}, "trainer: .*precison"),
        ({"logger": "TensorLogger"}, "trainer.logger: pytorch_lightning has no class TensorLogger"),
        ({"callbacks": "EarlyStopping"}, "trainer.callbacks: EarlyStopping: .*monitor"),
        ({"callbacks": [print]}, "is no Callback"),
        ({"accumulate_grad_batches": 2}, "Change batch_size"),
    ],
)
def test_a_bad_option_of_the_trainer_is_named(train, options, message):
    with pytest.raises(mfenkf.TrainingError, match=message):
        train({"trainer": options})


def test_any_modules_weights_survive_a_file(tmp_path):
    def make():
        layers = nn.Conv2d(2, 2, 3), nn.BatchNorm2d(2), nn.Linear(2, 3, dtype=torch.complex64)
        module = nn.Sequential(*layers, nn.Linear(2, 2).bfloat16())
        module.register_buffer("mask", torch.rand(9) > 0.5)
        return module

    first, second = make(), make()
    stored = StoredNetwork("any", {"depth": 2}, weights_of(first), {"loss": [2.0, 1.0]})
    netcdf.write(tmp_path / "any.nc", "network", stored.variables(), {})
    read = StoredNetwork.of(netcdf.read(tmp_path / "any.nc", "network").values)
    set_weights(second, read.weights)
    assert (read.kind, read.design, list(read.history)) == ("any", {"depth": 2}, ["loss"])
    torch.testing.assert_close(second.state_dict(), first.state_dict(), rtol=0, atol=0)


def test_an_own_network_induces_the_model_of_the_chain_rule(train, model, snapshots):
    scaled = mfenkf.Model(lambda x: 50 * model.tendency(x / 50), model.size, model.dt)
    own = mfenkf.train_autoencoder(scaled, 50 * snapshots, 4, BRIEF, network=Small, progress=False)
    error = reconstruction_error(own, 50 * snapshots[:128]) / (50 * snapshots).var(axis=0).mean()
    assert error == pytest.approx(own.history["reconstruction"][-1] / 3.6**2, rel=0.05)
    latent = own.encode(50 * snapshots[:5])
    states = own.decode(latent)
    step = 1e-3 * scaled.tendency(states)
    expected = (own.encode(states + step) - own.encode(states - step)) / 2e-3
    assert_allclose(own.surrogate(scaled).model.tendency(latent), expected, atol=1e-3)


@pytest.mark.parametrize("black_box", [False, True])
def test_an_own_network_is_saved_without_its_code(train, model, snapshots, tmp_path, black_box):
    if black_box:
        model = mfenkf.BlackBox(model.advance, 12, 0.05, batch=400)
    own = train(model=model, network=Small)
    path = tmp_path / "own.nc"
    mfenkf.save_coupling(path, own)
    latent = own.encode(snapshots[:5])
    loaded = mfenkf.load_coupling(path, network=Small(12, 4))
    assert_array_equal(*(each.surrogate(model).model.advance(latent) for each in (own, loaded)))
    with pytest.raises(mfenkf.FileError, match="your Small, but no code"):
        mfenkf.load_coupling(path)
    with pytest.raises(mfenkf.FileError, match=r"encode.0.weight has shape \(9, 12\)"):
        mfenkf.load_coupling(path, network=Small(12, 4, 9))


def test_an_own_term_is_minimized_and_resumes_with_the_same_draws(train, snapshots, tmp_path):
    class Kill(Callback):
        def on_train_epoch_start(self, trainer, module):
            if trainer.current_epoch == 2:
                raise InterruptedError

    own = {"network": Small, "loss": noisy, "checkpoints": tmp_path}
    before = torch.get_rng_state()
    unbroken = train(**own)
    assert_array_equal(torch.get_rng_state(), before)
    with pytest.raises(InterruptedError):
        train({"trainer": {"callbacks": Kill()}}, **own)
    assert_array_equal(train(**own).encode(snapshots), unbroken.encode(snapshots))
    assert not list(tmp_path.iterdir())
    pushed = train(network=Small, loss=lambda network, x: 1e6 * network.encode(x).mean())
    assert pushed.encode(snapshots).mean() < unbroken.encode(snapshots).mean() - 0.05


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"network": Small(12, 5)}, r"encode must take .* to \(members, 4\), but gives \(3, 5\)"),
        ({"network": Small(13, 4)}, r"encode must take \(members, 12\)"),
        ({"network": nn.Linear}, "needs a method `encode`"),
        ({"network": max}, "must give a torch module, not int"),
        ({"loss": lambda network, x: network.encode(x)}, r"scalar tensor, not shape \(4, 4\)"),
        ({"loss": lambda network, x: 1.0}, "scalar tensor, not float"),
        ({"loss": lambda network, x, tendency: tendency(x).sum()}, "does not depend on the"),
    ],
)
def test_a_misfit_is_refused_before_training(train, own, message):
    with pytest.raises(ValueError, match=message):
        train(**own)


class Attending(torch.nn.Module):
    def __init__(self, size, r):
        super().__init__()
        self.attention = torch.nn.MultiheadAttention(4, 2, batch_first=True)
        self.down = torch.nn.Sequential(torch.nn.BatchNorm1d(size), torch.nn.Linear(size, r))
        self.decode = torch.nn.Linear(r, size)

    def encode(self, states):
        tokens = states.view(len(states), -1, 4)
        attended, _ = self.attention(tokens, tokens, tokens, need_weights=False)
        return self.down(states + attended.flatten(1))


def test_a_network_with_attention_trains_and_induces_its_model(model, snapshots):
    brief = mfenkf.TrainingSettings(warmup_epochs=1, epochs=1)
    coupling = mfenkf.train_autoencoder(model, snapshots, 5, brief, network=Attending)
    latent = coupling.encode(snapshots[:3])
    states = coupling.decode(latent)
    nudge = 1e-3 * model.tendency(states)
    differences = (coupling.encode(states + nudge) - coupling.encode(states - nudge)) / 2e-3
    rates = coupling.surrogate(model).model.tendency(latent)
    np.testing.assert_allclose(rates, differences, atol=0.01 * np.abs(rates).max())


def test_a_stop_in_the_warm_up_is_warned_of(model, snapshots):
    brief = mfenkf.TrainingSettings(hidden=8, warmup_epochs=5, epochs=1, trainer={"max_epochs": 2})
    with pytest.warns(UserWarning, match="after 2 epochs, in its warm-up"):
        mfenkf.train_autoencoder(model, snapshots, 5, brief)
