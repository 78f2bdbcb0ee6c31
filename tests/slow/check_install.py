"""`make test-install`: a new environment, and a folder far from the clone."""

import re
import shutil
import subprocess
import sys
import venv

import pytest
from parts import ROOT
from project import PRODUCTS, Project


def run(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_runs_the_workflow(source, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
        packages = [f"{wheel}[examples]" for wheel in tmp_path.glob("dist/*.whl")]
    else:
        packages = [f"git+{ROOT.as_uri()}", "iris-sample-data"]  # old pip takes no extras there
    venv.create(tmp_path / "new environment", with_pip=True)
    tools = tmp_path / "new environment/bin"
    pins = ROOT / "envs/requirements.txt"
    torch = re.findall(r"^torch==.*", pins.read_text(), re.MULTILINE)
    run(tools / "pip", "install", "--quiet", *torch, *packages)

    folder = tmp_path / "my work"
    folder.mkdir()
    assert "reproduce" in run(tools / "mfenkf", "--help")
    run(tools / "mfenkf", "init", cwd=folder)
    plan = run(tools / "mfenkf", "reproduce", "--cores", 2, "--dry-run", cwd=folder)
    assert plan.count("rule cell:") == 4080

    run(tools / "mfenkf", "new", "a case", cwd=folder)
    assert "360 assimilated" in run(tools / "mfenkf", "assimilate", cwd=folder / "a case")
    assert all((folder / "a case" / name).exists() for name in ("analysis.nc", "diagnostics.png"))
    script = shutil.copy(ROOT / "examples/sea_surface_temperature/run.py", folder)
    errors = dict(re.findall(r"(.*): RMS error (\S+)", run(tools / "python", script, cwd=folder)))
    assert float(errors["Filter"]) < 0.6 * float(errors["Climatology"])

    if source == "wheel":
        run(tools / "mfenkf", "reproduce", "--quick", "--cores", 2, cwd=folder)
        results = folder / "results/quick"
    else:
        project = Project(folder)
        project.configure()
        run(tools / "mfenkf", "reproduce", "--cores", 2, cwd=folder)
        results = project.results
    assert all((results / name).exists() for name in PRODUCTS["all"])
