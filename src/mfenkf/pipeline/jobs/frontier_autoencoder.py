"""The paper's autoencoder, on a frontier's leading POD coefficients and their model."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.files import netcdf
from mfenkf.files.couplings import save_coupling
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.frontier import Encoding
from mfenkf.settings.loading import load_model
from mfenkf.surrogates import quality
from mfenkf.training.fit import train_autoencoder
from mfenkf.training.loading import load_coupling
from mfenkf.training.settings import TrainingSettings


def run(settings: str, pod: str, pod_record: str, output: str, record: str) -> None:
    stage = Encoding.restore(settings)
    start = time.process_time()
    coefficients = netcdf.read(pod_record, f"{stage.frontier}_record").values["coefficients"]
    galerkin: Any = load_coupling(pod)
    _, b, c = galerkin.operators

    def adjoint(u: Array, w: Array) -> Array:
        pulled: Array = w @ b + 2 * np.einsum("ipq,iq->ip", np.tensordot(w, c, 1), u)
        return pulled

    autoencoder = train_autoencoder(
        replace(galerkin.surrogate(load_model(stage.model)).model, adjoint=adjoint),
        coefficients,
        stage.reduction.latent,
        replace(
            TrainingSettings(**stage.training.arguments(stage.reduction.latent)), shared_units=True
        ),
        logs=Path(output).with_suffix(""),
        progress=False,
    )
    latent = autoencoder.encode(coefficients)
    variables = {
        "seconds": Variable((), time.process_time() - start, "CPU time"),
        "lower": Variable(("latent",), latent.min(axis=0), "least value among the snapshots"),
        "upper": Variable(("latent",), latent.max(axis=0), "greatest value among the snapshots"),
    }
    save_coupling(output, autoencoder, stage.plain())
    netcdf.write(record, f"{stage.frontier}_record", variables, stage.plain())
    print(f"preserved energy: {quality.preserved_energy(autoencoder, coefficients):.5f}")
