import signal
from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from pytorch_lightning.accelerators import MPSAccelerator

import mfenkf
from mfenkf.models.stepping import rk4
from mfenkf.surrogates.quality import forecast_error, reconstruction_error
from mfenkf.training.loss import Trajectories
from mfenkf.training.module import PhysicsInformedAutoencoder
from mfenkf.training.tendency import differentiable_tendency

SMALL = mfenkf.TrainingSettings(hidden=30, warmup_epochs=4, epochs=3, batch_size=100)


@pytest.fixture
def module(model, snapshots):
    torch.manual_seed(0)
    module = PhysicsInformedAutoencoder(model, snapshots, 5, SMALL).double()
    for parameter in module.parameters():
        parameter.data += 0.1 * torch.randn_like(parameter)
    return module


@pytest.fixture(scope="module")
def unbroken(model, snapshots):
    return mfenkf.train_autoencoder(model, snapshots, 5, SMALL)


def assert_same_training(first, second):
    for name, values in (first.weights | first.history).items():
        assert_array_equal(values, (second.weights | second.history)[name])


def test_the_closed_form_tangent_equals_autograd(module, snapshots):
    x, v = torch.tensor(snapshots[:6]), torch.tensor(snapshots[6:12])
    expected = torch.autograd.functional.jvp(module.network.encode, x, v)[1]
    assert_allclose(module.network.encode_tangent(x, v).detach(), expected, atol=1e-12)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-11), (np.float32, 2e-4)])
@torch.no_grad()
def test_the_numpy_autoencoder_equals_the_torch_one(module, model, snapshots, dtype, tolerance):
    exported = mfenkf.Autoencoder(module.network.folded_weights(), dtype=dtype)
    u = module.network.encode(torch.tensor(snapshots))
    assert_allclose(exported.encode(snapshots), u, atol=tolerance)
    assert_allclose(exported.decode(u.numpy()), module.network.decode(u), atol=tolerance)
    induced = exported.surrogate(model).model.tendency(u.numpy())
    assert_allclose(induced, module.trajectories.tendency(module.network, u), atol=10 * tolerance)


def test_training_ends_on_the_papers_loss(module, model, snapshots, monkeypatch):
    network = mfenkf.Autoencoder(module.network.folded_weights(), dtype=np.float64)
    induced, losses = network.surrogate(model).model.tendency, []
    for x in snapshots[:8, None]:
        u = network.encode(x)
        loss = np.sum((x - network.decode(u)) ** 2) / 12
        loss += 1000 / 5 * np.sum((u - network.encode(network.decode(u))) ** 2)
        for _ in range(5):
            x, u = rk4(model.tendency, x, 0.01), rk4(induced, u, 0.01)
            loss += np.sum((x - network.decode(u)) ** 2) / 12
        losses.append(loss)
    monkeypatch.setattr(type(module), "global_step", module.warmup_steps)
    assert len(module.epoch_batches()[0]) == 6
    ours = module.training_step(module.trajectories.full(snapshots[:8]).double(), 0)
    assert ours.item() == pytest.approx(np.mean(losses), rel=1e-6)


@pytest.mark.parametrize("with_adjoint", [True, False])
def test_gradients_pass_through_a_numpy_model(model, snapshots, with_adjoint):
    model = model if with_adjoint else replace(model, adjoint=None)
    x = torch.tensor(snapshots[:3], requires_grad=True)
    assert torch.autograd.gradcheck(lambda states: differentiable_tendency(model, states), x)


@pytest.mark.parametrize(
    "recipe",
    [{"warmup_epochs": 50}, {"optimizer": "adam", "warmup_epochs": 150, "warmup_rate": 8e-3}],
    ids=["soap", "adam"],
)
def test_training_beats_pod(model, snapshots, recipe):
    settings = replace(SMALL, hidden=100, batch_size=50, **recipe)
    trained = mfenkf.train_autoencoder(model, snapshots[:300], 6, settings, progress=False)
    pod, holdout = mfenkf.POD.fit(snapshots[:300], 6), snapshots[300:]
    assert reconstruction_error(trained, holdout) < 0.85 * reconstruction_error(pod, holdout)


