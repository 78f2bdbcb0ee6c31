"""A POD model, learned from short runs that start at the snapshots."""

from typing import Any

from mfenkf.files.couplings import save_coupling
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import LearnedPodStage
from mfenkf.pipeline.jobs.inputs import read_coupling, read_snapshots
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.settings.loading import blaming, load_model
from mfenkf.surrogates.inference import learn


def run(settings: str, snapshots: str, output: str) -> None:
    stage = LearnedPodStage.restore(settings)
    basis = read_coupling(paths.run_folder(snapshots, paths.SNAPSHOTS), stage, "pod", stage.r)
    model, (states, _) = load_model(stage.model), read_snapshots(snapshots, stage)
    with blaming(f"learned_pod with r = {stage.r}", stage.model.file):
        rng = stream(stage.root_seed, "learning")
        learned: Any = learn(model, states, basis, rng=rng, progress=False).coupling
    save_coupling(output, learned, stage.plain())
    print(f"{learned.steps} RK4 steps a cycle, regularization {learned.regularization:.1e}")
