"""A variant brings its own network, loss and filter, and only its own jobs run."""

import shutil

import numpy as np
import pytest
import yaml
from parts import ROOT

from mfenkf.errors import ConfigError
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load

EXAMPLE = ROOT / "examples/own_network"
OWN = """
import mfenkf
import torch


class Plain(mfenkf.CustomFilter):
    def update(self, members, y, observer, rng):
        predicted = observer.observe(members)
        innovations = y + observer.noise(predicted.shape, rng) - predicted
        return members + self.gain(members, innovations, observer)


class Narrow(torch.nn.Module):
    def __init__(self, size, r):
        super().__init__()
        self.encode = torch.nn.Linear(size, r)
        self.decode = torch.nn.Linear(r, size - 1)


def each(network, states):
    return network.encode(states).square()
"""


def test_they_join_figure_1_and_rerun_with_their_files(project):
    shutil.copy(EXAMPLE / "network.py", project.folder)
    (project.folder / "own.py").write_text(OWN)
    settings = yaml.safe_load((EXAMPLE / "config.yaml").read_text())
    settings["variants"]["ring"]["training"]["warmup_epochs"] = 2
    settings["variants"]["plain"] = {"base": "enkf", "filter": {"file": "own.py", "name": "Plain"}}
    settings["experiments"]["rom_dimension"]["algorithms"].append("plain")
    project.configure(**settings)
    before = project.times()
    project.run()
    assert {cell: time for cell, time in project.times().items() if cell in before} == before
    errors = project.load("rom_dimension.nc").rmse
    assert np.isfinite(errors.sel(algorithm=["ring", "plain"])).all()
    assert not errors.sel(algorithm="ring", drop=True).equals(errors.sel(algorithm="nl_mfenkf_nn"))

    with (project.folder / "network.py").open("a") as file:
        file.write("# edited\n")
    pending = project.pending()
    assert (pending["own_autoencoder"], pending["cell"]) == (1, 2)
    assert "autoencoder" not in pending


@pytest.mark.parametrize(
    ("part", "name", "cause"),
    [
        ("network", "Wide", r"variants\.mine\.network.*own\.py"),
        ("network", "Narrow", r"variants\.mine\.network = Narrow in own\.py.*decode"),
        ("loss", "each", r"variants\.mine\.loss = each in own\.py.*(scalar|one number)"),
        ("filter", "each", r"variants\.mine\.filter = each in own\.py: must be a subclass"),
    ],
)
def test_a_fault_in_them_is_refused_before_any_job(part, name, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    variant = {"base": "nl_mfenkf_nn", part: {"file": "own.py", "name": name}}
    changes = {
        "variants": {"mine": variant},
        "experiments": {"rom_dimension": {"algorithms": ["mine"]}},
    }
    with pytest.raises(ConfigError, match=f"(?s){cause}"):
        targets.check(Plan(load([ROOT / "config.yaml"], changes)), [])
