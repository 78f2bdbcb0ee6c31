"""The pairs so far, and where their gathering stands. In a folder, each cycle's are one file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.emulation.pairs import Group
from mfenkf.emulation.signature import misfit, signature_of
from mfenkf.errors import FileError
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.models.model import Forecaster

_KIND = "pairs"


class Tally(NamedTuple):
    """What the gathering has spent.

    Attributes:
        runs: Of the model, for one member and one cycle each. Those of a failed cycle count.
        seconds: By the clock.
        starts: How many ensembles have set out from the pool.
    """

    runs: int = 0
    seconds: float = 0.0
    starts: int = 0


class PairStore:
    """Takes up what ``folder`` holds, as far as ``runs`` runs made it. It never removes a file.

    Attributes:
        groups: The pairs.
        tally: As it was after the last of them.
        reached: The ensemble that made those, after its analysis.
    """

    def __init__(self, folder: Path | None, model: Forecaster, runs: int) -> None:
        self.folder = folder
        self._signature = signature_of(model)
        self.groups: list[Group] = []
        self.tally = Tally()
        self.reached: Checkpoint | None = None
        self.full = False
        while folder and (path := self._path()).exists():
            values, notes = netcdf.read(path, _KIND)
            if difference := misfit(notes["model"], model):
                raise FileError(f"{folder} holds pairs for {difference}. Name another folder.")
            if notes["tally"][0] > runs:
                self.full = True
                break
            before, after = values.pop("before"), values.pop("after")
            self.groups.append(Group(before, after, notes["time"], notes["follows"]))
            self.tally = Tally(*notes["tally"])
            self.reached = Checkpoint.of(notes["reached"], list(values.values()))

    def add(self, group: Group, tally: Tally, reached: Checkpoint) -> None:
        path = self._path()
        self.groups.append(group)
        self.tally = tally
        self.reached = reached
        if self.folder is None:
            return
        variables = {
            "before": Variable(("member", "x"), group.before, "members at the cycle's start"),
            "after": Variable(("member", "x"), group.after, "members at its end, without noise"),
        }
        for number, values in enumerate(reached.arrays()):
            axes = tuple(f"reached{number}_axis{axis}" for axis in range(np.ndim(values)))
            variables[f"reached{number}"] = Variable(axes, values, "to go on from")
        notes = {"time": group.time, "follows": group.follows, "model": self._signature}
        netcdf.write(path, _KIND, variables, notes | {"tally": tally, "reached": reached.notes()})

    def _path(self) -> Path:
        return Path(self.folder or "", f"{len(self.groups):06}.nc")
