"""A frontier's POD model: centred, and by Galerkin projection where the model is quadratic."""

import time
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from mfenkf.files import netcdf
from mfenkf.files.couplings import save_coupling
from mfenkf.files.netcdf import Variable
from mfenkf.models.grid import Grid
from mfenkf.models.model import cycle_length
from mfenkf.models.sampling import sample_snapshots
from mfenkf.models.traits import traits_of
from mfenkf.pipeline.config.frontier import Reducing
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.settings.loading import blaming, load_model
from mfenkf.surrogates.inference import learn
from mfenkf.surrogates.learned import LearnedPOD
from mfenkf.surrogates.pod import POD


def run(settings: str, output: str, record: str) -> None:
    stage = Reducing.restore(settings)
    start = time.process_time()
    model: Any = load_model(stage.model)
    traits = traits_of(model)
    length = cycle_length(model)
    reduction = stage.reduction
    rng = stream(stage.root_seed, f"{stage.frontier} snapshots")
    with blaming(f"frontiers.{stage.frontier}.reduction", stage.model.file):
        snapshots = sample_snapshots(
            model,
            reduction.snapshots,
            spacing=reduction.spacing * length,
            burn_in=stage.burn_in * length,
            chains=1,
            rng=rng,
            progress=False,
        )
        if traits.symmetry:
            snapshots = traits.symmetry(snapshots, rng)
        weights = None
        if traits.grid and reduction.norm == "gradient":
            weights = gradient_norm(traits.grid)
        pod = POD.fit(snapshots, reduction.modes, centred=True, weights=weights, model=model)
        reduced: Any
        if traits.quadratic:
            reduced = LearnedPOD(pod, pod.quadratic_form(model), length, reduction.steps, 0.0)
        else:
            reduced = learn(model, snapshots, pod, rng=rng, progress=False).coupling
    variables = {
        "coefficients": Variable(("snapshot", "mode"), pod.encode(snapshots), "of each snapshot"),
        "seconds": Variable((), time.process_time() - start, "CPU time, with the snapshots"),
    }
    save_coupling(output, reduced, stage.plain())
    netcdf.write(record, f"{stage.frontier}_record", variables, stage.plain())


def gradient_norm(grid: Grid) -> Any:
    """W such that xᵀWx sums the squared differences of neighbours, with zero on land and beyond.

    For a stream function between walls, that is its kinetic energy.
    """
    blocks = []
    for field in grid.fields.values():
        lines = [sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) for n in field.shape[::-1]]
        whole = sparse.csr_array(reduce(sparse.kronsum, lines or [np.ones((1, 1))]))
        blocks.append(whole[field.sea][:, field.sea])
    return sparse.block_diag(blocks, format="csr")
