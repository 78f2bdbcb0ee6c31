"""A case's lower fidelities. Reduced models are made once, and kept beside its results."""

import json
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import is_result
from mfenkf.assimilation.result_file import open_result
from mfenkf.cases.config import Case
from mfenkf.errors import FileError
from mfenkf.files.couplings import load_coupling, save_coupling
from mfenkf.models.grid import as_members, as_states, grid_of
from mfenkf.models.model import cycle_length
from mfenkf.models.sampling import sample_snapshots
from mfenkf.settings.building import cheaper_model
from mfenkf.settings.digests import digest
from mfenkf.settings.filter import Level
from mfenkf.settings.model import stored_kind
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.surrogates.inference import learn
from mfenkf.surrogates.pod import POD


def read_states(path: str, model: Any, ensemble: bool = False) -> Array:
    """The fields of the model's grid. For a model without one, the file's only matrix."""
    with open_result(path) as file:
        if ensemble and is_result(file):  # its times would pass for members
            raise FileError(
                f"{path} is a result, not an ensemble. To go on with it, add rows to the "
                "observations of the case that wrote it."
            )
        states: Any = file.load()
    if not grid_of(model):
        matrices = [each for each in states.data_vars.values() if each.ndim == 2]
        if len(matrices) != 1:
            raise FileError(f"{path} must hold one variable (member, x), as the model has no grid")
        states = matrices[0].transpose("member", ..., missing_dims="ignore").values
    return (as_members if ensemble else as_states)(path, states, model)


@dataclass
class Surrogates:
    """``version`` changes with the model's code and options."""

    case: Case
    model: Any
    version: Any
    members: Array
    executor: Any

    def build(self, level: Level) -> Surrogate:
        if level.kind == "model":
            return cheaper_model(level, self.case.model, self.model, "filter.surrogates")
        path = self.path(level)
        if not path.exists():
            print(f"Making {path}.", flush=True)
            save_coupling(path, self._fit(level, path.with_suffix("")))
        return load_coupling(path).surrogate(self.model)

    def path(self, level: Level) -> Path:
        """Its name tells what it was made from."""
        case = self.case
        training = case.training.plain() if level.kind == "autoencoder" else None
        settings = json.dumps([self.version, case.snapshots.plain(), training, case.seed])
        made_from = digest([settings.encode(), self._given.tobytes()])
        return Path(case.output, "surrogates", f"{level.kind}_r{level.r}_{made_from}.nc")

    @cached_property
    def _given(self) -> Array:
        file = self.case.snapshots.file
        return read_states(file, self.model) if file else self.members

    @cached_property
    def _snapshots(self) -> Array:
        section = self.case.snapshots
        if section.file:
            return self._given
        return sample_snapshots(
            self.model,
            section.count,
            spacing=section.spacing or cycle_length(self.model),
            burn_in=section.burn_in,
            initial=self.members,
            rng=np.random.default_rng([self.case.seed, 1]),
            executor=self.executor,
        )

    def _fit(self, level: Level, checkpoints: Path) -> Any:
        model, snapshots, r = self.model, self._snapshots, level.r or 0
        if level.kind == "autoencoder":
            from mfenkf.training.fit import train_autoencoder
            from mfenkf.training.settings import TrainingSettings

            settings = TrainingSettings(**vars(self.case.training))
            autoencoder = train_autoencoder(model, snapshots, r, settings, checkpoints=checkpoints)
            shutil.rmtree(checkpoints, ignore_errors=True)
            return autoencoder
        pod = POD.fit(snapshots, r, centred=self.case.snapshots.centred)
        if stored_kind(level.kind, model) == "pod":
            return pod
        rng = np.random.default_rng([self.case.seed, 2])
        return learn(model, snapshots, pod, rng=rng, executor=self.executor).coupling
