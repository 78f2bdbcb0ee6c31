"""`make test-slurm`: the workflow through profiles/slurm on a real SLURM."""

import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from parts import ROOT
from project import Project

CLUSTER = Path(__file__).with_name("slurm-cluster")
NEEDS = "apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2"


@pytest.fixture
def inside():
    """The prefix that runs a command against the cluster."""
    if os.geteuid() or not shutil.which("sbatch"):
        pytest.fail(f"This needs root, and SLURM: {NEEDS}", pytrace=False)
    with TemporaryDirectory(prefix="slurm") as state:
        os.chmod(state, 0o755)
        try:
            subprocess.run([CLUSTER, "start", state], check=True)
            yield [str(CLUSTER), "run", state]
        finally:
            subprocess.run([CLUSTER, "stop", state], check=True)


class OnCluster(Project):
    def __init__(self, folder, inside):
        super().__init__(folder)
        self.inside = inside

    def command(self, *arguments):
        return [*self.inside, *super().command(*arguments)]

    def jobs(self):
        fields = ("id", "state", "megabytes", "minutes", "partition", "account", "rule")
        squeue = [*self.inside, "squeue", "-h", "--states=all", "-o", "%i|%T|%m|%l|%P|%a|%k"]
        lines = subprocess.check_output(squeue, text=True).splitlines()
        return [dict(zip(fields, line.split("|"), strict=True)) for line in lines]

    def trainings(self):
        jobs = [job for job in self.jobs() if "autoencoder" in job["rule"]]
        return sorted(jobs, key=lambda job: int(job["id"]))


def test_the_cluster_survives_a_killed_job_and_gives_the_local_numbers(inside, tmp_path):
    local, cluster = (OnCluster(tmp_path / name, inside) for name in ("local", "on the cluster"))
    local.run()

    cluster.environment |= {"MFENKF_SLURM_PARTITION": "chosen", "MFENKF_SLURM_ACCOUNT": "lab"}
    with ThreadPoolExecutor() as pool:
        running = pool.submit(
            cluster.run,
            *("--profile", str(ROOT / "profiles/slurm"), "--slurm-status-command", "squeue"),
            *("--slurm-init-seconds-before-status-checks", "2", "--latency-wait", "5"),
            *("--seconds-between-status-checks", "2"),
        )
        while not running.done():
            if started := [job for job in cluster.trainings() if job["state"] == "RUNNING"]:
                subprocess.run(
                    [*inside, "scancel", "--full", "-s", "KILL", started[0]["id"]], check=True
                )
                break
            time.sleep(0.5)
        running.result()

    cluster.assert_same_numbers(local, "surrogates/autoencoder_r10.nc", "rom_dimension.nc")
    jobs = cluster.jobs()
    assert {(job["partition"], job["account"]) for job in jobs} == {("chosen", "lab")}
    assert sum("bundle" in job["rule"] for job in jobs) == 5
    assert not any("rule_cell" in job["rule"] for job in jobs)
    killed, retried = cluster.trainings()
    assert (killed["megabytes"], retried["megabytes"]) == ("1200M", "2400M")
    assert (killed["minutes"], retried["minutes"]) == ("15:00", "30:00")
