import os
import re
import shlex
import shutil
import sys

import pytest
import xarray as xr

from tests.project import SMALL, Project, in_private_namespaces, unavailable
from tests.running.slurm_cluster import PROGRAMS, SEARCH_PATH, slurm, start_cluster, wait_for

SITE_PROFILE = """
jobs: 3
retries: 1
default-resources: {slurm_partition: site, slurm_account: physics}
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
"""


def run_on_a_cluster(folder):
    start_cluster(folder / "slurm")
    project = Project(folder / "l'étude 1", SMALL | {"results": "{results} $x"})
    (folder / "site").mkdir()
    (folder / "site/config.yaml").write_text(SITE_PROFILE)
    os.environ["SNAKEMAKE_PROFILE"] = str(folder / "site")
    assert "raise batch_seconds" in project.pqcore("run", "--slurm", "--slurm-array-jobs", "all", status=2)
    with (folder / "run.log").open("w") as log:
        process = project.start("run", "--slurm", stdout=log)

    def running():
        assert process.poll() is None, (folder / "run.log").read_text()
        return slurm("squeue", "-h", "-t", "RUNNING", "-o", "%i")

    slurm("scancel", wait_for(running, "a running job"))
    config = project.config
    project.write_config({"sizes": "edited while the jobs run"})
    assert process.wait(400) == 0, (folder / "run.log").read_text()
    project.write_config(config)
    (folder / "jobs.txt").write_text(slurm("squeue", "-h", "-t", "all", "-S", "i", "-o", "%T %k %m %l %C %P %a"))


@pytest.mark.slow
def test_a_cluster_run_follows_its_site_waits_for_room_and_retries_a_cancelled_job(tmp_path, small):
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=SEARCH_PATH)]:
        unavailable(f"SLURM is not installed (no {', '.join(missing)})")
    if os.geteuid() or not os.path.isdir("/etc/slurm"):
        unavailable("starting a private SLURM needs root and the folder /etc/slurm")
    if shlex.quote(sys.executable) != sys.executable:
        pytest.skip("Snakemake cannot submit jobs from a Python whose path needs quotes")
    finished = in_private_namespaces(run_on_a_cluster, tmp_path, "--net", "--pid", "--kill-child", "--mount-proc")
    assert finished.returncode == 0, finished.stderr

    project = Project(tmp_path / "l'étude 1")
    xr.testing.assert_identical(project.open(), small.open())
    jobs = [line.split() for line in (tmp_path / "jobs.txt").read_text().splitlines()]
    steps = [re.match(r"rule_(\w+?)_batch", job[1])[1] for job in jobs]
    assert sorted(steps) == ["checks", "meq", "meq", "pq", "rq"]  # the small rules ran locally
    assert [job[0] for job in jobs] == ["CANCELLED"] + ["COMPLETED"] * 4
    (memory, minutes), (more_memory, more_minutes) = ((int(job[2][:-1]), int(job[3][:-3])) for job in jobs[:2])
    assert (more_memory, more_minutes) == (2 * memory, 2 * minutes)
    assert {tuple(job[4:]) for job in jobs} == {("1", "site", "physics")}
    assert (tmp_path / "slurm/daemons.log").read_text().count("queue limit reached") >= 2
    assert (tmp_path / "run.log").read_text().count("A job failed") == 1
    assert "Provided remote nodes: 3" in max(project.folder.glob(".snakemake/log/*")).read_text()


def test_a_python_path_that_the_cluster_cannot_run_is_refused(command, monkeypatch):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    monkeypatch.setattr(sys, "executable", "my env/python")
    assert "does not quote the path of Python" in command("run", "--slurm", status=2)
