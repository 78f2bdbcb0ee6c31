"""Error against time on a model that the package does not know, from a config alone."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from parts import ROOT
from project import Project

from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load

# Smoke that drifts round a ring, from sources of unknown strength.
MODEL = """
import numpy as np, xarray as xr, mfenkf

def ring(points):
    x = np.arange(points) * 2 * np.pi / points
    template = xr.Dataset({"smoke": ("x", 0 * x), "source": ("x", 0 * x)}, {"x": x})
    grid = mfenkf.Grid(template, periodic={"x": 2 * np.pi})
    drift = 0.7 * np.exp(-0.5j * np.arange(points // 2 + 1))

    def step(state):
        moved = np.fft.irfft(drift * np.fft.rfft(state.smoke.values), points)
        return state.assign(smoke=state.source + moved)

    def initial(count, rng):
        waves = np.array([np.sin(x), np.cos(x), np.sin(2 * x), np.cos(2 * x)]) / 2**0.5
        return (rng.standard_normal((count, 2, 4)) @ waves).reshape(count, -1)

    return mfenkf.BlackBox(step, grid, initial=initial)
"""
COARSE = {"kind": "model", "options": {"points": 8}}
RING = {
    "model": {"name": "ring", "file": "ring.py", "options": {"points": 16}},
    "observed": 8,
    "observed_field": "smoke",
    "variances": 0.01,
    "cycles": 10,
    "spinup": 5,
    "seeds": 2,
    "divergence_threshold": 10,
    "filters": {
        "plain": {"base": "enkf", "n_x": 24},
        "mixed": {"base": "mfenkf", "surrogates": COARSE, "n_x": 1, "n_u": 24},
        "coarse": {"base": "enkf", "alone": COARSE, "n_x": 24},
    },
    "headlines": {
        "variance": 0.01,
        "filter": "mixed",
        "n_x": 1,
        "reference": "plain",
        "reference_n_x": 24,
    },
    "tuning": {"trials": 2, "finalists": 1, "seeds": 1, "first_radius": 30},
    "timing": {"cycles": 2, "rounds": 2},
}


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("ring"))
    (project.folder / "ring.py").write_text(MODEL)
    project.configure(frontiers={"ring": RING})
    project.run("ring", "ring_settings")
    return project


def test_the_manuals_example_suits_such_a_model(tmp_path, monkeypatch):
    (example,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/ocean.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.yaml").write_text(example)
    (tmp_path / "my_model.py").write_text(MODEL)
    plan = Plan(load([ROOT / "config.yaml", tmp_path / "config.yaml"]))
    targets.check(plan, ["plume"])
    mixed, plain = plan.frontiers["plume"].frontier.headlines[0].rivals
    assert {mixed.place, plain.place} <= set(plan.frontiers["plume"].places)


def test_each_rival_finds_the_field_that_nobody_observes(ring):
    summary = ring.load("ring.nc")
    errors = summary.field_rmse.mean(["variance", "n_x", "seed"])
    assert errors.field.values.tolist() == ["smoke", "source"]
    assert (errors < 0.5).all()  # both start with a deviation of 1
    np.testing.assert_allclose(summary.field_rmse.sel(field="smoke"), summary.rmse)
    assert summary.timed_seconds.count() == 3 * 2


def test_the_tables_have_each_field_and_the_surrogate_alone(ring):
    scores = pd.read_csv(ring.results / "tables/ring.csv")
    sources = ring.load("ring.nc").field_rmse.sel(field="source").mean(["variance", "n_x", "seed"])
    np.testing.assert_allclose(scores.rmse_source, sources, rtol=0.01)
    headlines = pd.read_csv(ring.results / "tables/ring_headlines.csv")
    assert headlines.against.tolist() == ["DEnKF, 24", "DEnKF on model(points=8) alone, 24"]
    assert headlines.excess_source.str.contains(r"\[.*%, .*%\]").all()
    assert (ring.results / "figures/ring_frontier.png").stat().st_size


def test_the_search_writes_an_overlay_with_its_best_run(ring):
    overlay = yaml.safe_load((ring.results / "ring_settings.yaml").read_text())
    winner = overlay["frontiers"]["ring"]["tuned"]["plain"][0.01][24]
    runs = ring.load("ring/tuning/plain/R0.01/n24.nc")
    assert (winner["alpha"], winner["radius"]) == ("adaptive", runs.radius[runs.rmse.argmin("run")])
