"""Training and the whole workflow. As a script, this measures the command that it is given."""

import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from tempfile import TemporaryDirectory

import psutil
from measuring import REPRODUCE, output, report, time_and_peak

_JOBS_AT_LEAST = 4080  # the paper's cells


def training() -> None:
    with TemporaryDirectory() as folder:
        output([*REPRODUCE, "results/paper/snapshots.nc"], cwd=folder)
        target = "results/paper/surrogates/autoencoder_r35.nc"
        seconds, peak = time_and_peak([*REPRODUCE, target], cwd=folder)
    report("One autoencoder, r = 35", f"{seconds:.0f} s", "at most 180 s", seconds <= 180)
    report("Its peak memory", f"{peak:.0f} MB", "at most 1 GB", peak <= 1000)


def seeds() -> None:
    """Figure 2's EnKF at one point: its truths, its cells and their summary."""
    grid = "experiments={ensemble_inflation: {algorithms: enkf, n_x: 32, alpha: 1.07}}"
    costs = []
    for count in (20, 200):
        with TemporaryDirectory() as folder:
            command = [*REPRODUCE, "results/paper/ensemble_inflation.nc", "--config", grid]
            costs.append(time_and_peak([*command, f"assimilation={{seeds: {count}}}"], cwd=folder))
    seconds, memory = (large / small for small, large in zip(*costs, strict=True))
    measured = f"{seconds:.1f}x the time, {memory:.1f}x the memory"
    report("Ten times the seeds", measured, "at most about 10x", max(seconds, memory) <= 11)


def dry_run() -> None:
    with TemporaryDirectory() as folder:
        command = [*REPRODUCE, "--dry-run", "--config", "assimilation={seeds: 200}"]
        seconds, peak = time_and_peak(command, cwd=folder)
    measured = f"{seconds:.0f} s, {peak:.0f} MB"
    report("A dry run of ten times the paper's grid", measured, "under 120 s", seconds < 120)


def whole_paper() -> None:
    with TemporaryDirectory() as folder:
        watch([*REPRODUCE, "--cores", "2"], folder)


def watch(command: Sequence[str], folder: str) -> None:
    """Sample Snakemake's CPU time and its jobs' memory, once a second."""
    start, own, peak, snakemake = time.perf_counter(), 0.0, 0.0, None
    with subprocess.Popen(command, cwd=folder) as running:
        while running.poll() is None:
            with suppress(psutil.Error, StopIteration):
                if snakemake is None:
                    top = psutil.Process(running.pid)
                    family = [top, *top.children(recursive=True)]
                    snakemake = next(each for each in family if "snakemake" in each.cmdline())
                own = sum(snakemake.cpu_times()[:2])
                for job in snakemake.children(recursive=True):
                    peak = max(peak, job.memory_info().rss / 2**20)
            time.sleep(1)
    if running.returncode:
        sys.exit(running.returncode)
    minutes, per_job = (time.perf_counter() - start) / 60, 1000 * own / _JOBS_AT_LEAST
    report("The whole paper", f"{minutes:.1f} minutes", "at most 45", minutes <= 45)
    report("Snakemake's CPU time for each job", f"{per_job:.1f} ms", "at most 30", per_job <= 30)
    report("The largest job", f"{peak:.0f} MB", "at most 1 GB", peak <= 1000)


if __name__ == "__main__":
    watch(sys.argv[1:], ".")
