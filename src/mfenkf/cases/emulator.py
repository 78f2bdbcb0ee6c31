"""A case's learned surrogate: making it, and finding it again."""

import json
import warnings
from pathlib import Path
from typing import Any

from mfenkf.cases.config import EMULATOR, Case
from mfenkf.cases.inputs import Inputs
from mfenkf.errors import ConfigError, FileError
from mfenkf.files import netcdf
from mfenkf.files.couplings import load_checked, save_coupling
from mfenkf.models.model import Forecaster
from mfenkf.settings.digests import digest
from mfenkf.settings.filter import Level
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.training.loading import load_coupling

_KEY = "emulation"


def emulator_path(case: Case, level: Level | None = None) -> Path:
    return Path(level.name) if level and level.name else Path(case.output, EMULATOR)


def make_emulator(inputs: Inputs, model: Forecaster, runs: int | None, executor: Any) -> Any:
    """Learn it in the current folder, or go on with that. ``model`` is the one for the workers."""
    from mfenkf.emulation.run import emulate
    from mfenkf.emulation.settings import EmulationSettings

    case = inputs.case
    section = case.emulation
    runs = section.runs if runs is None else runs
    if runs is None:
        raise ConfigError(
            "emulation.runs is missing: how many runs of the model, each of one member for one "
            "cycle, may the surrogate cost? A few hundred are a start. Set it, or pass --runs."
        )
    observed: dict[str, Any] = {}
    if not section.free_run:
        check = case.observations.background_check
        observed = {"observations": inputs.table, "background_check": check, **inputs.matching}
    # Pairs stay true whatever filter led to them, so only another model or cycle makes new ones.
    made_by = json.dumps([inputs.version, case.time.start, case.time.interval], sort_keys=True)
    surrogate = emulate(
        model,
        inputs.labelled(inputs.pool),
        runs=runs,
        settings=EmulationSettings(**section.settings()),
        rng=case.seed,
        executor=executor,
        output=Path(case.output, "emulation", digest([made_by.encode()])),
        **observed,
        **section.functions(case.model.file, _KEY),
    )
    save_coupling(emulator_path(case), surrogate.coupling, {"model": inputs.version})
    return surrogate.coupling


def load_emulator(inputs: Inputs, level: Level, model: Forecaster) -> Surrogate:
    """A changed model gets only a warning: the run's own watch tells whether it matters."""
    case = inputs.case
    path = _existing(case, level)
    own = case.emulation.functions(case.model.file, _KEY)
    emulator = load_coupling(path, own["network"])
    if not hasattr(emulator, "report"):
        raise FileError(f"{path} holds another surrogate than one that `emulate` learned")
    made_with = netcdf.read(path, "network", ()).settings.get("model", inputs.version)
    if change := netcdf.first_difference(inputs.version, made_with):
        message = f"the model has changed since {path} was learned: {change}"
        warnings.warn(f"{message}. If its step has, run `mfenkf emulate` again.", stacklevel=2)
    try:
        surrogate: Surrogate = emulator.surrogate(model, own["forcing"])
    except ValueError as error:
        raise FileError(f"{path}: {error}") from None
    return surrogate


def emulator_digest(case: Case, level: Level) -> str:
    """Of its weights, so that learning the same again restarts no run."""
    stored = load_checked(_existing(case, level), None)
    weights = getattr(stored, "weights", {})
    return "emulator " + digest(weights[name].tobytes() for name in sorted(weights))


def _existing(case: Case, level: Level) -> Path:
    path = emulator_path(case, level)
    if not path.exists():
        raise FileError(
            f"There is no {path}. Run `mfenkf emulate` first, or give its file as `name`."
        )
    return path
