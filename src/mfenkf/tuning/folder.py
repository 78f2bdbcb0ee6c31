"""The folder from which a tuning goes on after a kill.

The search is a function of the trials' misfits alone. So it needs no state of its own: it starts
again, finds each trial as far as that had come, and takes the same turns.
"""

from __future__ import annotations

import json
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.assimilation.checkpoint import checksum
from mfenkf.assimilation.continuation import layout
from mfenkf.errors import FileError
from mfenkf.files.atomic import replacing, write_text
from mfenkf.filters.ensemble import Ensembles
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.mixtures import Appraisal
from mfenkf.tuning.problem import Problem
from mfenkf.tuning.trials import Trial

_INDEX = "tuning.json"
_TRIALS = "trial_*.npz"
_CARRIED = "carried_"


def inputs_of(problem: Problem) -> dict[str, Any]:
    """What the trials depend on and can be seen, by the names that a warning gives them."""
    schedule = problem.schedule
    observations = 0
    for cycle in range(schedule.cycles):
        observations = checksum([np.array(cycle), *schedule.inputs(cycle)], observations)
    surrogates = [[type(each.coupling).__name__, each.model.size] for each in problem.surrogates]
    return {
        "the model's grid or cycle": layout(problem.model),
        "the surrogates": surrogates,
        "the ensemble": checksum([problem.pool]),
        "the observations": observations,
        "the start": problem.time,
        "the budget": problem.budget,
        "background_check": problem.background_check,
    }


def within(path: Path) -> Path:
    """Where the race of the versions is kept, in the folder of a tuning."""
    _read_index(path)
    return path / ".versions"


class Folder:
    """Holds an index, and one file for each trial. It touches no other file.

    Args:
        inputs: If they are not the stored ones, it warns and forgets what it held.
        seed: The one to use, unless one is stored.
    """

    def __init__(self, path: Path, inputs: Mapping[str, Any], seed: int, resume: bool) -> None:
        self._path = path
        inputs = json.loads(json.dumps(inputs, default=str))  # as they will be read back
        stored = _read_index(path)
        if stored and not resume:
            raise FileError(f"{path} holds a tuning. Pass resume=True to go on, or name another.")
        if stored and stored["inputs"] != inputs:
            old = stored["inputs"]
            name = next(k for k in {**inputs, **old} if inputs.get(k) != old.get(k))
            message = f"Since {path} was written, {name} changed, so the tuning starts again."
            warnings.warn(message, stacklevel=3)
            for file in path.glob(_TRIALS):
                file.unlink()
            stored = None
        for left in path.glob(f".{_TRIALS}.*.partial"):
            left.unlink()
        self._index = stored or {"inputs": inputs, "seed": seed, "appraisals": {}}
        self.seed: int = self._index["seed"]
        self._write_index()

    def appraisal(self, index: int) -> Appraisal | None:
        stored = self._index["appraisals"].get(str(index))
        return Appraisal(*stored) if stored else None

    def save_appraisal(self, index: int, appraisal: Appraisal) -> None:
        self._index["appraisals"][str(index)] = list(appraisal)
        self._write_index()

    def trial(self, candidate: Candidate) -> Trial | None:
        """None if there is none, or if its file is damaged: the candidate then runs again."""
        try:
            with open(self._file(candidate), "rb") as file:
                arrays = dict(np.load(file))
            misfits = arrays.pop("misfits")
            spreads = arrays.pop("spreads")
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        if not arrays:
            return Trial(candidate, misfits, spreads, diverged=True)
        levels = [arrays[name] for name in sorted(arrays) if not name.startswith(_CARRIED)]
        carried = {k.removeprefix(_CARRIED): v for k, v in arrays.items() if k.startswith(_CARRIED)}
        return Trial(candidate, misfits, spreads, Ensembles(levels, carried))

    def save_trial(self, trial: Trial) -> None:
        if trial.complaint:  # the cause may have been the very kill, so a restart tries again
            return
        arrays: dict[str, Any] = {"misfits": trial.misfits, "spreads": trial.spreads}
        if trial.state is not None:
            arrays |= {f"level_{k}": members for k, members in enumerate(trial.state.levels)}
            arrays |= {_CARRIED + name: value for name, value in trial.state.carried.items()}
        with replacing(self._file(trial.candidate)) as temporary, open(temporary, "wb") as file:
            np.savez(file, **arrays)

    def _file(self, candidate: Candidate) -> Path:
        settings = candidate[:-2] if candidate.version is None else candidate
        name = "_".join(map(str, settings)).replace(" ", "_")
        return self._path / _TRIALS.replace("*", name)

    def _write_index(self) -> None:
        write_text(self._path / _INDEX, json.dumps(self._index, indent=1) + "\n")


def _read_index(path: Path) -> dict[str, Any] | None:
    foreign = FileError(f"{path} is not the folder of a tuning. Name another.")
    file = path / _INDEX
    if not file.exists():
        if path.is_file() or any(path.glob("[!.]*")):
            raise foreign
        return None
    try:
        index = json.loads(file.read_text(encoding="utf-8"))
        return {name: index[name] for name in ("inputs", "seed", "appraisals")}
    except (OSError, ValueError, KeyError, TypeError):
        raise foreign from None
