"""The ocean's kernel, and the time that the multifidelity filter saves on it."""

import runpy
from tempfile import TemporaryDirectory

from measuring import ROOT, fastest, report

import mfenkf
from mfenkf.pipeline.jobs import frontier_truth
from mfenkf.pipeline.jobs.rivals import rival_twin, run_rival
from mfenkf.pipeline.planning.frontier import FrontierPlan
from mfenkf.pipeline.schema import load


def ocean_kernel() -> None:
    plain = runpy.run_path(str(ROOT / "tests/plain_ocean.py"))["plain_ocean"](63, 32)
    fixed, adaptive = mfenkf.ocean(steps=32), mfenkf.ocean()
    states = mfenkf.sample_snapshots(
        adaptive, 8, spacing=0.4, burn_in=4, chains=1, rng=0, progress=False
    )
    tasks = [lambda model=model: model.advance(states) for model in (plain, fixed, adaptive)]
    slow, fast, fewest = (1e3 * time / len(states) for time in fastest(*tasks, repeats=3))
    report(
        "Ocean, a member and day of 32 steps",
        f"{fast:.1f} ms, against {slow:.0f} ms in plain NumPy: {slow / fast:.0f} times faster",
        "at least 7 times",
        slow / fast >= 7,
    )
    report("Ocean, with steps by the Courant condition", f"{fewest:.1f} ms")


def ocean_saving() -> None:
    """On one truth. That the errors are the same takes all of `make ocean` to show."""
    plan = FrontierPlan("ocean", load([ROOT / "config.yaml"]), "")
    with TemporaryDirectory() as folder:
        stage = plan.truth("seed", "0")
        frontier_truth.run(stage.json(), f"{folder}/truth.nc")
        truth = frontier_truth.read_truth(f"{folder}/truth.nc", stage)
    cells = [plan.cell(place, "0") for place in ("matched_20/R1/n1", "letkf/R1/n16")]

    def seconds(cell) -> float:
        twin = rival_twin(cell)
        return twin.seconds(run_rival(twin, cell.n_x, cell.knobs, 0, truth))

    turns = [list(map(seconds, cells)) for _ in range(2)]
    ours, rival = (1e3 * min(times) for times in zip(*turns, strict=True))
    report(
        "Ocean, a cycle of the MFEnKF with 1 + 20 members",
        f"{ours:.1f} ms, against {rival:.1f} for the LETKF with 16: {rival / ours:.1f} times less",
        "at least 1.6 times",
        rival / ours >= 1.6,
    )
