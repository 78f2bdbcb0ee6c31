"""All cells of a frontier in one file, and the maps of one of them in another."""

from typing import Any

import numpy as np

from mfenkf.errors import REMAKE, FileError
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.models.traits import traits_of
from mfenkf.pipeline.config.frontier import Cell, Frontier, Method, Race, Rival
from mfenkf.pipeline.jobs.frontier_cell import FIELD_SCORES, SCORES
from mfenkf.settings.cheaper import cheaper_section
from mfenkf.settings.loading import load_model

_AXES = {
    "algorithm": "filter",
    "variance": "variance of the observation errors",
    "n_x": "members on the filter's finest grid",
}
_OF_AN_EMULATOR = {
    "pair_seconds": "the part of that time which the pairs took",
    "perturbation_error": "held-out error of the differences between members",
}


def run(name: str, settings: str, output: str, *inputs: str) -> None:
    """NaN marks what was not run.

    ``inputs`` are the cells, by rival and then by seed; and after them the timings, and the
    records of the reductions.
    """
    frontier = Frontier.restore(settings)
    rivals = frontier.rivals()
    axes: dict[str, list[Any]] = {
        "algorithm": list(dict.fromkeys(rival.algorithm for rival in rivals)),
        "variance": sorted({rival.variance for rival in rivals}, reverse=True),
        "n_x": sorted({rival.n_x for rival in rivals}),
    }
    variables = coordinate("seed", np.arange(frontier.seeds), "truth")
    for axis, ticks in axes.items():
        variables |= coordinate(axis, ticks, _AXES[axis])

    def spread(rows: dict[Rival, Any], dims: tuple[str, ...], meaning: str) -> Variable:
        """One variable, from what each rival has along ``dims``."""
        first = np.asarray(next(iter(rows.values())))
        shape = (*map(len, axes.values()), *first.shape)
        values = np.full(shape, False if first.dtype == bool else np.nan)
        for rival, row in rows.items():
            values[tuple(map(list.index, axes.values(), rival))] = row
        return Variable((*axes, *dims), values, meaning)

    paths = iter(inputs)
    cells = {
        rival: [_read_cell(next(paths), name, rival, seed) for seed in range(frontier.seeds)]
        for rival in rivals
    }

    def scores(score: str) -> dict[Rival, Any]:
        kind = bool if score == "diverged" else float
        return {rival: np.array([run[score] for run in cells[rival]], kind) for rival in rivals}

    for score, meaning in SCORES.items():
        variables[score] = spread(scores(score), ("seed",), meaning)
    if all("field" in run for runs in cells.values() for run in runs):  # 0.1.0 stored no fields
        variables |= coordinate("field", list(cells[rivals[0]][0]["field"]), "field of the state")
        for score, meaning in FIELD_SCORES.items():
            variables[score] = spread(scores(score), ("seed", "field"), meaning)
    variables["ran"] = spread(dict.fromkeys(rivals, True), (), "whether the rival was run")

    timed, records = _times(name, list(paths))
    if timed:
        variables["timed_seconds"] = spread(timed, ("round",), "CPU time of a cycle, in turns")
    methods = [frontier.filters[algorithm] for algorithm in axes["algorithm"]]
    made = [[records[each] for each in _made_first(method)] for method in methods]
    prepared = [float(sum(record["seconds"] for record in each)) for each in made]
    variables["training_seconds"] = Variable(("algorithm",), prepared, "CPU time before cycle 1")
    if any(method.emulator for method in methods):
        for key, meaning in _OF_AN_EMULATOR.items():
            values = [float(each[0].get(key, np.nan)) if each else np.nan for each in made]
            variables[key] = Variable(("algorithm",), values, meaning)
    variables["coarser"] = Variable((), _is_coarser(frontier), "all cheaper models are coarser")
    netcdf.write(output, name, variables, frontier.plain())


def _read_cell(path: str, name: str, rival: Rival, seed: int) -> dict[str, Any]:
    values, settings = netcdf.read(path, f"{name}_cell")
    expected = rival._asdict() | {"seed": seed}
    if {key: settings.get(key) for key in expected} != expected:
        raise FileError(f"{path} is not the run of {rival.place} on truth {seed}. {REMAKE}")
    return values


def _times(name: str, paths: list[str]) -> tuple[dict[Rival, Any], dict[str, dict[str, Any]]]:
    """The rounds of each rival, and the record of each surrogate that had to be made."""
    timed: dict[Rival, Any] = {}
    records = {}
    for path in paths:
        values, settings = netcdf.read(path, (f"{name}_timing", f"{name}_record"))
        if "cells" in settings:
            rivals = [cell.rival for cell in Race.restore(settings).cells]
            timed |= dict(zip(rivals, values["seconds"], strict=True))
        elif "emulation" in settings:
            records[f"emulator {settings['name']}"] = values
        else:
            records["autoencoder" if "training" in settings else "pod"] = values
    return timed, records


def _made_first(method: Method) -> list[str]:
    return [f"emulator {method.emulator}"] if method.emulator else method.reductions


def _is_coarser(frontier: Frontier) -> bool:
    model = load_model(frontier.model)
    methods = [frontier.filters[rival.algorithm] for rival in frontier.rivals()]
    levels = [level for method in methods for level in method.cheaper if level.kind == "model"]
    cheaper = (load_model(cheaper_section(level, frontier.model)) for level in levels)
    reduced_alone = any(method.alone and method.reductions for method in methods)
    has_grid = traits_of(model).grid is not None
    return has_grid and not reduced_alone and all(each.size < model.size for each in cheaper)


def maps(settings: str, caption: str, cell: str, output: str) -> None:
    """The observed field, or else the first, in the last cycle."""
    stage = Cell.restore(settings)
    values = netcdf.read(cell, f"{stage.frontier}_cell").values
    grid: Any = traits_of(load_model(stage.model)).grid
    field = stage.observed_field or next(iter(grid.fields))
    rows = {name: values[f"last_{name}"] for name in ("truth", "analysis", "uncertainty")}
    rows["observed"] = np.isin(np.arange(grid.size), values.get("stations", []))
    variables = {}
    for name, row in rows.items():
        shown = grid.unpack(row.astype(float))[field]
        stored = shown.values == 1 if name == "observed" else shown.values.astype("f4")
        variables[name] = Variable(shown.dims, stored, f"{name}, in the last cycle")
    for dim in shown.dims:
        variables |= coordinate(dim, shown[dim].values, shown[dim].attrs.get("long_name", dim))
    netcdf.write(output, f"{stage.frontier}_maps", variables, stage.plain() | {"caption": caption})
