"""Training one autoencoder."""

import logging
import shutil
import sys
from pathlib import Path

from mfenkf.files.couplings import save_coupling
from mfenkf.pipeline.config.inputs import AutoencoderStage
from mfenkf.pipeline.config.variants import with_options
from mfenkf.pipeline.jobs.inputs import read_snapshots
from mfenkf.settings.loading import load_model
from mfenkf.surrogates import quality
from mfenkf.surrogates.pod import POD
from mfenkf.training.fit import train_autoencoder
from mfenkf.training.settings import TrainingSettings


def run(settings: str, code: str, snapshots: str, output: str) -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("mfenkf").setLevel(logging.INFO)
    stage = AutoencoderStage.restore(settings)
    r, (training, holdout) = stage.r, read_snapshots(snapshots, stage)
    folder, _, name = output.rpartition("/surrogates/")
    checkpoints = Path(folder, "checkpoints", Path(name).parent, f"r{r}")
    code += "".join(each.digest or "" for each in (stage.network, stage.loss) if each)
    autoencoder = train_autoencoder(
        load_model(stage.model),
        training,
        r,
        TrainingSettings(**stage.training.arguments(r)),
        network=with_options(stage.network, "network"),
        loss=with_options(stage.loss, "loss"),
        holdout=holdout,
        logs=Path(output).with_suffix(""),
        checkpoints=checkpoints / code,  # never resume what other code began
        progress=False,
    )
    save_coupling(output, autoencoder, stage.plain())
    shutil.rmtree(checkpoints, ignore_errors=True)

    error = quality.reconstruction_error(autoencoder, holdout)
    pod_error = quality.reconstruction_error(POD.fit(training, r), holdout)
    print(f"preserved energy: {quality.preserved_energy(autoencoder, training):.5f}")
    print(f"held-out mean square error: {error:.4g} (POD: {pod_error:.4g})")
    print(f"relative left-inverse error: {quality.left_inverse_error(autoencoder, holdout):.2e}")
    if len(autoencoder.history["reconstruction"]) <= stage.training.warmup_epochs:
        _warn(f"the training of {output} was stopped in its warm-up, before the full loss.")
    elif not error <= pod_error:
        _warn(
            f"the autoencoder with r = {r} is worse than POD on held-out states ({error:.4g} "
            f"against {pod_error:.4g}, {output}). More warmup_epochs in its training may help."
        )


def _warn(message: str) -> None:
    """In the job's log, and on the console."""
    for stream in (sys.stdout, sys.__stderr__):
        print(f"Warning: {message}", file=stream)
