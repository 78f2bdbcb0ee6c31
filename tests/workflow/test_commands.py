"""The mfenkf command, and publishing."""

import json
import subprocess
import sys

import pytest
from parts import ROOT
from project import PLAN, PRODUCTS, job_counts

import mfenkf
from mfenkf.cli import main
from mfenkf.pipeline import publishing
from mfenkf.settings.installation import study_files
from mfenkf.settings.validation import layered


def mfenkf_command(folder, *arguments):
    code = "from mfenkf.cli import main; main()"
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_version(tmp_path):
    assert mfenkf_command(tmp_path, "--version").stdout.split() == ["mfenkf", mfenkf.__version__]


def test_init_writes_the_config_and_never_replaces_one(tmp_path):
    assert mfenkf_command(tmp_path, "init", "--paper").returncode == 0
    assert (tmp_path / "config.yaml").read_text() == (ROOT / "config.yaml").read_text()
    (tmp_path / "config.yaml").write_text("run: mine")
    assert "exists already" in mfenkf_command(tmp_path, "init").stderr
    assert (tmp_path / "config.yaml").read_text() == "run: mine"


def test_init_joins_the_studies_to_the_paper(tmp_path):
    assert (
        "--configfile 'my config.yaml'" in mfenkf_command(tmp_path, "init", "my config.yaml").stdout
    )
    parts = layered([ROOT / "config.yaml", *study_files()], {})
    assert layered([tmp_path / "my config.yaml"], {}) == parts


def test_reproduce_takes_utf16_and_passes_other_arguments_on(tmp_path):
    (tmp_path / "mine.yaml").write_text("run: mine\r\n", encoding="utf-16")
    done = mfenkf_command(tmp_path, "reproduce", "--quick", "--configfile", "mine.yaml", "-n")
    assert "results/mine/cells/mfenkf_pod/r14/n32/a1.05/seed2.nc" in done.stdout
    assert "seed3" not in done.stdout
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    "between", [["--cores", "1"], ["--profile", "none"], ["--configfile=config.yaml"], ["--"]]
)
def test_an_option_still_ends_the_list_before_it(finished, between):
    target = finished.target("surrogates/pod.nc")
    done = mfenkf_command(finished.folder, "reproduce", "-n", "--forcerun", "pod", *between, target)
    assert job_counts(done.stdout) == {"pod": 1}


def test_only_a_folder_with_a_profile_hides_the_built_in_one(tmp_path, monkeypatch):
    def profile():
        monkeypatch.setattr("os.execv", lambda _, command: sys.exit(command))
        with pytest.raises(SystemExit) as stopped:
            main(["reproduce", "--profile", "slurm"])
        command = stopped.value.code
        return command[command.index("--profile") + 1]

    monkeypatch.chdir(tmp_path)
    (tmp_path / "slurm").mkdir()
    assert profile() == str(ROOT / "profiles/slurm")
    (tmp_path / "slurm/config.v8+.yaml").write_text("jobs: 3")
    assert profile() == "slurm"


def test_on_windows_the_workflow_names_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SystemExit, match="WSL"):
        main(["reproduce"])


def test_publishing_copies_the_results_without_the_cells(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    published = project.folder / "results/published"
    published.mkdir()
    (published / "provenance.json").write_text('{"tune": {"commit": "older"}}')
    publishing.publish(PLAN, ["all"], "newer")
    names = {str(path.relative_to(published)) for path in published.rglob("*.*")}
    assert names == {
        *PRODUCTS["all"],
        "surrogates/pod.nc",
        "surrogates/autoencoder_r10.nc",
        "provenance.json",
    }
    provenance = json.loads((published / "provenance.json").read_text())
    assert {key: each["commit"] for key, each in provenance.items()} == {
        "tune": "older",
        "all": "newer",
    }


def test_an_unfinished_run_is_not_published(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mfenkf_command(tmp_path, "init")
    with pytest.raises(publishing.UserError, match="unfinished"):
        publishing.main()


def test_a_target_may_follow_a_config_file(tmp_path):
    (tmp_path / "mine.yaml").write_text("run: mine\n")
    words = "reproduce", "--dry-run", "--configfile", "mine.yaml", "results/mine/surrogates/pod.nc"
    assert job_counts(mfenkf_command(tmp_path, *words).stdout) == {"snapshots": 1, "pod": 1}
