"""The POD basis."""

import json

from mfenkf.files import netcdf
from mfenkf.files.couplings import save_coupling
from mfenkf.pipeline.layout import stage_settings
from mfenkf.surrogates.pod import POD


def run(settings_json: str, snapshots: str, output: str) -> None:
    settings = json.loads(settings_json)
    expected = stage_settings(settings, "snapshots")
    states = netcdf.read(snapshots, "snapshots", ["training"], expected).values["training"]
    pod = POD.fit(states, min(settings["pod"]["modes"], *states.shape))
    save_coupling(output, pod, settings)
    print(f"{pod.r} modes from {len(states)} snapshots")
