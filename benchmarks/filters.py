"""The filter loops, and the process around one."""

import sys
import tracemalloc
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from measuring import beside_rival, fastest, output, paper_inputs, report, time_and_peak

import mfenkf
from mfenkf.assimilation.twin import analyses
from mfenkf.pipeline.jobs.cells import CellRunner
from mfenkf.pipeline.paths import Configuration, recipe
from mfenkf.pipeline.planning.commands import JOB_COMMAND
from mfenkf.surrogates.autoencoder import WEIGHT_DIMENSIONS

ENKF = Configuration("enkf", 0, 32, 1.07)
NONLINEAR = Configuration("nl_mfenkf_nn", 28, 32, 1.05)
_TURN = 110  # cycles

# The real entry point, with a stopwatch around the filter loop.
_TIMED_CELL = """
import time
import mfenkf.pipeline.jobs.__main__ as entry, mfenkf.pipeline.jobs.running as running
def timed(name, load=running.import_module):
    module = load(name)
    import mfenkf.pipeline.jobs.twin as twin
    def score(*arguments, score=twin.score, **options):
        start = time.perf_counter()
        scores = score(*arguments, **options)
        print(time.perf_counter() - start)
        return scores
    twin.score = score
    return module
running.import_module = timed
entry.main()
"""


def _loop(folder: str, configuration: Configuration) -> Callable[[], Any]:
    cells = CellRunner(folder, configuration)
    return partial(cells.score, 0, cells.truth(0))


def _cell_arguments(folder: str, configuration: Configuration) -> list[Any]:
    return ["cells", 0, f"{folder}/{recipe(*configuration[:2])}", *configuration]


def enkf() -> None:
    with paper_inputs() as folder:
        ours, theirs = beside_rival(_loop(folder, ENKF), "dapper", "dapper_enkf.py")
    ratio = theirs / ours
    measured = f"{ours:.3f} s; DAPPER, with more statistics, {theirs:.2f} s: {ratio:.1f}x"
    report("EnKF, N = 32, 1,100 cycles", measured, "at least 12x", ratio >= 12)


def _products_and_tanh(with_stack: bool) -> Callable[[], None]:
    """The arithmetic of one turn, into arrays that exist already and stay in the cache."""
    n, r, h, n_x = 40, NONLINEAR.r, 200, NONLINEAR.n_x
    latent = n_x + r - 3
    steps: list[Callable[[], Any]] = []

    @cache
    def array(role: str, rows: int, columns: int, dtype: Any = np.float32) -> Any:
        return np.random.default_rng(0).standard_normal((rows, columns), dtype)

    def product(rows: int, inner: int, columns: int, dtype: Any = np.float32) -> None:
        a, b = array("in", rows, inner, dtype), array("weights", inner, columns, dtype)
        steps.append(partial(np.dot, a, b, array("out", rows, columns, dtype)))

    def network(inputs: int, outputs: int, members: int) -> None:
        product(members, inputs, h)
        steps.append(partial(np.tanh, array("in", members, h), array("out", members, h)))
        product(members, h, outputs)

    for _ in range(4):  # RK4: decode, then the encoder's tangent
        network(r, n, latent)
        network(n, r, latent)
        product(latent, n, h)
    for _ in ("prior", "analysis"):
        network(r, n, latent)
        network(n, r, n_x)
    for members, size in ((n_x, n), (latent, r)):
        product(n, latent, size, np.float64)  # covariance
        product(n, n, size, np.float64)  # gain
        product(members, n, size, np.float64)  # increments
        if with_stack:
            product(members, members, size, np.float64)  # inflation
            product(latent, n_x + latent, size, np.float64)  # anomalies of the total variate

    def run() -> None:
        for _ in range(_TURN):
            for step in steps:
                step()

    return run


def nonlinear() -> None:
    """Short turns, for a machine's speed can change within a second.

    Each turn has new arrays, for their place in memory changes the products' time by a tenth.
    """
    with paper_inputs(assimilation={"cycles": _TURN, "spinup": 0}) as folder:
        loop = _loop(folder, NONLINEAR)
        turns = [
            fastest(loop, _products_and_tanh(True), _products_and_tanh(False), repeats=1)
            for _ in range(100)
        ]
    ours, floor, needed = np.median(turns, axis=0) * 1100 / _TURN
    measured = f"{ours:.3f} s; its products and tanh {floor:.3f} s: {ours / floor:.2f}x"
    report("NL-MFEnKF, r = 28, N_X = 32", measured, "at most 3.2x", ours <= 3.2 * floor)
    report("The same, without the products that inflate and centre", f"{ours / needed:.2f}x")


