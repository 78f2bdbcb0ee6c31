"""Further realizations and other networks, on the paper's model at a tiny size."""

import csv
import json

import numpy as np
import pytest
from project import Project

SETTINGS = {
    "model": {"options": {"size": 40}},
    "training": {"hidden": 60, "seed": 5},
    "assimilation": {"divergence_threshold": 0.8},
    "bundle_seeds": True,
    "experiments": {
        "energy": {"r": [35]},
        "rom_dimension": {"r": [35], "n_x": 32, "algorithms": ["enkf", "nl_mfenkf_nn"]},
        "ensemble_inflation": {
            "r": 35,
            "n_x": [3],
            "alpha": [1.01],
            "algorithms": ["mfenkf_pod", "nl_mfenkf_nn"],
        },
        "verdicts": {"variability": 2, "stability": 2, "training_seeds": 2},
    },
}


def test_close_claims_get_more_seeds_and_each_network_a_verdict(tmp_path):
    project = Project(tmp_path / "my verdicts")
    project.configure(**SETTINGS)
    cell = "cells/nl_mfenkf_nn/r35/n32/a1.05/seed3.nc"
    project.run("all", "verdicts", project.target(cell))
    assert "Over 4 seeds" in (project.results / "claims.md").read_text()

    own, other = (
        project.load(f"{folder}further_runs.nc").to_pandas()
        for folder in ("", "verdicts/network1/")
    )
    assert (len(own), set(own.seed)) == (4 * 2, {2, 3})
    assert (len(other), set(other.algorithm)) == (2 * 4, {"nl_mfenkf_nn"})
    assert (own.diverged == np.isnan(own.rmse)).all()
    ours, theirs = (
        runs.query("algorithm == 'nl_mfenkf_nn' and n_x == 32 and seed == 3").rmse.item()
        for runs in (own, other)
    )
    assert ours == project.load(cell).rmse.item()
    assert theirs != ours
    assert theirs == pytest.approx(ours, rel=0.5)

    network = project.load("verdicts/network1/surrogates/autoencoder_r35.nc")
    assert json.loads(network.settings)["training"]["seed"] == 6
    with open(project.results / "tables/verdicts.csv") as table:
        assert csv.DictReader(table).fieldnames[2:] == ["seed5", "seed6", "verdict"]
