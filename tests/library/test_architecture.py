"""Imports point one way, and each stage's digest covers the code that it runs."""

import ast
import subprocess
import sys

import pytest

import mfenkf
from mfenkf.pipeline.planning.sources import PACKAGE, SOURCES, stage_files


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("models", {"models"}),
        ("surrogates", {"models", "surrogates"}),
        ("filters", {"models", "surrogates", "filters"}),
    ],
)
def test_array_code_knows_no_config_or_file(folder, allowed):
    ours = (name for path in PACKAGE.glob(f"{folder}/*.py") for name in imports(path))
    used = {name.split(".")[1] for name in ours if name.startswith("mfenkf.")}
    assert used <= allowed | {"arrays", "errors", "progress"}


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("mfenkf.pipeline.jobs.cells", "torch xarray scipy matplotlib pydantic yaml"),
        ("mfenkf.pipeline.planning.start", "torch xarray matplotlib netCDF4"),
        ("mfenkf.cli", "numpy snakemake"),
    ],
)
def test_entry_points_stay_light(module, heavy):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(heavy.split()) & set(loaded)


@pytest.mark.parametrize("stage", SOURCES)
def test_each_pattern_of_a_digest_names_files(stage):
    assert all(list(PACKAGE.glob(f"{pattern}.py")) for pattern in SOURCES[stage])


def test_all_science_is_in_some_digest():
    covered = {path for stage in SOURCES for path in stage_files(stage)}
    rooms = ("models", "surrogates", "training", "filters", "experiments", "reporting", "jobs")
    science = {path for room in rooms for path in (PACKAGE / room).rglob("[a-z]*.py")}
    plumbing = ("record", "running", "handover", "fork_server")
    assert science - covered == {PACKAGE / f"jobs/{name}.py" for name in plumbing}


def test_every_public_name_resolves():
    assert all(getattr(mfenkf, name) for name in mfenkf.__all__)
