"""Training one autoencoder."""

import json
import logging
import shutil
import sys
from pathlib import Path

from mfenkf.files import netcdf
from mfenkf.files.couplings import save_coupling
from mfenkf.pipeline.layout import stage_settings
from mfenkf.pipeline.loading import load_model
from mfenkf.surrogates import quality
from mfenkf.surrogates.pod import POD
from mfenkf.training.fit import train_autoencoder
from mfenkf.training.settings import TrainingSettings


def run(settings_json: str, code: str, snapshots: str, checkpoints: str, output: str) -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("mfenkf").setLevel(logging.INFO)
    settings = json.loads(settings_json)
    data = netcdf.read(
        snapshots, "snapshots", settings=stage_settings(settings, "snapshots")
    ).values
    r, training, holdout = settings["r"], data["training"], data["holdout"]
    autoencoder = train_autoencoder(
        load_model(settings["model"]),
        training,
        r,
        TrainingSettings(**settings["training"]),
        checkpoints=Path(checkpoints, code),  # never resume what other code began
        progress=False,
    )
    save_coupling(output, autoencoder, settings)
    shutil.rmtree(checkpoints, ignore_errors=True)

    error = quality.reconstruction_error(autoencoder, holdout)
    pod_error = quality.reconstruction_error(POD.fit(training, r), holdout)
    print(f"preserved energy: {quality.preserved_energy(autoencoder, training):.5f}")
    print(f"held-out mean square error: {error:.4g} (POD: {pod_error:.4g})")
    print(f"relative left-inverse error: {quality.left_inverse_error(autoencoder, holdout):.2e}")
    if not error <= pod_error:
        for stream in (sys.stdout, sys.__stderr__):
            print(
                f"Warning: the autoencoder with r = {r} is worse than POD on held-out states "
                f"({error:.4g} against {pod_error:.4g}). More training.warmup_epochs may help.",
                file=stream,
            )
