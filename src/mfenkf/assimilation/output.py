"""A run that writes as it goes, and goes on from what it wrote.

Each cycle goes to a journal beside the output. From time to time, and at the end, a new output is
written from the old one and the journal, and takes its place whole.
"""

from __future__ import annotations

import glob
import json
import logging
import os
import shutil
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mfenkf.assimilation.blocks import BLOCK_BYTES, Block, completed, lagged
from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.assimilation.continuation import Continuation, Progress
from mfenkf.assimilation.inputs import changed_input, inputs_of, one_more, same_observations
from mfenkf.assimilation.names import check_storable
from mfenkf.assimilation.recording import Record, Run
from mfenkf.assimilation.result import Ending
from mfenkf.assimilation.result_file import open_result, write_result
from mfenkf.assimilation.states import Variables
from mfenkf.assimilation.variables import REVISED_AXIS, Series
from mfenkf.errors import FileError
from mfenkf.files.atomic import explain
from mfenkf.files.journal import Journal
from mfenkf.models.program import NETCDF_LOCK

REWRITE_SECONDS = 30.0
_REWRITE_SHARE = 0.05  # of the run's time


class _Stored(NamedTuple):
    """The last cycle that an earlier call finished."""

    reached: Checkpoint
    progress: Progress


class OnDisk:
    """Where the cycles of a run with ``output`` go. ``given`` is what else they depend on."""

    def __init__(self, run: Run, output: Path, given: Mapping[str, Any]) -> None:
        template = run.grid.template if run.grid else xr.Dataset()
        check_storable([*template.variables, *template.dims, *run.schedule.coords])
        self.reached = run.origin
        self.place = f"{output}, from which the run can go on"
        self._run = run
        self._output = output
        self._path = Path(os.path.abspath(output))  # a model may change the current folder
        self._progress = Progress(inputs_of(run, given))
        self._written = 0  # cycles that are in the output. The others are in the journal.
        self._recorded: Sequence[Series] = run.series  # what the journal's records hold
        self._due = time.monotonic() + REWRITE_SECONDS
        with self._writing():
            self._journal = Journal(journal_of(self._path))

    def resume(self) -> None:
        """Take up what an earlier call finished, unless its inputs were others."""
        for left in self._path.parent.glob(f".{glob.escape(self._path.name)}.*.partial"):
            left.unlink()
        stored = _stored_in(self._path, self._output)
        written = stored.progress.done if stored else 0
        notes, arrays = self._journal.recover() or ({}, [])
        journalled = notes.get("first") == written
        if journalled:
            stored = _Stored(Checkpoint.of(notes, arrays), Progress.of(notes))
        else:
            self._journal.clear()
        if stored is None:
            return
        if change := self._change(stored.progress):
            self._start_again(change, stored.progress.done, journalled)
            return

        self.reached = stored.reached
        self._progress = stored.progress._replace(inputs=self._progress.inputs)
        self._written = written
        logging.getLogger("mfenkf").info(
            "%d of %d cycles are done already.", self._progress.done, self._run.schedule.cycles
        )
        if journalled and (recorded := self._recorded_in(notes)) != self._recorded:
            self._recorded = recorded
            self._rewrite(self._progress.done)  # so that one journal never mixes two layouts

    def _recorded_in(self, notes: Mapping[str, Any]) -> list[Series]:
        """The journals of release 0.1 do not say what they hold."""
        by_name = {series.name: series for series in self._run.series}
        released = [name for name, series in by_name.items() if series.formerly is None]
        return [by_name[name] for name in notes.get("recorded", released)]

    def _change(self, stored: Progress) -> str:
        if change := changed_input(self._run, self._progress.inputs, stored):
            return f"Since {self._output} was written, {change}"
        if not same_observations(self._run, stored):
            return f"The observations of the {stored.done} finished cycles changed"
        return ""

    def _start_again(self, change: str, done: int, journalled: bool) -> None:
        """Put the ``done`` cycles aside, where they replace no more than as many."""
        kept = ""
        if done:
            previous = _place_for(self._path, done)
            if journalled:
                with self._writing():
                    shutil.copytree(journal_of(self._path), journal_of(previous))
            shown = self._output.with_name(previous.name)
            if self._path.exists():
                self._path.replace(previous)
            else:
                shown = journal_of(shown)
            kept = f" The old result is now {shown}."
        self._path.unlink(missing_ok=True)
        self._journal.clear()
        warnings.warn(f"{change}, so the run starts again.{kept}", stacklevel=4)

    def add(self, record: Record, reached: Checkpoint) -> None:
        progress = one_more(self._run, self._progress)
        notes = reached.notes() | progress._asdict()
        notes |= {"first": self._written, "recorded": [each.name for each in self._recorded]}
        values = np.concatenate([np.ravel(part) for part in record], dtype=float)
        with self._writing():
            self._journal.append(values, notes, reached.arrays())
        self.reached = reached
        self._progress = progress
        if (now := time.monotonic()) > self._due:
            self._rewrite(progress.done)
            spent = time.monotonic() - now
            self._due = now + max(REWRITE_SECONDS, spent / _REWRITE_SHARE)

    def result(self, cycles: int, cause: str = "") -> xr.Dataset:
        with NETCDF_LOCK:  # after one member of a program fails, others may still be running
            self._rewrite(cycles, cause)
            return open_result(self._path)

    def close(self) -> None:
        self._journal.close()

    def _rewrite(self, cycles: int, cause: str = "") -> None:
        ending = Ending(self._run, self.reached, cycles, cause, self._progress)
        write_result(self._path, ending, self._blocks(cycles))
        self._written = self._progress.done
        self._recorded = self._run.series
        self._journal.clear()

    def _blocks(self, cycles: int) -> Iterator[Variables]:
        """The cycles of the old output, then those of the journal, a few megabytes at a time."""
        run = self._run
        total = run.schedule.cycles
        cycle_bytes = 8 * sum(run.size(series, 0, total) for series in run.series) // total
        step = max(1, BLOCK_BYTES // cycle_bytes)
        empty = Block(run, 0, 0).variables()
        yield dict(empty)  # it defines the variables, with today's attributes
        if self._written:
            behind = _lagged_names(run)
            yield from self._old_blocks([name for name in empty if name not in behind], step)
            yield from self._old_lagged(behind, step)
        yield from self._new_blocks(cycles, step)

    def _old_blocks(self, names: Sequence[str], step: int) -> Iterator[Variables]:
        schedule = self._run.schedule
        with open_result(self._path) as old:
            kept = {name: old[name].variable for name in names if name in old}
            for first in range(0, self._written, step):
                last = min(first + step, self._written)
                spans = {schedule.dims[0]: schedule.rows(first, last)}
                spans[schedule.time] = slice(first, last)
                block = {
                    name: variable.isel(spans, missing_dims="ignore").load()
                    for name, variable in kept.items()
                    if first == 0 or variable.dims != ("rank",)  # a sum over all cycles
                }
                yield completed(self._run, block)

    def _old_lagged(self, names: Sequence[str], step: int) -> Iterator[Variables]:
        """As far as they were final. The rest are still being revised."""
        final = self._written - self._run.lag
        earlier = len(self._run.origin.window)
        ends = {self._run.schedule.time: final, REVISED_AXIS: min(final + earlier, earlier)}
        with open_result(self._path) as old:
            for name in names:
                variable = old[name].variable
                end = ends[str(variable.dims[0])]
                for first in range(0, end, step):
                    yield {name: variable[first : min(first + step, end)].load()}

    def _new_blocks(self, cycles: int, step: int) -> Iterator[Variables]:
        def sizes(index: int) -> list[int]:
            return [self._run.size(series, index, index + 1) for series in self._recorded]

        done = self._progress.done
        records = self._journal.records(sum(sizes(index)) for index in range(self._written, done))
        for first in range(self._written, cycles, step):
            last = min(first + step, cycles)
            block = Block(self._run, first, last, self._recorded)
            for index in range(first, min(last, done)):
                block.add(np.split(next(records), np.cumsum(sizes(index))[:-1]))
            yield block.variables()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FileError(f"cannot write {journal_of(self._output)}: {explain(error)}") from error


def _lagged_names(run: Run) -> list[str]:
    no_rows = np.empty((0, run.method.model.size))
    return [name for each in run.series if each.lagged for name in lagged(run, each, no_rows, 0)]


def _stored_in(path: Path, shown: Path) -> _Stored | None:
    if not path.exists():
        return None
    with open_result(path) as result:
        ours = "inputs" in json.loads(result.attrs.get("continuation", "{}"))
        found = Continuation.of(result) if ours else None
    if found is None or found.progress is None:
        raise FileError(f"{shown} is not the output of such a run. Move it away.")
    return _Stored(found.checkpoint, found.progress)


def _place_for(output: Path, done: int) -> Path:
    """NAME.previous.nc, or if that holds more than ``done`` cycles NAME.previous2.nc, and so on."""
    for number in count(1):
        place = output.with_suffix(f".previous{number if number > 1 else ''}{output.suffix}")
        with suppress(FileError, ValueError):  # what is not ours stays too
            stored = _stored_in(place, place)
            fewer = stored is None or (output.exists() and stored.progress.done <= done)
            if fewer and not journal_of(place).exists():
                break
    return place


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")
