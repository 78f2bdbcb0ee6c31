"""The small case that ``mfenkf new`` writes. Its observations are of a simulated truth."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.cases.config import load_case
from mfenkf.errors import UserError
from mfenkf.files.atomic import replacing, write_text
from mfenkf.models.sampling import FreeRun
from mfenkf.settings.installation import workflow_folder
from mfenkf.settings.loading import load_model

_MEMBERS, _CYCLES, _ERROR = 60, 40, 0.2


def write_sample(folder: Path) -> None:
    for name in ("case.yaml", "model.py", "ensemble.nc", "observations.csv"):
        if os.path.lexists(folder / name):
            raise UserError(f"{folder / name} exists already. Name another folder.")
    source = workflow_folder() / "examples/case"
    case = load_case(source / "case.yaml")
    model: Any = load_model(replace(case.model, file=str(source / "model.py")))
    rng = np.random.default_rng(0)
    states = 15 + 4 * model.traits.noise(np.zeros((_MEMBERS + 1, model.size)), rng)
    truth, x = FreeRun(model, states[-1:], rng), model.grid.coordinates[:, 0]

    rows = []
    for cycle, time in enumerate(
        pd.date_range(case.time.start, periods=_CYCLES + 1, freq="6h")[1:]
    ):
        places = {f"S{k + 1}": 40.0 + 125 * k for k in range(8)} | {"drifter": 30.0 * cycle % 1000}
        values = np.interp(list(places.values()), x, truth.run()[0], period=1000)
        values += _ERROR * rng.standard_normal(len(values))
        rows += [
            (time, *each) for each in zip(places, places.values(), values.round(3), strict=True)
        ]
    table = pd.DataFrame(rows, columns=["time", "station", "x", "value"]).assign(error=_ERROR)
    table.insert(3, "variable", "temperature")

    with replacing(folder / "ensemble.nc") as temporary:
        model.grid.unpack(states[:-1], "member").to_netcdf(temporary)
    write_text(folder / "observations.csv", table.to_csv(index=False, lineterminator="\n"))
    for name in ("model.py", "case.yaml"):
        write_text(folder / name, (source / name).read_text(encoding="utf-8"))
