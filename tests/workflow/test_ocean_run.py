"""The ocean experiment and its tuning, on a tiny ocean, by the keys of release 0.1.0."""

import numpy as np
import pytest
import yaml
from project import Project

from mfenkf.files.yaml_text import merge

OCEAN = {
    "algorithms": ["mfenkf_grid", "nl_mfenkf_nn", "letkf"],
    "variances": 0.01,
    "width": 15,
    "observed": 60,
    "cycles": 40,
    "spinup": 10,
    "seeds": 1,
    "filters": {
        "mfenkf_grid": {"n_x": 1, "levels": {"width": 11, "n_u": 16}},
        "nl_mfenkf_nn": {"n_x": 8},
        "letkf": {"n_x": 16},
    },
    "reduction": {"snapshots": 200, "modes": 16, "latent": 12},
    "tuning": {"cycles": 30, "trials": 3, "finalists": 2, "seeds": 1},
}


@pytest.fixture(scope="module")
def ocean(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("ocean") / "my project")
    project.configure(experiments={"ocean": OCEAN})
    project.run("ocean", project.target("ocean/tuning/letkf/R0.01/n16.nc"))
    return project


def test_the_summary_has_each_cell_in_its_place(ocean):
    summary = ocean.load("ocean.nc")
    for name in ("rmse", "uncertainty", "diverged", "seconds"):
        assert summary[name].dims == ("algorithm", "variance", "n_x", "seed")
    assert summary.n_x.values.tolist() == [1, 8, 16]
    np.testing.assert_array_equal(summary.seconds.squeeze() > 0, np.eye(3))
    cell = ocean.load("ocean/cells/letkf/R0.01/n16/seed0.nc")
    assert summary.rmse.sel(algorithm="letkf", n_x=16).item() == cell.rmse
    assert (summary.training_seconds > 0).values.tolist() == [False, True, False]
    assert not summary.diverged.any()


def test_the_reports_speak_in_words(ocean):
    table = (ocean.results / "tables/ocean.md").read_text()
    assert "| R = 0.01 I | MFEnKF with 16 on 11 × 23 | 1 |" in table
    assert (
        "| Full grid alone | LETKF | 16 |"
        in (ocean.results / "tables/ocean_savings.md").read_text()
    )
    day = ocean.load("ocean_maps.nc")
    assert (day.analysis - day.truth).std() < day.truth.std() / 5
    assert day.observed.sum() == 60


def test_adopting_a_tuned_setting_reruns_its_cell_alone(ocean, tmp_path):
    project, only = ocean.copy(tmp_path / "copy"), {"algorithms": "letkf"}
    project.configure(experiments={"ocean": OCEAN | only})
    project.run("ocean_settings")
    overlay = yaml.safe_load((project.results / "ocean_settings.yaml").read_text())
    runs = project.load("ocean/tuning/letkf/R0.01/n16.nc")
    winner = overlay["experiments"]["ocean"]["tuned"]["letkf"][0.01][16]
    assert winner["alpha"] == runs.alpha[runs.rmse.argmin("run")]

    winner["radius"] = 0.123
    project.configure(**merge({"experiments": {"ocean": OCEAN}}, overlay))
    pending = project.pending("ocean", project.target("ocean/tuning/letkf/R0.01/n16.nc"))
    assert pending["frontier_cell"] == 1
    assert not {"frontier_truth", "frontier_pod", "frontier_search"} & set(pending)
