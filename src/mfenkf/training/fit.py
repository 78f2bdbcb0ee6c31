"""Running the Lightning Trainer: one process, resumable, and quiet."""

import hashlib
import io
import logging
import os
import pickle
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.accelerators import AcceleratorRegistry
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.plugins.io import TorchCheckpointIO

from mfenkf.arrays import check_count
from mfenkf.errors import TrainingError
from mfenkf.files.atomic import replacing
from mfenkf.models.grid import as_starts
from mfenkf.models.model import Forecaster, check_forecaster, check_model
from mfenkf.models.traits import traits_of
from mfenkf.progress import progress_bar
from mfenkf.surrogates.autoencoder import Autoencoder
from mfenkf.surrogates.inference import learn_dynamics
from mfenkf.surrogates.learned import LearnedAutoencoder
from mfenkf.training.module import PhysicsInformedAutoencoder
from mfenkf.training.settings import TrainingSettings

_CHECKPOINTS_PER_TRAINING = 40


def train_autoencoder(
    model: Forecaster,
    snapshots: Any,
    r: int,
    settings: TrainingSettings | None = None,
    *,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Autoencoder:
    """Train the paper's physics-informed autoencoder with ``r`` latent variables.

    A black box has no trajectory term. Its latent model is learned afterwards, as `learn` does
    for POD, from a run of four cycles that starts at each snapshot.

    Args:
        model: Any model.
        snapshots: States on the attractor, as rows (count, size) or as fields.
        r: The number of latent variables. The model's parameters take some, and pass linearly.
        settings: The network, the loss and the schedule.
        checkpoints: A folder. An interrupted training of the same problem and settings goes on
            from where it stopped, to the same result.
        progress: Whether to show a bar.

    Returns:
        An `Autoencoder`, whose ``surrogate(model)`` goes to `MFEnKF`.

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
    device = _device(settings)
    with np.errstate(all="ignore"):
        module = PhysicsInformedAutoencoder(model, snapshots, r, settings)
    epochs = settings.warmup_epochs + settings.epochs
    callbacks: list[Callback] = [_Progress(epochs)] if progress else []
    checkpoint = None
    if checkpoints is not None:
        checkpoint = Path(checkpoints) / f"{_problem_digest(module, r)}.ckpt"
        callbacks.append(_Checkpoint(checkpoint, every=max(1, epochs // _CHECKPOINTS_PER_TRAINING)))

    # An empty root folder holds no hpc_ckpt_* file for Lightning to resume from.
    with TemporaryDirectory() as root, _quietly():
        trainer = Trainer(
            accelerator=device,
            devices=1,
            plugins=[LightningEnvironment(), _AtomicIO()],  # never a rank of a SLURM job
            default_root_dir=root,
            max_epochs=epochs,
            gradient_clip_val=settings.gradient_norm,
            callbacks=callbacks,
            logger=False,
            enable_checkpointing=checkpoint is not None,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        try:
            with _interruptible(trainer):
                trainer.fit(module, ckpt_path=_if_whole(checkpoint), weights_only=True)
        except torch.linalg.LinAlgError:  # type: ignore[attr-defined]
            # SOAP found no eigenbasis for the very first gradient.
            raise module.non_finite() from None
    if checkpoint:
        checkpoint.unlink(missing_ok=True)
    history = {name: np.array(values) for name, values in module.history.items()}
    autoencoder = Autoencoder(module.folded_weights(), history=history)
    if not black_box:
        return autoencoder
    dynamics = learn_dynamics(model, autoencoder, snapshots, rng=settings.seed, progress=progress)
    return LearnedAutoencoder(autoencoder, *dynamics)


def _device(settings: TrainingSettings) -> str:
    """SOAP needs an eigendecomposition, which torch lacks on Apple's GPU."""
    name, soap = settings.device, settings.optimizer == "soap"
    if name in AcceleratorRegistry and not AcceleratorRegistry.get(name).is_available():
        raise TrainingError(f"device = {name}: torch finds no such device here. Use cpu or auto.")
    if soap and name == "mps":
        raise TrainingError("device = mps: SOAP cannot run there. Use cpu, or optimizer = adam.")
    on_apple = name == "auto" and AcceleratorRegistry.get("mps").is_available()
    return "cpu" if soap and on_apple else name


@contextmanager
def _interruptible(trainer: Trainer) -> Iterator[None]:
    """Lightning ends with status 0 on SIGTERM. On Ctrl-C it exits, and ignores any further one."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as ending:
        if isinstance(ending.__context__, KeyboardInterrupt):
            signal.signal(signal.SIGINT, handler)
            raise ending.__context__ from None
        if not trainer.received_sigterm:
            raise
    if trainer.received_sigterm:
        raise SystemExit(128 + signal.SIGTERM)


def _problem_digest(module: PhysicsInformedAutoencoder, r: int) -> str:
    """Identify the settings, the data and, through its trajectories, the model."""
    # The keys after `device` are left out at their defaults, for older checkpoints lack them.
    problem, defaults = (
        repr((module.settings, r, module.symmetry is not None)),
        repr(TrainingSettings()),
    )
    later = defaults[defaults.index(", trajectory_stride") : -1]
    digest = hashlib.sha256(problem.replace(later, "").encode())
    digest.update(module.snapshots.tobytes())
    digest.update(module.monitored.numpy().tobytes())
    if module.network.bypass:
        digest.update(b"bypass")
    return digest.hexdigest()[:16]


def _if_whole(checkpoint: Path | None) -> Path | None:
    if checkpoint is None or not checkpoint.exists():
        return None
    try:
        epoch = torch.load(checkpoint, map_location="cpu", weights_only=True)["epoch"]
    except (OSError, RuntimeError, EOFError, KeyError, IndexError, pickle.UnpicklingError):
        warnings.warn(f"{checkpoint} is damaged, so training starts anew", stacklevel=3)
        return None
    logging.getLogger("mfenkf").info("Resuming after epoch %d from %s", epoch + 1, checkpoint)
    return checkpoint


@contextmanager
def _quietly() -> Iterator[None]:
    """Hold back Lightning's banners and its advice about features that are off on purpose."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        try:
            for logger in loggers:
                logger.setLevel(logging.ERROR)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


class _AtomicIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        with replacing(path) as temporary:
            Path(temporary).write_bytes(buffer.getvalue())


class _Checkpoint(Checkpoint):
    def __init__(self, path: Path, every: int) -> None:
        self.path, self.every = path, every

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if (trainer.current_epoch + 1) % self.every == 0:
            trainer.save_checkpoint(self.path, weights_only=False)


class _Progress(Callback):
    def __init__(self, epochs: int) -> None:
        self.bar = progress_bar(range(epochs), "training", shown=True)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar.update(trainer.current_epoch + 1 - self.bar.n)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar.close()
