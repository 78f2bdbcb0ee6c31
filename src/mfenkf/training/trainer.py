"""The one Lightning Trainer, for any network: one process, resumable, and quiet."""

import csv
import hashlib
import io
import logging
import math
import os
import pickle
import signal
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint, ProgressBar
from pytorch_lightning.plugins.io import TorchCheckpointIO

from mfenkf.errors import TrainingError
from mfenkf.files.atomic import replacing
from mfenkf.progress import progress_bar
from mfenkf.training.options import device_options, users_options
from mfenkf.training.settings import TrainerSettings
from mfenkf.training.weights import set_weights

METRICS = "metrics.csv"
LAST_CHECKPOINT = "last.ckpt"

_CHECKPOINTS_PER_TRAINING = 40
_UNREADABLE = (OSError, RuntimeError, EOFError, KeyError, IndexError, pickle.UnpicklingError)

Folder = str | os.PathLike[str]


class Learner(LightningModule):
    """A module that keeps its metrics. Its batches should depend on a seed and the step alone."""

    def __init__(self) -> None:
        super().__init__()
        self.history: dict[str, list[float]] = {}

    def record(self, metrics: Mapping[str, float]) -> None:
        """Call it once, in `on_train_epoch_end`. Loggers and callbacks see the same names."""
        epochs = max(map(len, self.history.values()), default=0)
        # A resumed training may measure other things than before.
        for name in {**self.history, **metrics}:
            values = self.history.setdefault(name, [math.nan] * epochs)
            values.append(metrics.get(name, math.nan))
        self.log_dict(dict(metrics))

    def non_finite(self) -> TrainingError:
        epoch = self.current_epoch + 1
        return TrainingError(f"training turned non-finite in epoch {epoch}: lower the rate")

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["history"] = self.history

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint["history"]


class Batches:
    """A data loader that calls ``of_epoch`` for each epoch's ``count`` batches."""

    def __init__(self, count: int, of_epoch: Callable[[], Iterable[Any]]) -> None:
        self.count = count
        self.of_epoch = of_epoch

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        yield from self.of_epoch()


