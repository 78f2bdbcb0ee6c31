"""Configs and targets as people type them."""

from dataclasses import MISSING, asdict, fields, is_dataclass
from pathlib import Path

import pytest
import xarray as xr
from parts import ROOT

import mfenkf
from mfenkf.errors import ConfigError
from mfenkf.files.yaml_text import read_overrides
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import ModelSection

DEFAULTS = ROOT / "config.yaml"
CLEAN = """# größer
assimilation: {cycles: 1000}
experiments:
  ensemble_inflation:
    algorithms: [enkf]
    n_x: [8]
    alpha: [1.05, 1.1]
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, *wanted):
        file = tmp_path / "mine.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        config = load([DEFAULTS, file])
        targets.check(Plan(config), wanted)
        return config

    return read


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("1000", "1e3"),
        CLEAN.replace("1000", "'1000'"),
        CLEAN.replace("1000", "01000"),
        CLEAN.replace("1.05, 1.1", "1.10, 1.05, 1.1"),
        CLEAN.replace("1.05, 1.1", "1.05,1.1"),
        CLEAN.replace("[8]", "8"),
        CLEAN.replace("[enkf]", "EnKF"),
    ],
)
def test_a_config_as_people_save_it_reads_like_the_clean_one(read, saved):
    assert read(saved) == read(CLEAN)
    assert read(saved).assimilation.cycles == 1000


def mine(options):
    return f"variants: {{x: {{{options}}}}}\n" + grid("algorithms: x")


def grid(text, name="ensemble_inflation"):
    return f"experiments: {{{name}: {{{text}}}}}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("assimilation: {cycels: 5}", "assimilation.cycels: unknown key. Did you mean cycles?"),
        ("variants: {x: {base: enkf, raduis: 2}}", "Did you mean radius?"),
        ("assimilation: {cycles: many}", "assimilation.cycles = many: must be a valid integer"),
        ("assimilation: {seeds: true}", "assimilation.seeds = true"),
        ("assimilation: {seeds: 2.5}", "assimilation.seeds = 2.5"),
        ("assimilation: {seeds: [0, 1]}", "assimilation.seeds"),
        ("assimilation: {cycles: 1.000}", "thousands separator"),
        ("assimilation: {cycles: 100}", "spinup = 100: must be below assimilation.cycles (100)"),
        ("assimilation: 5", "assimilation = 5: must be a section with the keys cycles"),
        ("observations: {variance: nan}", "observations.variance = nan"),
        ("filter: {update: sqrt}", "filter.update = sqrt: must be 'perturbed' or 'deterministic'"),
        ("filter: {coarser_r: 21}", "coarser_r = [21]: must fall"),
        (grid("alpha: []"), "alpha = []: must hold at least one value"),
        (grid("alpha: [0.9]"), "alpha = 0.9: must be from 1 to 2"),
        (grid("alpha: 2.5"), "alpha = 2.5: must be from 1 to 2"),
        (grid("n_x: [1]"), "n_x = 1: must be greater than or equal to 2"),
        (grid("r: 41"), "r = 41: must be from 1 to the model's size (40)"),
        (grid("r: 4"), "r = 4: leaves an ancillary ensemble"),
        (grid("algorithms: [mfenkf_pdo]"), "Did you mean mfenkf_pod?"),
        (grid("alpha: [1,02]"), "1,02 looks like a decimal comma"),
        ("model: {options: {size: [0,5]}}", "0,5 looks like a decimal comma"),
        ("model: {options: {forcing: inf}}", "must be a finite number"),
        ("model: {options: {dt: 5}}", "try a smaller dt"),
        (grid("alpha: 1,05", "rom_dimension"), "1,05 looks like a decimal comma"),
        ("tuning: {radius: [2,5]}", "2,5 looks like a decimal comma"),
        ("observations:\n  variance: 0,5", "variance = 0,5: must be a number with a decimal point"),
        ("model:\n  options:\n    forcing: 8,5", "decimal point"),
        ("assimilation: {seeds: 1e9}", "but max_cells = 200000"),
        ("run: ../elsewhere", "run = ../elsewhere: must be a folder name"),
        ("run: ..", "must be a folder name"),
        ("run: Published", "only publishing writes results/published"),
        ("run: a;b $(c)", "must be a folder name"),
        ("variants: {../x: {base: enkf}}", "must be a letter and then"),
        ("variants: {enkf: {base: enkf}}", "one of the paper's algorithms"),
        ("variants: {x: {update: perturbed}}", "variants.x.base is missing"),
        ("variants: {x: {base: enkf, n_u: 5}}", "needs a multifidelity base"),
        (mine("base: mfenkf"), "needs at least one"),
        (mine("base: mfenkf_pod, surrogates: {kind: pod}"), "needs the base mfenkf"),
        (mine("base: mfenkf, surrogates: {kind: grid}"), "must be 'model', 'pod'"),
        (mine("base: mfenkf, surrogates: {kind: pod, n_uu: 3}"), "Did you mean n_u?"),
        (mine("base: mfenkf, surrogates: {kind: model}"), "needs n_u"),
        (mine("base: mfenkf, surrogates: [{kind: pod, r: 9}, {kind: pod}]"), "r must fall"),
        (mine("base: mfenkf_pod, control_weight: [1, 0.5]"), "one for each level"),
        (
            mine("base: mfenkf, n_u: 9, surrogates: {kind: model, options: {size: 20}}"),
            "both need a grid",
        ),
        ("model: {name: lorenz63}", "must be lorenz96 or ocean, unless model.file"),
        ("model: {file: none.py}", "model.file = none.py: must be a Python file that exists"),
        ("model: {options: {sise: 12}}", "unexpected keyword argument 'sise'"),
        ("run: a\nrun: b", "line 2: the key run appears twice"),
        ("run: a\n\tmodel: b", "line 2"),
        ("- run", "must hold lines of the form"),
        (CLEAN.encode("cp1252"), "line 1: not UTF-8 text"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(read, content, message):
    with pytest.raises(ConfigError) as refusal:
        read(content)
    assert message in str(refusal.value)
    assert len(str(refusal.value).splitlines()) <= 4


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("paper/cells/EnKF/r0/n8/a1.1/seed0.nc", "Did you mean enkf?"),
        ("paper/cells/enkf/r7/n8/a1.1/seed0.nc", "lie in r0"),
        ("paper/cells/mfenkf_pod/r41/n8/a1.1/seed0.nc", "r = 41"),
        ("paper/cells/mfenkf_pod/r0/n8/a1.1/seed0.nc", "r = 0"),
        ("paper/cells/enkf/r0/n1/a1.1/seed0.nc", "at least 2 members"),
        ("paper/cells/enkf/r0/n8/a1,1/seed0.nc", "decimal point"),
        ("paper/cells/enkf/r0/n8/a3/seed0.nc", "from 1 to 2"),
        ("paper/cells/enkf/r0/n8/a1.1/seed01.nc", "no leading zeros"),
        ("paper/surrogates/autoencoder_r50.nc", "r = 50"),
        (
            "paper/figures/rom_dimensions.png",
            "Did you mean results/paper/figures/rom_dimension.png",
        ),
        ("published/energy.nc", "targets lie in results/paper/"),
    ],
)
def test_a_bad_target_is_refused_with_its_cause(read, target, message):
    with pytest.raises(ConfigError) as refusal:
        read("", f"results/{target}")
    assert message in str(refusal.value)


def test_an_extension_must_suit_the_model_only_when_it_is_asked_for(read):
    smaller = "model: {options: {size: 30}}\nexperiments: {energy: {r: 7}, rom_dimension: {r: 7}}"
    read(smaller)
    for target in (
        "extensions",
        "tune",
        "figure_few_members",
        "results/paper/figures/few_members.png",
    ):
        with pytest.raises(ConfigError, match=r"few_members\.r = 35"):
            read(smaller, target)


def test_the_papers_file_alone_makes_the_paper(monkeypatch):
    whole = Plan(load([DEFAULTS]))
    monkeypatch.setattr("mfenkf.pipeline.schema.study_files", list)
    paper = Plan(load([DEFAULTS]))
    assert targets.check(paper, []) == 4080
    assert paper.products["all"] == whole.products["all"]
    assert paper.recipe("nl_mfenkf_nn", 28) == whole.recipe("nl_mfenkf_nn", 28)
    assert {"extensions", "tune", "ocean"} & paper.products.keys() == set()


@pytest.mark.parametrize(
    ("content", "target", "message"),
    [
        ("experiments: {loss_terms: null}", "loss_terms", "experiments.loss_terms is absent"),
        ("frontiers: {ocean: null}", "ocean", "frontiers.ocean is absent"),
        ("tuning: null", "tune", "tuning is absent"),
        ("experiments: {rom_dimension: null}", "verdicts", "needs experiments.rom_dimension"),
        ("experiments: {energy: null}", "results/paper/tables/energy.md", "makes no such file"),
    ],
)
def test_an_absent_section_is_not_run(read, content, target, message):
    config = read(content)
    assert read(Plan(config).saved_config()) == config
    with pytest.raises(ConfigError, match=message):
        read(content, target)


def test_the_config_and_the_library_train_alike():
    assert vars(load([DEFAULTS]).training) == asdict(mfenkf.TrainingSettings())


def test_a_default_in_the_schema_is_the_one_in_the_config():
    def differences(section):
        for field in fields(section):
            value = getattr(section, field.name)
            if is_dataclass(value):
                yield from differences(value)
            elif (field.default, field.default_factory) != (MISSING, MISSING):
                yield from {field.name} & section.plain().keys()

    assert list(differences(load([DEFAULTS]))) == []


def test_typed_settings_survive_their_json():
    plan = Plan(load([DEFAULTS]))
    for algorithm in plan.algorithms:
        recipe = plan.recipe(algorithm, 28)
        assert Recipe.restore(recipe.json()) == recipe


@pytest.mark.parametrize(
    ("signature", "given", "expected"),
    [
        ("value", "8.0", 8.0),
        ("value=8", "8.", 8.0),
        ("value", "8", 8),
        ("value", "1e3", 1000),
        ("value", "[1.0, 2]", [1.0, 2]),
        ("value=8.0", "8", 8.0),
        ("value: float", "1e1", 10.0),
        ("value: int", "40.0", 40),
    ],
)
def test_a_models_argument_has_the_type_that_it_spells_or_needs(read, signature, given, expected):
    Path("m.py").write_text(
        f"import mfenkf\ndef build({signature}):\n"
        f"    assert repr(value) == '{expected}', value\n    return mfenkf.lorenz96()\n"
    )
    config = read(f"model: {{file: m.py, name: build, options: {{value: {given}}}}}")
    assert load_model(ModelSection.restore(config.model.json())).size == 40


def test_a_saved_config_reads_back(read):
    config = read(CLEAN)
    assert read(Plan(config).saved_config()) == config
    changed = load([DEFAULTS, Path("mine.yaml")], {"filter": {"control_weight": 0.3}})
    assert changed.variants["nl_kalman"].control_weight == 0.3


def test_overrides_are_read_as_typed():
    assert load([DEFAULTS], read_overrides(["run=1.10"])).run == "1.10"
    for entry, message in (("tuning={alpha: [1,02]}", "decimal comma"), ("a.b=1", "KEY=VALUE")):
        with pytest.raises(ConfigError, match=message):
            read_overrides([entry])


def test_a_models_options_have_the_types_that_they_spell():
    typed = read_overrides(["model={name: mine, options: {a: no, b: '007', c: 1e3, d: [0.5, x]}}"])
    assert load([DEFAULTS], typed).model.options == {
        "a": False,
        "b": "007",
        "c": 1000,
        "d": [0.5, "x"],
    }
    assert load([DEFAULTS], {"model": {"name": "Lorenz96"}}).model.options["size"] == 40


def test_a_table_of_inflations_must_fit_the_algorithms_unless_it_is_being_tuned(read):
    with pytest.raises(ConfigError, match="Did you mean local_denkf"):
        read(grid("alpha: {local_denfk: 1.3}", "few_members"), "extensions")
    another = grid("algorithms: mfenkf_pod, alpha: {enkf: 1.1}", "few_members")
    read(another, "tune")
    with pytest.raises(ConfigError, match="needs a value for mfenkf_pod"):
        read(another, "extensions")


def test_the_config_holds_the_published_tuning():
    published = ROOT / "results/published"
    assert load([DEFAULTS, published / "tuning.yaml"]) == load([DEFAULTS])
    used, tuning = (xr.load_dataset(published / name) for name in ("few_members.nc", "tuning.nc"))
    assert (used.alpha == tuning.alpha.isel(candidate=tuning.best)).all()
