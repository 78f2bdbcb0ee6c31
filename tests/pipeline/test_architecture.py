"""Entry points stay light, and each stage's digest sees the code that it runs and nothing else."""

import re
import subprocess
import sys
from collections import defaultdict

import pytest
from parts import ROOT

import mfenkf
from mfenkf.pipeline.planning.sources import PACKAGE, _code, model_files, stage_files
from mfenkf.settings.digests import user_digest

JOBS = PACKAGE / "pipeline/jobs"


def imported_by(module):
    code = f"import sys, {module}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("mfenkf.pipeline.jobs.cells", "torch xarray scipy matplotlib pydantic yaml numba pandas"),
        ("mfenkf.pipeline.jobs.cells", "cf_units mfenkf.tables.calendars"),
        ("mfenkf.pipeline.planning.host", "torch xarray matplotlib netCDF4 numba"),
        ("mfenkf.cli", "numpy snakemake"),
    ],
)
def test_entry_points_stay_light(module, heavy):
    assert not set(heavy.split()) & imported_by(module)


@pytest.mark.parametrize("job", ["cells", "snapshots", "summary"])
def test_a_digest_covers_all_that_python_imports(job):
    names = (name.split(".") for name in imported_by(f"mfenkf.pipeline.jobs.{job}"))
    files = {PACKAGE.parent.joinpath(*name).with_suffix(".py") for name in names}
    ours = {file for file in files if file.is_file() and file.is_relative_to(PACKAGE)}
    assert JOBS / f"{job}.py" in ours
    assert ours <= set(stage_files(job))


@pytest.mark.parametrize(
    ("job", "foreign"),
    [
        *((job, "filters") for job in ("snapshots", "pod", "autoencoder", "truth", "summary")),
        *((job, "config/recipe.py") for job in ("snapshots", "pod", "autoencoder", "truth")),
        *(("cells", room) for room in ("reporting", "experiments", "planning")),
    ],
)
def test_a_stage_does_not_depend_on_foreign_code(job, foreign):
    assert not [
        file for file in stage_files(job) if f"/{foreign}/" in f"/{file.relative_to(PACKAGE)}/"
    ]


def test_cells_read_networks_and_do_not_depend_on_their_training():
    training = {file.name for file in stage_files("cells") if file.parent.name == "training"}
    assert training == {"__init__.py", "loading.py"}


@pytest.mark.parametrize(
    ("edited", "same"),
    [
        ('"""A module."""\ndef f(x):\n    """Double."""\n    return 2*x  # twice\n', True),
        ("def f(\r\n  x,\r\n):\r\n\r\n  return (2 * x)\r\n", True),
        ("def f(x):\n    return 2.0 * x\n", False),
        ("def f(x):\n    x += 1\n    return 2 * x\n", False),
    ],
)
def test_only_code_counts(tmp_path, edited, same):
    (tmp_path / "before.py").write_text("def f(x):\n    return 2 * x\n")
    (tmp_path / "after.py").write_text(edited)
    assert (_code(tmp_path / "before.py") == _code(tmp_path / "after.py")) == same


@pytest.mark.parametrize(
    "statement",
    [
        "import parts_of_mine.deep",
        "from parts_of_mine import deep",
        "import between",
        "importlib.import_module('between')",
    ],
)
def test_a_users_digest_sees_what_a_function_imports(tmp_path, statement):
    (tmp_path / "parts_of_mine").mkdir()
    (tmp_path / "model.py").write_text(f"def tendency():\n    {statement}\n")
    (tmp_path / "between.py").write_text("from parts_of_mine.deep import x\n")
    (tmp_path / "parts_of_mine/deep.py").write_text("from . import x")
    digests = []
    for file, text in (
        ("parts_of_mine/__init__.py", "x = 1"),
        ("other.py", "x = 2"),
        ("parts_of_mine/deep.py", "x = 3"),
    ):
        (tmp_path / file).write_text(text)
        digests.append(user_digest(tmp_path / "model.py"))
    assert digests[0] == digests[1] != digests[2]


def test_a_class_name_has_one_meaning():
    homes = defaultdict(list)
    for file in PACKAGE.rglob("*.py"):
        for name in re.findall(r"^class ([A-Z]\w*)", file.read_text(), re.MULTILINE):
            homes[name].append(str(file.relative_to(PACKAGE)))
    assert homes["EnKF"] == ["filters/enkf.py"]
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


def test_no_advice_looks_for_this_package_on_pypi():
    texts = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.md")]
    texts += [*PACKAGE.rglob("*.py"), *ROOT.glob("examples/**/*.py")]
    by_name = re.compile(r"""pip install ['"]?mfenkf(?![\w\[\],]* @)""")
    assert [file for file in texts if by_name.search(file.read_text())] == []


def test_every_public_name_resolves():
    assert all(getattr(mfenkf, name) for name in mfenkf.__all__)


@pytest.mark.parametrize(
    ("name", "text", "used"),
    [
        ("Lorenz96", None, {"lorenz96"}),
        ("ocean", None, {"ocean", "ocean_kernel"}),
        ("model", "def model(): ...", set()),
        ("model", "import mfenkf\nmodel = mfenkf.lorenz96", {"lorenz96"}),
    ],
)
def test_a_digest_holds_only_the_model_that_its_job_uses(tmp_path, name, text, used):
    file = None
    if text:
        file = str(tmp_path / "mine.py")
        (tmp_path / "mine.py").write_text(text)
    for job in ("cells", "truth", "snapshots", "autoencoder", "tuning"):
        files = [*stage_files(job), *model_files(name, file)]
        assert {each.stem for each in files} & {"lorenz96", "ocean", "ocean_kernel"} == used
