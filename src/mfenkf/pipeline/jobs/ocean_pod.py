"""The ocean's Galerkin model: centred POD in the energy norm."""

import time

from scipy import sparse

from mfenkf.files import netcdf
from mfenkf.files.couplings import save_coupling
from mfenkf.files.netcdf import Variable
from mfenkf.models.ocean import DAY, ocean
from mfenkf.models.sampling import sample_snapshots
from mfenkf.pipeline.config.ocean import Reducing
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.surrogates.learned import LearnedPOD
from mfenkf.surrogates.pod import POD


def run(settings: str, output: str, record: str) -> None:
    stage, start = Reducing.restore(settings), time.process_time()
    model, reduction = ocean(stage.width), stage.reduction
    rng = stream(stage.root_seed, "ocean snapshots")
    snapshots = sample_snapshots(
        model,
        reduction.snapshots,
        spacing=reduction.spacing * DAY,
        burn_in=stage.burn_in * DAY,
        chains=1,
        rng=rng,
        progress=False,
    )
    snapshots = model.basin.mirror(snapshots, rng)
    along_y, along_x = (
        sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (count, count)) for count in model.basin.shape
    )
    energy = sparse.kronsum(along_x, along_y)  # ψᵀWψ = ∫|∇ψ|²
    pod = POD.fit(snapshots, reduction.modes, centred=True, weights=energy)
    galerkin = LearnedPOD(pod, pod.quadratic_form(model), DAY, reduction.steps, 0.0)
    variables = {
        "coefficients": Variable(("snapshot", "mode"), pod.encode(snapshots), "of each snapshot"),
        "seconds": Variable((), time.process_time() - start, "CPU time, with the snapshots"),
    }
    save_coupling(output, galerkin, stage.plain())
    netcdf.write(record, "ocean_record", variables, stage.plain())