def cell() -> None:
    with paper_inputs() as folder:
        for configuration in (ENKF, NONLINEAR):
            arguments = _cell_arguments(folder, configuration)
            timed = [sys.executable, "-P", "-c", _TIMED_CELL, *arguments]
            outside, imports, printed = [], [], []
            for _ in range(15):
                whole, bare = fastest(
                    lambda timed=timed, printed=printed: printed.append(output(timed)),
                    partial(output, [sys.executable, "-c", "import numpy, netCDF4"]),
                    repeats=1,
                )
                outside.append(whole - float(printed[-1].split()[0]))
                imports.append(bare)
            ours, floor = np.median(outside), np.median(imports)
            measured = (
                f"{ours:.3f} s; importing NumPy and netCDF4 {floor:.3f} s: {ours / floor:.2f}x"
            )
            name = f"A cell of {configuration.algorithm}"
            report(f"{name}, outside its loop", measured, "at most 1.7x", ours <= 1.7 * floor)
            peak = time_and_peak([*JOB_COMMAND, *arguments])[1]
            report(f"{name}, peak memory", f"{peak:.0f} MB", "at most 100 MB", peak <= 100)


def cycles() -> None:
    costs = []
    for count in (1100, 11000):
        with paper_inputs(assimilation={"cycles": count}) as folder:
            costs.append(
                min(
                    time_and_peak([*JOB_COMMAND, *_cell_arguments(folder, NONLINEAR)])
                    for _ in range(2)
                )
            )
    seconds, memory = np.divide(costs[1], costs[0])
    measured = f"{seconds:.1f}x the time, {memory:.1f}x the memory"
    report("Ten times the cycles", measured, "at most about 10x", max(seconds, memory) <= 11)


def galerkin() -> None:
    rng = np.random.default_rng(0)
    for n, r in ((40, 7), (40, 14), (40, 21), (40, 28), (400, 14), (400, 28), (400, 56)):
        model, pod = mfenkf.lorenz96(n), mfenkf.POD.fit(rng.standard_normal((100, n)), r)
        latent = np.asfortranarray(rng.standard_normal((32 + r - 3, r)))
        forms = pod.quadratic_tendency(model), pod.projected_tendency(model)
        times = fastest(*(partial(form, latent) for form in forms), repeats=500)
        chosen = "quadratic" if pod.prefers_quadratic(model) else "projected"
        measured = f"quadratic {1e6 * times[0]:.0f} us, projected {1e6 * times[1]:.0f} us"
        report(f"Galerkin model, n = {n}, r = {r}", f"{measured}; uses the {chosen}")


def model_size() -> None:
    """Cost alone: the surrogates are untrained, and every cycle starts from the same members."""
    rng = np.random.default_rng(0)
    for n in (40, 400, 4000):
        model, observer = mfenkf.lorenz96(n), mfenkf.Observer(np.arange(0, n, n // 40))
        states, sizes = rng.normal(2, 1, (57, n)), {"x": n, "latent": 28, "hidden": 200}
        weights = {
            name: 0.01 * rng.standard_normal([sizes[axis] for axis in axes])
            for name, axes in WEIGHT_DIMENSIONS.items()
        }
        network = mfenkf.Autoencoder(weights).surrogate(model)
        for name, method in {
            "EnKF": mfenkf.EnKF(model),
            "MFEnKF(POD)": mfenkf.MFEnKF(model, mfenkf.POD.fit(states, 28).surrogate(model)),
            "NL-MFEnKF": mfenkf.MFEnKF(model, network),
            "localized": mfenkf.MFEnKF(model, network, localization=mfenkf.Localization(n / 10)),
        }.items():
            state = method.start(states[:32], [] if name == "EnKF" else [states[32:]])
            cycle = partial(_one_cycle, method, state, observer, rng)
            tracemalloc.start()
            cycle()
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            (seconds,) = fastest(cycle, repeats=30)
            report(f"n = {n}, 40 observations, {name}", f"{1e3 * seconds:.2f} ms, {peak:.1f} MB")


def _one_cycle(method: Any, state: Any, observer: Any, rng: np.random.Generator) -> None:
    next(analyses(method, state, np.ones((1, 40)), observer, rng))
