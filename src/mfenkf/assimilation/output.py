"""A run that writes as it goes, and goes on from what it wrote.

Each cycle goes to a journal beside the output. From time to time, and at the end, a new output is
written from the old one and the journal, and takes its place whole.
"""

from __future__ import annotations

import glob
import json
import logging
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.assimilation.blocks import Block, Variables
from mfenkf.assimilation.checkpoint import Checkpoint, checksum, layout, stored
from mfenkf.assimilation.cycles import Record, Run
from mfenkf.assimilation.result import Ending, settings
from mfenkf.assimilation.result_file import open_result, write_result
from mfenkf.errors import FileError
from mfenkf.files.atomic import explain
from mfenkf.files.journal import Journal
from mfenkf.files.netcdf import first_difference, stamp
from mfenkf.models.program import NETCDF_LOCK

BLOCK_BYTES = 1 << 22
REWRITE_SECONDS = 30.0
_REWRITE_SHARE = 0.05  # of the run's time


class OnDisk:
    """Where the cycles of a run with ``output`` go. ``given`` is what else they depend on."""

    def __init__(self, run: Run, path: Path, given: Mapping[str, Any]) -> None:
        self.reached, self._run, self._path = run.origin, run, path
        self.place = f"{path}, from which the run can go on"
        self._written = self._chain = 0
        self._due = time.monotonic() + REWRITE_SECONDS
        clock = run.schedule.clock
        inputs = {
            **given,
            "the filter": json.loads(stamp("", settings(run.method))["settings"]),
            "the model's grid or cycle": layout(run.method.model),
            "the ensemble": checksum(run.origin.levels),
            "the start or the interval": [run.origin.cycle, clock and list(vars(clock).values())],
            "background_check": run.background_check,
            "what is kept": [run.keep_members, run.truth is not None, bool(run.grid)],
        }
        self._inputs = json.loads(json.dumps(inputs, default=str))  # as they will be read back
        with self._writing():
            self._journal = Journal(journal_of(path))

    @property
    def _done(self) -> int:
        return self.reached.cycle - self._run.origin.cycle

    def resume(self) -> None:
        """Take up what an earlier call finished, unless its inputs were others."""
        for left in self._path.parent.glob(f".{glob.escape(self._path.name)}.*.partial"):
            left.unlink()
        found = []
        if self._path.exists():
            with open_result(self._path) as result:
                if "inputs" not in json.loads(result.attrs.get("continuation", "{}")):
                    raise FileError(f"{self._path} is not the output of such a run. Move it away.")
                found.append(stored(result))
        written = found[0][1]["done"] if found else 0
        if (recovered := self._journal.recover()) and recovered[0]["first"] == written:
            found.append((Checkpoint.of(recovered[1], recovered[0]), recovered[0]))
        else:
            self._journal.clear()
        if not found:
            return
        reached, notes = found[-1]
        if change := self._change(notes):
            previous = self._path.with_suffix(f".previous{self._path.suffix}")
            kept = f" The old result is now {previous}." if self._path.exists() else ""
            warnings.warn(f"{change}, so the run starts again.{kept}", stacklevel=3)
            self._journal.clear()
            if kept:
                self._path.replace(previous)
            return
        self.reached, self._written, self._chain = reached, written, notes["checksum"]
        logging.getLogger("mfenkf").info(
            "%d of %d cycles are done already.", self._done, self._run.schedule.cycles
        )

    def _change(self, notes: Mapping[str, Any]) -> str:
        for name in {**self._inputs, **notes["inputs"]}:
            if (old := notes["inputs"].get(name)) != (new := self._inputs.get(name)):
                detail = f" ({first_difference(new, old)})" if isinstance(new, dict) and old else ""
                return f"Since {self._path} was written, {name} changed{detail}"
        chain = 0
        for index in range(min(notes["done"], self._run.schedule.cycles)):
            chain = self._chained(index, chain)
        if chain != notes["checksum"]:
            return f"The observations of the {notes['done']} finished cycles changed"
        return ""

    def _chained(self, index: int, chain: int) -> int:
        truth = [] if self._run.truth is None else [self._run.truth[index]]
        return checksum([np.array(index), *self._run.schedule.inputs(index), *truth], chain)

    def _notes(self, done: int, chain: int) -> dict[str, Any]:
        return {"inputs": self._inputs, "done": done, "checksum": chain}

    def add(self, record: Record, reached: Checkpoint) -> None:
        index = self._done
        chain = self._chained(index, self._chain)
        parts = [np.ravel(record[name]) for name in self._run.sizes(index, index + 1)]
        notes = reached.notes() | self._notes(index + 1, chain) | {"first": self._written}
        with self._writing():
            self._journal.append(np.concatenate(parts, dtype=float), notes, reached.levels)
        self.reached, self._chain = reached, chain
        if (now := time.monotonic()) > self._due:
            self._rewrite(self._done)
            spent = time.monotonic() - now
            self._due = now + max(REWRITE_SECONDS, spent / _REWRITE_SHARE)

    def result(self, cycles: int) -> xr.Dataset:
        with NETCDF_LOCK:  # after one member of a program fails, others may still be running
            self._rewrite(cycles)
            return open_result(self._path)

    def close(self) -> None:
        self._journal.close()

    def _rewrite(self, cycles: int) -> None:
        ending = Ending(self._run, self.reached, cycles)
        write_result(self._path, ending, self._blocks(cycles), self._notes(self._done, self._chain))
        self._written = self._done
        self._journal.clear()

    def _blocks(self, cycles: int) -> Iterator[Variables]:
        """The cycles of the old output, then those of the journal, a few megabytes at a time."""
        run, schedule = self._run, self._run.schedule
        step = max(
            1, BLOCK_BYTES // (8 * sum(run.sizes(0, schedule.cycles).values()) // schedule.cycles)
        )
        empty = Block(run, 0, 0).variables()
        yield dict(empty)
        if self._written:
            with open_result(self._path) as old:
                for first in range(0, self._written, step):
                    last = min(first + step, self._written)
                    spans = {
                        schedule.dims[0]: schedule.rows(first, last),
                        schedule.time: slice(first, last),
                    }
                    names = [name for name in empty if name != "rank_histogram" or not first]
                    yield {
                        k: old[k].variable.isel(spans, missing_dims="ignore").load() for k in names
                    }
        indices = range(self._written, self._done)
        records = self._journal.records(sum(run.sizes(k, k + 1).values()) for k in indices)
        for first in range(self._written, cycles, step):
            block = Block(run, first, last := min(first + step, cycles))
            for index in range(first, min(last, self._done)):
                sizes = run.sizes(index, index + 1)
                parts = np.split(next(records), np.cumsum(list(sizes.values()))[:-1])
                block.add(dict(zip(sizes, parts, strict=True)))
            yield block.variables()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FileError(f"cannot write {journal_of(self._path)}: {explain(error)}") from error


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")
