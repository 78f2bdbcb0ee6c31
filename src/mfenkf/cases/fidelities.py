"""A case's model, surrogates and filter, ready to run. Reduced models are made once, and kept."""

import json
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.cases.emulator import emulator_digest, load_emulator
from mfenkf.cases.executors import executing
from mfenkf.cases.inputs import Inputs
from mfenkf.cases.models import own_model, send_by_value, workers_can_build
from mfenkf.files.couplings import save_coupling
from mfenkf.filters.base import Filter
from mfenkf.filters.building import build_filter
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.models.per_worker import unwrapped
from mfenkf.models.sampling import sample_snapshots
from mfenkf.settings.cheaper import cheaper_section
from mfenkf.settings.digests import digest
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import blaming
from mfenkf.settings.model import stored_kind
from mfenkf.surrogates.cheaper import couple
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.surrogates.inference import learn
from mfenkf.surrogates.pod import POD
from mfenkf.training.loading import load_coupling

_KEY = "filter.surrogates"


@contextmanager
def ready(inputs: Inputs) -> Iterator["Fidelities"]:
    """Start the case's workers."""
    with executing(inputs.case.executor) as executor:
        yield Fidelities(inputs, executor)


class Fidelities:
    """Workers build their own models. Only those that cannot see the files are sent a copy."""

    def __init__(self, inputs: Inputs, executor: Any) -> None:
        self._inputs = inputs
        self._case = inputs.case
        self.executor = executor
        self._workers_build = executor is not None
        file = self._case.model.file
        if executor is not None and self._case.executor.address and file:
            self._workers_build = workers_can_build(executor, file)
        self.model = self._for_workers(inputs.model)

    def filter(self) -> Filter:
        """The one that the case describes."""
        settings = self._case.filter
        principal = self._inputs.shared_out()[0]
        surrogates = [self.surrogate(level) for level in settings.fidelities]
        options = vars(settings.options.sized(len(principal))) | {"alpha": settings.alpha}
        return build_filter(settings.base, options, self.model, surrogates)

    def surrogate(self, level: Level) -> Surrogate:
        if level.kind == "model":
            cheaper = own_model(cheaper_section(level, self._case.model), _KEY)
            with blaming(_KEY, self._case.model.file):
                return couple(self.model, self._for_workers(cheaper))
        if level.kind == "emulator":
            return load_emulator(self._inputs, level, self.model)
        path = self.path(level)
        if not path.exists():
            logging.getLogger("mfenkf").info("Making %s.", path)
            save_coupling(path, self._fit(level, path.with_suffix("")))
        model: Any = self.model  # only a learned coupling takes one without a right-hand side
        surrogate: Surrogate = load_coupling(path).surrogate(model)
        return surrogate

    def provenance(self) -> dict[str, Any]:
        """What an analysis depends on that `assimilate` cannot see."""
        settings = self._case.filter
        return {
            "the model": self._inputs.version,
            "filter.base": settings.base,
            "the surrogates": [self.origin(level) for level in settings.fidelities],
        }

    def origin(self, level: Level) -> Any:
        """What a surrogate is made from. A stored run goes on only while this stays."""
        if level.kind == "emulator":
            return emulator_digest(self._case, level)
        return replace(level, n_u=None).plain() if level.kind == "model" else self.path(level).name

    def path(self, level: Level) -> Path:
        """That of a reduced model. Its name tells what it was made from."""
        case = self._case
        inputs = self._inputs
        training = case.training.plain() if level.kind == "autoencoder" else None
        settings = json.dumps([inputs.version, case.snapshots.plain(), training, case.seed])
        given = inputs.pool if inputs.snapshots is None else inputs.snapshots
        made_from = digest([settings.encode(), given.tobytes()])
        return Path(case.output, "surrogates", f"{level.kind}_r{level.r}_{made_from}.nc")

    def _for_workers(self, model: Forecaster) -> Forecaster:
        if self.executor is not None:
            send_by_value()
        return model if self._workers_build else unwrapped(model)

    @cached_property
    def _snapshots(self) -> Array:
        if self._inputs.snapshots is not None:
            return self._inputs.snapshots
        section = self._case.snapshots
        return sample_snapshots(
            self.model,
            section.count,
            spacing=section.spacing or cycle_length(self.model),
            burn_in=section.burn_in,
            initial=self._inputs.pool,
            rng=np.random.default_rng([self._case.seed, 1]),
            executor=self.executor,
        )

    def _fit(self, level: Level, checkpoints: Path) -> Any:
        case = self._case
        model = self.model
        snapshots = self._snapshots
        r = level.r or 0
        if level.kind == "autoencoder":
            from mfenkf.training.fit import train_autoencoder
            from mfenkf.training.settings import TrainingSettings

            autoencoder = train_autoencoder(
                unwrapped(model),
                snapshots,
                r,
                TrainingSettings(**case.training.arguments(r)),
                checkpoints=checkpoints,
                logs=Path(case.output, "training", checkpoints.name),
            )
            shutil.rmtree(checkpoints, ignore_errors=True)
            return autoencoder
        pod = POD.fit(snapshots, r, centred=case.snapshots.centred)
        if stored_kind(level.kind, model) == "pod":
            return pod
        rng = np.random.default_rng([case.seed, 2])
        return learn(model, snapshots, pod, rng=rng, executor=self.executor).coupling
