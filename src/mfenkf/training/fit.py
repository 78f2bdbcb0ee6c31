"""Training an autoencoder."""

import hashlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from mfenkf.arrays import Array, check_count
from mfenkf.models.grid import as_starts
from mfenkf.models.model import Forecaster, check_forecaster, check_model
from mfenkf.models.traits import traits_of
from mfenkf.surrogates.autoencoder import Autoencoder
from mfenkf.surrogates.inference import learn_dynamics
from mfenkf.surrogates.learned import LearnedAutoencoder
from mfenkf.training.module import PhysicsInformedAutoencoder
from mfenkf.training.options import device_for_soap
from mfenkf.training.own_autoencoder import LearnedOwnAutoencoder
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.trainer import Folder, fit

# The settings that name a checkpoint, as the releases spelt them. The later ones are left out
# while all have their defaults.
_FIRST_KEYS = (
    "hidden left_inverse_weight trajectory_weight trajectory_steps trajectory_dt optimizer "
    "warmup_epochs warmup_rate epochs rate batch_size augment seed device"
)
_LATER_KEYS = "trajectory_stride gradient_norm initial_latent shared_units"


def train_autoencoder(
    model: Forecaster,
    snapshots: Any,
    r: int,
    settings: TrainingSettings | None = None,
    *,
    network: Any = None,
    loss: Callable[..., Any] | None = None,
    holdout: Any = None,
    checkpoints: Folder | None = None,
    logs: Folder | None = None,
    progress: bool = True,
) -> Any:
    """Train the paper's physics-informed autoencoder with ``r`` latent variables.

    A black box has no trajectory term. Its latent model is learned afterwards, as `learn` does
    for POD, from a run of four cycles that starts at each snapshot.

    Args:
        model: Any model.
        snapshots: States on the attractor, as rows (count, size) or as fields.
        r: The number of latent variables. The model's parameters take some, and pass linearly.
        settings: The network, the loss, the schedule, and the options of Lightning's Trainer.
        network: Your own in place of the paper's: a torch module with the methods ``encode`` and
            ``decode``, which is copied; or a class or function that makes one from (size, r).
        loss: One more term: a function of (network, states) that returns a scalar tensor.
        holdout: Other states, on which each term is measured too, after every epoch.
        checkpoints: A folder. An interrupted training of the same problem and settings goes on
            from where it stopped, to the same result.
        logs: A folder, for ``metrics.csv``, which grows by a row each epoch, the loggers' files
            and a kept checkpoint.
        progress: Whether to show a bar.

    Returns:
        An `Autoencoder`, whose ``surrogate(model)`` goes to `MFEnKF`. With your ``network``, a
        coupling that is used alike, and whose ``module`` is the trained one.

    Raises:
        TrainingError: If the loss turns non-finite, or the device is not there.

    Examples:
        >>> import mfenkf
        >>> model = mfenkf.lorenz96(8)
        >>> states = mfenkf.sample_snapshots(model, 100, spacing=1, burn_in=5, progress=False)
        >>> brief = TrainingSettings(hidden=20, warmup_epochs=5, epochs=1)
        >>> train_autoencoder(model, states, 4, brief, progress=False).encode(states).shape
        (100, 4)
    """
    settings = settings or TrainingSettings()
    check_forecaster("model", model)
    black_box = traits_of(model).tendency is None
    snapshots = as_starts("snapshots", snapshots, model, min_rows=5 if black_box else 2)
    check_count("r", r, 1, min(snapshots.shape))
    check_model(model, snapshots)
    if holdout is not None:
        holdout = as_starts("holdout", holdout, model, min_rows=1)
    trainer_settings = settings
    if settings.optimizer == "soap":
        trainer_settings = replace(settings, device=device_for_soap(settings.device))

    with torch.random.fork_rng(devices=[]):
        with np.errstate(all="ignore"):
            module = PhysicsInformedAutoencoder(
                model, snapshots, r, settings, network=network, loss=loss, holdout=holdout
            )
        fit(
            module,
            trainer_settings,
            epochs=settings.warmup_epochs + settings.epochs,
            problem=_problem_digest(module, r),
            checkpoints=checkpoints,
            logs=logs,
            progress=progress,
        )
    history = {name: np.array(values) for name, values in module.history.items()}
    if (done := max(map(len, history.values()), default=0)) <= settings.warmup_epochs:
        warnings.warn(
            f"the training was stopped after {done} epochs, in its warm-up, so the network has "
            "not seen the full loss. Lower warmup_epochs instead.",
            stacklevel=2,
        )
    if network is None:
        coupling = Autoencoder(module.folded_weights(), history=history)
    else:
        coupling = module.network.coupling(r, module.units.origin, module.units.unit, history)
    if not black_box:
        return coupling
    dynamics = learn_dynamics(model, coupling, snapshots, rng=settings.seed, progress=progress)
    learned = LearnedAutoencoder if network is None else LearnedOwnAutoencoder
    return learned(coupling, *dynamics)


def try_out(
    model: Forecaster, states: Array, r: int, settings: TrainingSettings, **own: Any
) -> None:
    """Raise what a user's ``network`` or ``loss`` would raise in the first step of a training."""
    with torch.random.fork_rng(devices=[]), np.errstate(all="ignore"):
        PhysicsInformedAutoencoder(model, states, r, settings, **own)


def _problem_digest(module: PhysicsInformedAutoencoder, r: int) -> str:
    """Identify the settings, the data and, through its trajectories, the model."""
    spelt = _spelt(module.settings, _FIRST_KEYS)
    if (later := _spelt(module.settings, _LATER_KEYS)) != _spelt(TrainingSettings(), _LATER_KEYS):
        spelt += f", {later}"
    problem = f"(TrainingSettings({spelt}), {r!r}, {module.symmetry is not None})"
    digest = hashlib.sha256(problem.encode())
    digest.update(module.snapshots.tobytes())
    digest.update(module.monitored.numpy().tobytes())
    if getattr(module.network, "bypass", None):
        digest.update(b"bypass")
    if module.has_own_code:  # known by what it gives before any training
        torch.manual_seed(0)
        module.network.eval()
        digest.update(repr(module.terms(module.monitored)).encode())
        module.network.train()
    return digest.hexdigest()[:16]


def _spelt(settings: TrainingSettings, keys: str) -> str:
    return ", ".join(f"{key}={getattr(settings, key)!r}" for key in keys.split())
