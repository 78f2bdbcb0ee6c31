"""One cell of a frontier: one rival on one truth."""

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.config.frontier import Cell, Truth
from mfenkf.pipeline.frontier_observing import field_entries
from mfenkf.pipeline.jobs.frontier_truth import read_truth
from mfenkf.pipeline.jobs.frontier_twin import Twin

SCORES = {
    "rmse": "RMSE of the analysis mean after spin-up",
    "uncertainty": "RMS of the stated uncertainty after spin-up",
    "seconds": "CPU time of a cycle after spin-up",
    "diverged": "lost, or RMSE above the threshold",
}
FIELD_SCORES = {
    "field_rmse": "RMSE of each field after spin-up",
    "field_uncertainty": "RMS of each field's stated uncertainty after spin-up",
}


def run(settings: str, output: str, truth: str, *reductions: str) -> None:
    cell = Cell.restore(settings)
    arrays = read_truth(truth, cell.select(Truth, purpose="seed"))
    twin = Twin(cell, *reductions)
    outcome = twin.run(cell.knobs, cell.seed, arrays)

    values = outcome._asdict()
    values["diverged"] = not outcome.rmse <= cell.divergence_threshold
    values["last_truth"] = arrays["truth"][-1]
    variables = coordinate("field", list(field_entries(twin.model)), "field of the state")
    for name, meaning in SCORES.items():
        variables[name] = Variable((), values[name], meaning)
    for name, meaning in FIELD_SCORES.items():
        variables[name] = Variable(("field",), values[name], meaning)
    for name in ("truth", "analysis", "uncertainty"):
        state = values[f"last_{name}"].astype("f4")
        variables[f"last_{name}"] = Variable(("x",), state, f"{name} in the last cycle")
    if (stations := twin.observer().indices) is not None:
        variables["stations"] = Variable(("y",), stations, "observed variable")
    netcdf.write(output, f"{cell.frontier}_cell", variables, cell.plain())
    print(f"RMSE {outcome.rmse:.4g} at {1e3 * outcome.seconds:.1f} ms a cycle")
