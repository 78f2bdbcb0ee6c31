"""Run the benchmarks that the arguments name, or all. Keep the machine otherwise idle."""

import sys

import measuring

import analysis  # isort: skip (after measuring, which sets the thread count)
import chaos  # isort: skip
import figure_cells  # isort: skip
import filters  # isort: skip
import floor  # isort: skip
import forecasts  # isort: skip
import inflation  # isort: skip
import models  # isort: skip
import observations  # isort: skip
import ocean  # isort: skip
import parameters  # isort: skip
import pipeline  # isort: skip
import sizes  # isort: skip
import smoother  # isort: skip

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        *(filters.enkf, filters.nonlinear, filters.cell, filters.cycles),
        *(filters.galerkin, filters.model_size),
        *(inflation.adaptive_lorenz, inflation.adaptive_ocean, inflation.adaptive_cost),
        *(parameters.forcing, parameters.limits),
        *(forecasts.forecast_uncertainty, forecasts.hindcast_cost),
        smoother.smoother,
        *(sizes.large_grid, sizes.swath),
        *(chaos.learned_ks, chaos.learned_ocean),
        *(observations.million_rows, observations.long_run),
        *(analysis.analysis_memory, analysis.local_analysis, analysis.letkf, analysis.ocean_cycle),
        *(analysis.nedas, analysis.analysis_threads),
        *(ocean.ocean_kernel, ocean.ocean_saving),
        *(models.parallel, models.large_pod, models.grid_coupling, models.learned, models.advice),
        models.latent_model,
        *(floor.ocean_floor, floor.lorenz_floor),
        *(pipeline.training, pipeline.seeds, pipeline.dry_run, pipeline.whole_paper),
        figure_cells.figure_cells,
    )
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}")
    for name in names:
        BENCHMARKS[name]()
    sys.exit(f"Worse than measured: {'; '.join(measuring.BROKEN)}" if measuring.BROKEN else 0)