def fit(
    module: Learner,
    settings: TrainerSettings,
    *,
    epochs: int,
    problem: str,
    checkpoints: Folder | None = None,
    logs: Folder | None = None,
    progress: bool = True,
    name: str = "training",
) -> None:
    """Train ``module`` in place, and leave it on the CPU.

    Args:
        problem: Identifies the data, the network and the schedule, and so names the checkpoint.
        checkpoints: A folder from which an interrupted training of that problem goes on.
        logs: A folder for `METRICS`, the loggers' files and `LAST_CHECKPOINT`.
        name: The label of the progress bar.
    """
    if settings.keep_checkpoint and logs is None:
        raise ValueError("keep_checkpoint needs `logs`, the folder in which to keep it")
    if settings.start_from is not None:
        _start_from(settings.start_from, module)
    every = max(1, epochs // _CHECKPOINTS_PER_TRAINING)
    callbacks: list[Callback] = [_Progress(epochs, name)] if progress else []
    checkpoint = None
    if checkpoints is not None:
        checkpoint = Path(checkpoints) / _checkpoint_name(problem, settings)
        callbacks.append(_Checkpoint(checkpoint, every))
    if logs is not None:
        logs = Path(logs).expanduser()
        callbacks.append(_Metrics(logs / METRICS, every))

    # An empty root folder holds no hpc_ckpt_* file for Lightning to resume from.
    with TemporaryDirectory() as empty, _quietly():
        root = (logs or os.getcwd()) if settings.trainer else empty
        trainer = new_trainer(settings, root, epochs, callbacks)
        try:
            with _interruptible(trainer):
                trainer.fit(module, ckpt_path=_if_whole(checkpoint), weights_only=True)
        except torch.linalg.LinAlgError:  # type: ignore[attr-defined]
            # SOAP found no eigenbasis for the very first gradient.
            raise module.non_finite() from None
        if logs is not None and settings.keep_checkpoint:
            trainer.save_checkpoint(Path(logs, LAST_CHECKPOINT), weights_only=False)
    if checkpoint:
        checkpoint.unlink(missing_ok=True)


def new_trainer(
    settings: TrainerSettings, root: Folder, epochs: int, callbacks: list[Callback]
) -> Trainer:
    """The user's options replace ours, but their callbacks and plugins join ours."""
    given = users_options(settings.trainer, root)
    callbacks = [*given.pop("callbacks"), *callbacks]
    # With this environment it is never a rank of a SLURM job.
    plugins = [*given.pop("plugins"), LightningEnvironment(), _AtomicIO()]
    ours = {
        **device_options(settings.device),
        "default_root_dir": root,
        "max_epochs": epochs,
        "gradient_clip_val": settings.gradient_norm,
        "logger": False,
        "enable_checkpointing": any(isinstance(each, Checkpoint) for each in callbacks),
        "enable_progress_bar": any(isinstance(each, ProgressBar) for each in callbacks),
        "enable_model_summary": False,
    }
    try:
        trainer = Trainer(**ours | given, callbacks=callbacks, plugins=plugins)
    except Exception as error:
        raise TrainingError(f"trainer: {error}") from error
    if trainer.world_size > 1:
        raise TrainingError("trainer: a training takes one device. Choose it with `device`.")
    return trainer


def _start_from(path: Folder, module: Learner) -> None:
    try:
        stored = torch.load(Path(path).expanduser(), map_location="cpu", weights_only=True)
        set_weights(module, stored["state_dict"])
    except FileNotFoundError:
        raise TrainingError(f"start_from = {path}: there is no such file") from None
    except ValueError as error:
        raise TrainingError(f"start_from = {path}: {error}") from None
    except (*_UNREADABLE, TypeError):
        raise TrainingError(f"start_from = {path}: it is no checkpoint, or is damaged") from None


def _checkpoint_name(problem: str, settings: TrainerSettings) -> str:
    """Options such as the precision make another problem. Loggers and callbacks do not."""
    plain = {k: v for k, v in settings.trainer.items() if isinstance(v, str | int | float)}
    plain.pop("logger", None)
    if not plain and settings.start_from is None:
        return f"{problem}.ckpt"
    digest = hashlib.sha256(repr(sorted(plain.items())).encode())
    if settings.start_from is not None:
        digest.update(Path(settings.start_from).expanduser().read_bytes())
    return f"{problem}-{digest.hexdigest()[:8]}.ckpt"


def _if_whole(checkpoint: Path | None) -> Path | None:
    if checkpoint is None or not checkpoint.exists():
        return None
    try:
        epoch = torch.load(checkpoint, map_location="cpu", weights_only=True)["epoch"]
    except _UNREADABLE:
        warnings.warn(f"{checkpoint} is damaged, so training starts anew", stacklevel=4)
        return None
    logging.getLogger("mfenkf").info("Resuming after epoch %d from %s", epoch + 1, checkpoint)
    return checkpoint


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
        self.path = path
        self.every = every

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if (trainer.current_epoch + 1) % self.every == 0:
            trainer.save_checkpoint(self.path, weights_only=False)


class _Metrics(Callback):
    """Keeps a table level with the module's history, which a resumed training takes up again."""

    def __init__(self, path: Path, every: int) -> None:
        self.path = path
        self.every = every
        self.columns: list[str] = []
        self.written = 0

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        # A callback's on_train_epoch_end comes before the module's, and so before its record.
        self._write(module.history)

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        self._write(module.history)

    def _write(self, history: dict[str, list[float]]) -> None:
        rows = list(zip(*history.values(), strict=True))
        if list(history) != self.columns:
            self.columns = list(history)
            self.written = 0
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with open(self.path, "a" if self.written else "w", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            if rows and not self.written:
                table.writerow(["epoch", *history])
            for epoch, row in enumerate(rows[self.written :], self.written + 1):
                table.writerow([epoch, *row])
        self.written = len(rows)
        if rows and len(rows) % self.every == 0:
            latest = ", ".join(f"{name} {values[-1]:.4g}" for name, values in history.items())
            logging.getLogger("mfenkf").info("epoch %d: %s", len(rows), latest)


class _Progress(Callback):
    def __init__(self, epochs: int, name: str) -> None:
        self.bar = progress_bar(range(epochs), name, shown=True)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar.update(trainer.current_epoch + 1 - self.bar.n)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar.close()
