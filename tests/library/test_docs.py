"""The docs' code runs, and what they name exists."""

import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import ROOT

import mfenkf
from mfenkf.assimilation.settings import settings
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.reporting.claims import CLAIMS
from mfenkf.pipeline.schema import load
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import ModelSection
from mfenkf.training.tendency import finite_difference_adjoint

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/README.md")]
EXAMPLE = ROOT / "examples/lorenz2005"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    return names


def test_the_tutorial_tracks_its_truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("docs/tutorial.md")
    for result in ("first", "result", "gappy", "reduced", "scored"):
        assert names[result].error[100:].mean() < 0.5, result  # the observations' own error
    assert names["result"].error[100:].mean() < names["first"].error[100:].mean()
    assert names["dated"].counts.sel(outcome="assimilated") == 2
    spread = names["outlook"].uncertainty.mean("x")
    assert spread[-1] > spread[0]


def test_the_page_on_tuning_runs():
    names = run("docs/tuning.md")
    assert (names["result"].analysis - names["truth"])[50:].std() < 0.5
    assert settings(names["kept"]) == settings(names["tuned"].method)
    page = (ROOT / "docs/tuning.md").read_text()
    assert (ROOT / "results/published/tables/self_tuning.md").read_text() in page
    assert [name for name in names["tuned"].table if f"`{name}`" not in page] == []


def test_the_page_on_models_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("docs/models.md")
    assert names["result"].h.attrs["units"] == "m"
    assert names["fitted"].h.sel(lat=25, lon=205).item() == pytest.approx(5 / 10.05, abs=0.02)
    assert names["found"].perturbation_error < 0.01


def test_the_oceans_page_runs_and_shows_the_published_headlines():
    assert run("docs/ocean.md")["result"].error[20:].mean() < 0.3  # the observations' error is 1
    for name in ("ocean", "aquifer"):
        headlines = (ROOT / f"results/published/tables/{name}_headlines.md").read_text()
        assert headlines in (ROOT / "docs/ocean.md").read_text()


def test_the_api_page_runs_and_lists_every_public_name():
    names = run("docs/api.md")
    assert names["result"].error[100:].mean() < 0.5
    assert names["z"].var() / np.sin(names["x"]).var() == pytest.approx(0.5, abs=0.05)
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in mfenkf.__all__ if f"`{name}" not in page] == []


def test_the_page_on_observations_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("docs/observations.md")["result"]
    assert result.counts.sel(outcome=["assimilated", "withheld"]).values.tolist() == [2, 1]
    assert result.sst[-1].mean() == pytest.approx(300.5, abs=0.1)


def test_the_page_on_emulation_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("docs/emulation.md")
    assert (names["result"].analysis - names["truth"])[10:].std() < 0.1  # the observations' error


def test_the_page_on_own_code_runs():
    names = run("docs/research.md")
    denkf = mfenkf.EnKF(names["model"], inflation=1.05, update="deterministic")
    theirs = mfenkf.assimilate(denkf, names["y"], names["observer"], names["snapshots"][1:41])
    assert_allclose(names["result"].analysis[:10], theirs.analysis[:10], atol=1e-8)


def test_the_page_on_parallel_members_runs():
    names = run("docs/parallel.md")
    assert names["threaded"].analysis.equals(names["serial"].analysis)


def test_the_methods_page_names_real_code():
    places = re.findall(r"`([\w/]+\.py)`: `([\w.]+)`", (ROOT / "docs/methods.md").read_text())
    assert len(places) > 20
    for file, name in places:
        source = (ROOT / "src/mfenkf" / file).read_text()
        assert re.search(rf"(def|class) {name.split('.')[-1]}\b", source), name


def test_the_example_of_variants_is_valid(tmp_path):
    (tmp_path / "mine.yaml").write_text(blocks("docs/configuration.md", "yaml")[0])
    plan = Plan(load([ROOT / "config.yaml", tmp_path / "mine.yaml"]))
    targets.check(plan, [])
    assert plan.recipe("three_levels", 28).ancillary_sizes == [25, 18]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_shows_the_published_table():
    table = (ROOT / "results/published/tables/energy.md").read_text()
    assert table in (ROOT / "README.md").read_text()


def last_cells(page):
    """Of the rows that start with a number, by that number."""
    rows = (line.strip("| ").split(" | ") for line in (ROOT / page).read_text().splitlines())
    return {row[0]: row[-1] for row in rows if row[0].isdigit()}


def test_the_readme_gives_each_claims_verdict_under_both_recipes():
    default = last_cells("results/published/tables/verdicts.md")
    literal = last_cells("results/published/literal/claims.md")
    readme = (ROOT / "README.md").read_text()
    for number, claim in enumerate(CLAIMS, start=1):
        cells = (str(number), claim.statement, default[str(number)], literal[str(number)])
        assert f"| {' | '.join(cells)} |" in readme.replace("**", "")


@pytest.mark.parametrize("k", [1, 3, 8])
def test_the_examples_model_is_lorenzs_double_sum(k, rng):
    n = 48
    model = load_model(
        ModelSection(file=str(EXAMPLE / "model.py"), name="model_ii", options={"size": n, "k": k})
    )
    x, v = rng.standard_normal((2, 1, n))
    half = k // 2
    weights = {i: 0.5 if abs(i) == half and k % 2 == 0 else 1 for i in range(-half, half + 1)}

    def at(offset):
        return x[:, (np.arange(n) + offset) % n]

    bracket = sum(
        wi * wj * (-at(-2 * k - i) * at(-k - j) + at(-k + j - i) * at(k + j))
        for i, wi in weights.items()
        for j, wj in weights.items()
    )
    assert_allclose(model.tendency(x), bracket / k**2 - x + 10, atol=1e-12)
    assert_allclose(model.adjoint(x, v), finite_difference_adjoint(model, x, v), atol=1e-4)


def test_the_examples_config_is_valid(monkeypatch):
    monkeypatch.chdir(EXAMPLE)
    plan = Plan(load([ROOT / "config.yaml", EXAMPLE / "config.yaml"]))
    targets.check(plan, [])
    assert plan.recipe("enkf", 0).model.options == {"size": 240, "k": 8, "forcing": 10}


def test_the_examples_script_tracks_its_truth():
    command = [sys.executable, EXAMPLE / "from_python.py"]
    assert float(subprocess.check_output(command, text=True).split()[-1]) < 0.4


def test_the_readmes_program_tracks_its_observations():
    names = run("README.md")
    misfit = names["result"].analysis[50:] - names["y"][50:]
    assert misfit.std() < 1.2  # the observations' own error is 1, and a lost filter has 4
    assert names["outlook"].forecast.shape[-1] == 40
