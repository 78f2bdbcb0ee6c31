"""The paper's autoencoder, on the ocean's leading POD coefficients and their Galerkin model."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.files import netcdf
from mfenkf.files.couplings import load_coupling, save_coupling
from mfenkf.files.netcdf import Variable
from mfenkf.models.ocean import ocean
from mfenkf.pipeline.config.ocean import Encoding
from mfenkf.surrogates import quality
from mfenkf.training.fit import train_autoencoder
from mfenkf.training.settings import TrainingSettings


def run(settings: str, pod: str, pod_record: str, output: str, record: str) -> None:
    stage, start = Encoding.restore(settings), time.process_time()
    coefficients = netcdf.read(pod_record, "ocean_record").values["coefficients"]
    galerkin: Any = load_coupling(pod)
    _, b, c = galerkin.operators

    def adjoint(u: Array, w: Array) -> Array:
        pulled: Array = w @ b + 2 * np.einsum("ipq,iq->ip", np.tensordot(w, c, 1), u)
        return pulled

    autoencoder = train_autoencoder(
        replace(galerkin.surrogate(ocean(stage.width)).model, adjoint=adjoint),
        coefficients,
        stage.reduction.latent,
        replace(TrainingSettings(**vars(stage.training)), shared_units=True),
        progress=False,
    )
    seconds = Variable((), time.process_time() - start, "CPU time")
    save_coupling(output, autoencoder, stage.plain())
    netcdf.write(record, "ocean_record", {"seconds": seconds}, stage.plain())
    print(f"preserved energy: {quality.preserved_energy(autoencoder, coefficients):.5f}")
