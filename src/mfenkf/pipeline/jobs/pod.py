"""The POD basis."""

from mfenkf.files.couplings import save_coupling
from mfenkf.pipeline.config.inputs import PodStage
from mfenkf.pipeline.jobs.inputs import read_snapshots
from mfenkf.settings.loading import load_model
from mfenkf.surrogates.pod import POD


def run(settings: str, snapshots: str, output: str) -> None:
    stage = PodStage.restore(settings)
    states, _ = read_snapshots(snapshots, stage)
    pod = POD.fit(
        states,
        min(stage.pod.modes, len(states) - stage.pod.centred, states.shape[1]),
        centred=stage.pod.centred,
        model=load_model(stage.model),
    )
    save_coupling(output, pod, stage.plain())
    print(f"{pod.r} modes from {len(states)} snapshots")
