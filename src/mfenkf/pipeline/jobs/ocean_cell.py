"""One cell of the ocean experiment."""

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.ocean import Cell, Truth
from mfenkf.pipeline.jobs.ocean_twin import Twin, read_truth

SCORES = {
    "rmse": "RMSE of the analysis mean after spin-up",
    "uncertainty": "RMS of the stated uncertainty after spin-up",
    "seconds": "CPU time of a cycle after spin-up",
    "diverged": "lost, or RMSE above the threshold",
}


def run(settings: str, output: str, truth: str, *reductions: str) -> None:
    cell = Cell.restore(settings)
    arrays = read_truth(truth, cell.select(Truth, purpose="seed"))
    outcome = Twin(cell, *reductions).run(cell.knobs, cell.seed, arrays)
    values = outcome._asdict() | {"diverged": not outcome.rmse <= cell.divergence_threshold}
    maps = {"truth": arrays["truth"][-1]}
    maps |= {"analysis": outcome.analysis_map, "uncertainty": outcome.uncertainty_map}
    variables = {name: Variable((), values[name], meaning) for name, meaning in SCORES.items()}
    for name, field in maps.items():
        variables[f"last_{name}"] = Variable(
            ("x",), field.astype("f4"), f"{name} in the last cycle"
        )
    variables["stations"] = Variable(("y",), arrays["stations"], "observed variable")
    netcdf.write(output, "ocean_cell", variables, cell.plain())
    print(f"RMSE {outcome.rmse:.4f} at {1e3 * outcome.seconds:.1f} ms a cycle")