def test_a_training_that_turns_non_finite_says_so(model, snapshots):
    with pytest.raises(mfenkf.TrainingError, match=r"non-finite in epoch 1.*warmup_rate"):
        mfenkf.train_autoencoder(model, snapshots, 5, replace(SMALL, warmup_rate=1e30))


def test_a_loss_that_is_non_finite_from_the_first_step_says_so(model, snapshots):
    settings = replace(SMALL, warmup_epochs=0, trajectory_dt=1e3)
    with pytest.raises(mfenkf.TrainingError, match=r"non-finite in epoch 1.*trajectory_dt"):
        mfenkf.train_autoencoder(model, snapshots, 5, settings)


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_a_device_that_is_not_there_is_named(model, snapshots):
    with pytest.raises(mfenkf.TrainingError, match="device = cuda: torch finds no such device"):
        mfenkf.train_autoencoder(model, snapshots, 5, replace(SMALL, device="cuda"))


class Interrupted(Exception):
    pass


def counting(model, epochs, stop=None):
    """The model, noting each epoch that asks for its symmetry."""

    def symmetry(states, rng):
        if len(epochs) == stop:
            raise Interrupted
        epochs.append(None)
        return model.symmetry(states, rng)

    return replace(model, symmetry=symmetry)


@pytest.mark.parametrize("stop", [2, 5], ids=["in the warm-up", "on the full loss"])
def test_training_resumes_to_the_same_result(model, snapshots, unbroken, tmp_path, stop):
    with pytest.raises(Interrupted):
        mfenkf.train_autoencoder(
            counting(model, [], stop), snapshots, 5, SMALL, checkpoints=tmp_path
        )
    other, epochs = [], []
    changed = replace(SMALL, rate=2e-3)
    mfenkf.train_autoencoder(counting(model, other), snapshots, 5, changed, checkpoints=tmp_path)
    resumed = mfenkf.train_autoencoder(
        counting(model, epochs), snapshots, 5, SMALL, checkpoints=tmp_path
    )
    assert (len(other), len(epochs)) == (7, 7 - stop)
    assert_same_training(resumed, unbroken)
    assert not list(tmp_path.iterdir())


def test_a_damaged_checkpoint_is_passed_over(model, snapshots, unbroken, tmp_path):
    with pytest.raises(Interrupted):
        mfenkf.train_autoencoder(counting(model, [], 2), snapshots, 5, SMALL, checkpoints=tmp_path)
    (checkpoint,) = tmp_path.iterdir()
    checkpoint.write_bytes(checkpoint.read_bytes()[:1000])
    with pytest.warns(UserWarning, match="damaged"):
        again = mfenkf.train_autoencoder(model, snapshots, 5, SMALL, checkpoints=tmp_path)
    assert_same_training(again, unbroken)


