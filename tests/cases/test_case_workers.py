"""A case on threads, processes and Dask, and what a user's files meet there."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from mfenkf.cases import executors, fidelities
from mfenkf.cases.config import Executor
from mfenkf.cases.models import forget_models

# It keeps its work in an object that cannot be pickled, and imports a file beside it.
STATEFUL = """
import os, threading
import numpy as np, xarray as xr
import beside, mfenkf

class Blown(Exception):
    def __init__(self, cell):
        super().__init__(f"cell {cell} has blown up")

class Solver:
    def __init__(self):
        self.lock = threading.Lock()
        with open("builds", "a") as log:
            print(os.getpid(), threading.get_ident(), file=log)

    def step(self, state, time):
        if time > 2:
            raise Blown(7)
        self.work = state
        threading.Event().wait(0.002)
        return beside.FACTOR * self.work

def model(points):
    return mfenkf.BlackBox(Solver().step, xr.load_dataset("ensemble.nc"), cycle_length=2)
"""


@pytest.fixture
def stateful(case):
    Path("model.py").write_text(STATEFUL)
    Path("beside.py").write_text("FACTOR = 0.99")
    case.observe(2)
    case.configure(filter={"base": "letkf"})
    return case


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Its worker was started elsewhere, and knows nothing of any case."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("dask")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield {"kind": "dask", "address": cluster.scheduler_address}


def builds():
    lines = Path("builds").read_text().splitlines()
    Path("builds").unlink()
    return lines


@pytest.mark.parametrize("kind", ["threads", "processes", "scheduler"])
def test_each_worker_builds_its_own_model_and_its_errors_come_back(stateful, kind, request, capsys):
    """The third cycle fails, and leaves the first two."""
    executor = {"kind": kind, "workers": 3 if kind == "threads" else 1}
    if kind == "scheduler":
        executor = request.getfixturevalue("scheduler")
    serial = stateful.run(output="serial")
    assert len(builds()) == 1

    stateful.observe(3)
    with pytest.raises(SystemExit, match=r"(?s)Blown: cell 7 has blown up \(model.py, line 18\)"):
        stateful.run(executor=executor, output=".")
    builders = builds()
    assert len(set(builders)) == len(builders) > 1
    stateful.observe(2)
    assert_array_equal(
        stateful.run(executor={"kind": "serial", "address": None}).temperature, serial.temperature
    )
    said = capsys.readouterr()
    assert "2 of 2 cycles are done" in said.out
    assert "two answers" not in said.err


def test_a_schedulers_workers_take_up_an_edit(stateful, scheduler):
    first = stateful.run(executor=scheduler)
    Path("beside.py").write_text("FACTOR = 0.5")
    edited = stateful.run()
    assert not edited.temperature.equals(first.temperature)
    serial = stateful.run(executor={"kind": "serial", "address": None}, output="serial")
    assert_array_equal(edited.temperature, serial.temperature)


def test_workers_that_lack_the_files_are_sent_the_code(stateful, scheduler, monkeypatch):
    def hide_the_files(client, file):
        Path("beside.py").unlink()
        client.run(forget_models)
        return False

    stateful.edit_model("threading.Lock()", "None")
    serial = stateful.run(output="serial")
    builds()
    monkeypatch.setattr(fidelities, "workers_can_build", hide_the_files)
    assert_array_equal(stateful.run(executor=scheduler, output=".").temperature, serial.temperature)
    assert len(builds()) == 1


def test_a_hidden_state_gets_one_warning(stateful, capsys):
    stateful.edit_model("self.work = state", "self.work = state + getattr(self, 'work', 0) / 9")
    stateful.run()
    assert capsys.readouterr().err.count("hidden state") == 1


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="only Linux has an affinity")
def test_there_are_as_many_workers_as_cores_that_may_be_used():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        with executors.executing(Executor(kind="threads")) as threads:
            assert threads._max_workers == 1
    finally:
        os.sched_setaffinity(0, allowed)


@pytest.mark.parametrize("name", ["compiled", "wave"])  # Python has a module wave of its own
def test_plain_python_can_import_a_file_that_a_case_has_compiled(case, name):
    Path(f"{name}.py").write_text(
        "import numba, numpy, mfenkf\n"
        "@numba.njit(cache=True)\n"
        "def rate(): return 0.5\n"
        "def model(): return mfenkf.BlackBox(lambda state: rate() * state, 128)\n"
    )
    Path("observations.csv").write_text("time,x,value,error\n1,3,1,1\n")
    Path("case.yaml").write_text(f"model: {{file: {name}.py, name: model}}\nfilter: {{base: enkf}}")
    case.run()
    code = f"from {name} import rate; print(rate(), sum(rate.stats.cache_hits.values()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["0.5", "1"]
