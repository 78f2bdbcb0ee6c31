"""What the benchmarks share. Importing this pins the process to one BLAS thread."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import TruthStage
from mfenkf.pipeline.jobs import recipes
from mfenkf.pipeline.planning.commands import JOB_COMMAND
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load

ROOT = Path(__file__).resolve().parents[1]
REPRODUCE = [str(Path(sys.executable).with_name("mfenkf")), "reproduce"]
BROKEN: list[str] = []

# A child's peak counts the memory of the process that forked it, so a bare Python does the forking.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def fastest(
    *tasks: Callable[[], Any], repeats: int = 7, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The least time of each task. They take turns, so that all meet the same noise."""
    times = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for index, task in enumerate(tasks):
            start = clock()
            task()
            times[index] = min(times[index], clock() - start)
    return times


def beside_rival(
    task: Callable[[], Any], rival: str, script: str, *arguments: Any
) -> tuple[float, float]:
    """The least CPU seconds of ``task``, and those that ``script`` prints, in turns.

    The script runs in the environment that `make benchmark` builds for the ``rival``.
    """
    environments = ROOT / os.environ.get("RIVALS", ".venv-rivals")
    python = environments / rival / "bin/python"
    if not python.exists():
        sys.exit(f"There is no {python}: `make benchmark` builds it")
    command = [python, ROOT / "benchmarks" / script, *arguments]
    ours, theirs = [], []
    for _ in range(2):
        printed = output(command, env=os.environ | {"MPLBACKEND": "agg"})
        theirs.append(float(printed.split()[-1]))
        ours += fastest(task, repeats=4, clock=time.process_time)
    return min(ours), min(theirs)


def output(command: Sequence[Any], **options: Any) -> str:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, **options)
    if done.returncode:
        print(done.stdout, done.stderr, file=sys.stderr)
    done.check_returncode()
    return done.stdout


def time_and_peak(command: Sequence[Any], **options: Any) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process."""
    start = time.perf_counter()
    kilobytes = output([sys.executable, "-c", _PEAK, *command], **options).split()[-1]
    return time.perf_counter() - start, int(kilobytes) / 1024


def report(what: str, measured: str, limit: str = "", held: bool | None = None) -> None:
    """A ``limit`` guards what was measured, with room for noise and for other processors."""
    verdict = "" if held is None else f"  [{limit}: {'holds' if held else 'BROKEN'}]"
    print(f"{what}: {measured}{verdict}", flush=True)
    if held is not None and not held:
        BROKEN.append(what)


@contextmanager
def paper_inputs(**overrides: Any) -> Iterator[str]:
    """A folder with what a cell at r = 28 reads, from the published surrogates."""
    plan = Plan(load([ROOT / "config.yaml"], overrides))
    with TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "results/published/surrogates", f"{folder}/surrogates")
        output(
            [
                *JOB_COMMAND,
                "truth",
                plan.stage(TruthStage, seed=0).json(),
                f"{folder}/{paths.truth(0)}",
            ]
        )
        for pair in (("enkf", 0), ("mfenkf_pod", 28), ("nl_mfenkf_nn", 28), ("mfenkf_nn", 28)):
            recipes.run(plan.recipe(*pair).json(), f"{folder}/{paths.recipe(*pair)}")
        yield folder