def test_training_ignores_slurm(model, snapshots, unbroken, tmp_path, monkeypatch):
    for name, value in {"NTASKS": "4", "PROCID": "1", "JOB_ID": "5", "JOB_NAME": "train"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("not ours")
    trained = mfenkf.train_autoencoder(model, snapshots, 5, SMALL, checkpoints=tmp_path)
    assert_same_training(trained, unbroken)
    assert [path.name for path in tmp_path.iterdir()] == ["hpc_ckpt_1.ckpt"]


def test_a_constant_variable_is_not_magnified(model, snapshots):
    fixed = np.column_stack([np.ones(400), snapshots[:, 1:]])
    trained = mfenkf.train_autoencoder(model, fixed, 5, replace(SMALL, augment=False))
    errors = [reconstruction_error(trained, fixed + noise) for noise in (0, 1e-3)]
    assert errors[1] == pytest.approx(errors[0], rel=0.01)


@pytest.mark.parametrize(
    ("sent", "raised", "code"),
    [(signal.SIGTERM, SystemExit, 143), (signal.SIGINT, KeyboardInterrupt, None)],
)
def test_a_signal_ends_training_as_it_ends_any_program(model, snapshots, sent, raised, code):
    def symmetry(states, rng):
        signal.raise_signal(sent)
        return states

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(raised) as ending:
        mfenkf.train_autoencoder(replace(model, symmetry=symmetry), snapshots, 5, SMALL)
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    assert getattr(ending.value, "code", None) == code


def test_soap_keeps_off_apples_gpu(model, snapshots, unbroken, monkeypatch):
    monkeypatch.setattr(MPSAccelerator, "is_available", staticmethod(lambda: True))
    with pytest.raises(mfenkf.TrainingError, match="mps: SOAP cannot run there"):
        mfenkf.train_autoencoder(model, snapshots, 5, replace(SMALL, device="mps"))
    automatic = mfenkf.train_autoencoder(model, snapshots, 5, replace(SMALL, device="auto"))
    assert_same_training(automatic, unbroken)


def test_one_step_across_the_trajectory_passes_through_the_same_states(module, model, snapshots):
    start = module.network.encode(torch.tensor(snapshots[:20]))
    errors = []
    for dt in (0.004, 0.002):
        paths = (
            Trajectories(model, replace(SMALL, trajectory_dt=dt, trajectory_stride=stride))
            for stride in (1, 5)
        )
        fine, coarse = (torch.stack([*each.reduced(module.network, start)]) for each in paths)
        errors.append((coarse - fine).norm().item() / (fine - start).norm().item())
    assert errors[0] < 1e-3
    assert errors[0] / errors[1] > 6  # third order gives 8


def in_other_units(model, unit, origin):
    def tendency(x):
        return model.tendency((x - origin) / unit) * unit

    def adjoint(x, w):
        return model.adjoint((x - origin) / unit, w * unit) / unit

    return mfenkf.Model(tendency, model.size, model.dt, adjoint=adjoint)


@pytest.mark.parametrize(
    ("unit", "origin"), [(0.01, 0), (10.0 ** np.arange(-6, 6), 300 * 10.0 ** np.arange(-6, 6))]
)
def test_training_does_not_depend_on_units(model, snapshots, unit, origin):
    settings, errors = replace(SMALL, warmup_epochs=30, augment=False), []
    for u, o in ((1, 0), (unit, origin)):
        states = snapshots * u + o
        trained = mfenkf.train_autoencoder(in_other_units(model, u, o), states, 8, settings)
        errors.append(np.mean(((trained.decode(trained.encode(states)) - states) / u) ** 2))
    assert errors[1] == pytest.approx(errors[0], rel=0.1)


def test_a_model_whose_forcing_takes_the_time_trains(model, snapshots):
    forced = mfenkf.Model(lambda x, time: model.tendency(x) + np.sin(time), 12, 0.05)
    unforced = replace(model, symmetry=None, adjoint=None)
    assert_same_training(
        *(mfenkf.train_autoencoder(m, snapshots, 5, SMALL) for m in (forced, unforced))
    )


def test_a_black_box_gets_a_learned_latent_model(model, snapshots, tmp_path):
    box = mfenkf.BlackBox(model.advance, 12, 0.05, batch=400)
    trained = mfenkf.train_autoencoder(box, snapshots[:350], 10, replace(SMALL, warmup_epochs=30))
    mfenkf.save_coupling(tmp_path / "box.nc", trained)
    errors = [
        forecast_error(each.surrogate(box), box, snapshots[350:], 1)
        for each in (trained, mfenkf.load_coupling(tmp_path / "box.nc"))
    ]
    assert_allclose(*errors)
    induced = forecast_error(
        mfenkf.Autoencoder(trained.weights).surrogate(model), box, snapshots[350:], 1
    )
    assert errors[0][1] < 1.1 * induced[1]
