"""The workflow in bundles, under the SLURM profile, and as a module of another."""

import os
import subprocess
import sys

import yaml
from parts import ROOT
from project import TINY

SLURM = ROOT / "profiles/slurm"


def test_one_core_and_bundled_seeds_give_the_same_numbers(finished, empty):
    empty.run("--config", "bundle_seeds=true", "--cores", "1")
    empty.assert_same_numbers(finished, "surrogates/autoencoder_r10.nc", "rom_dimension.nc")

    before = empty.times()
    empty.configure(assimilation={"seeds": 3}, bundle_seeds=True)
    empty.run(empty.target("rom_dimension.nc"))
    assert before.items() < empty.times().items()

    (empty.results / empty.cells()[-1]).unlink()
    assert empty.pending(empty.target("rom_dimension.nc")) == {"cell": 1, "summary": 1}
    empty.configure(assimilation={"seeds": 3, "spinup": 5})
    assert empty.pending(empty.target("rom_dimension.nc"))["cell"] == 12


def test_bundles_can_be_forced_and_deleted(empty):
    empty.configure(bundle_seeds=True, experiments={"rom_dimension": {"algorithms": "enkf"}})
    summary = empty.target("rom_dimension.nc")
    empty.run(summary)
    for forced, remade in (("bundle", 2), ("cell", 2), (empty.target(empty.cells()[0]), 1)):
        before, gathered = empty.times(), os.path.getmtime(empty.folder / summary)
        empty.run(summary, "--forcerun", forced)
        assert len(empty.times().items() - before.items()) == remade
        assert os.path.getmtime(empty.folder / summary) > gathered
    empty.run(summary, "--delete-all-output")
    assert not [*empty.results.rglob("*.nc"), *empty.results.rglob("*.done")]


def local_rules(folder, *arguments):
    """Those that stay on the submitting host. A dry run does not tell them from the others."""
    listing = folder / "listing.smk"
    listing.write_text(f"include: {str(ROOT / 'Snakefile')!r}\nprint(*workflow._localrules)\n")
    command = [sys.executable, "-m", "snakemake", "-s", listing, "--list-rules", *arguments]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    names = printed.stdout.splitlines()[0].split()
    assert "claims" in names
    assert "bundle" not in names
    return names


def test_the_slurm_profile_needs_at_most_250_submissions_for_the_paper(empty):
    (empty.folder / "config.yaml").unlink()
    relative = os.path.relpath(SLURM, empty.folder)
    jobs = empty.pending("--profile", relative, "--directory", "out/side")
    local = local_rules(empty.folder)
    assert jobs["bundle"] == 4080 / 20
    assert sum(count for rule, count in jobs.items() if rule not in local) <= 250


def test_the_truths_of_another_model_are_submitted(tmp_path):
    assert "truth" not in local_rules(tmp_path, "--config", "model={options: {forcing: 10}}")


def test_the_slurm_profile_keeps_the_configs_choice_of_bundles(empty):
    empty.configure(bundle_seeds=False)
    assert empty.pending("--profile", str(SLURM))["cell"] == 10


PARENT = """
configfile: "mine.yaml"

module filtering:
    snakefile: {snakefile!r}
    config: config["filtering"]
    prefix: "below"

use rule * from filtering as da_*

rule copy:
    input: "below/results/tiny run/rom_dimension.nc"
    output: "copy.nc"
    shell: "cp {{input:q}} {{output:q}}"
"""


def test_it_runs_as_a_module(finished, tmp_path):
    settings = TINY | {"bundle_seeds": True}
    settings["experiments"] = {name: dict(part) for name, part in TINY["experiments"].items()}
    settings["experiments"]["rom_dimension"]["algorithms"] = ["mfenkf_pod"]
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"filtering": settings, "other": 1}))
    (tmp_path / "config.yaml").write_text("the: parent's own")
    (tmp_path / "Snakefile").write_text(PARENT.format(snakefile=str(ROOT / "Snakefile")))
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "copy.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = finished.load("rom_dimension.nc").rmse.sel(algorithm=["mfenkf_pod"])
    assert finished.load(tmp_path / "copy.nc").rmse.identical(expected)
