"""The real executor plugins on mock schedulers."""

import os
import re
import shlex
import signal
import subprocess
import sys

import pytest

from pqcore.running import slurm_queue
from tests.project import CHECKOUT, SMALL, Project, wait_until
from tests.running.mock_slurm import ARGUMENTS, MockSlurm

_NEEDS_QUOTES = shlex.quote(sys.executable) != sys.executable
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(_NEEDS_QUOTES, reason="Snakemake cannot submit from a path that needs quotes"),
]


def refusal(limit):
    return f"sbatch: error: {limit}\nsbatch: error: Batch job submission failed: Job violates accounting/QOS policy"


@pytest.fixture
def slurm(tmp_path):
    return MockSlurm(tmp_path / "slurm")


def start(project, slurm, *arguments):
    with (project.folder / "output").open("w") as output:
        return project.start("run", *ARGUMENTS, *arguments, env=slurm.environment, stdout=output)


def output_of(project):
    return (project.folder / "output").read_text()


ELSEWHERE = ["--default-resources", "slurm_cluster=far"]


@pytest.mark.parametrize(
    ("send", "number", "where"),
    [(os.killpg, signal.SIGINT, []), (os.kill, signal.SIGINT, ELSEWHERE), (os.kill, signal.SIGTERM, [])],
)
def test_a_signal_while_waiting_for_room_cancels_and_submits_nothing_more(tmp_path, slurm, send, number, where):
    project = Project(tmp_path / "study", SMALL | {"couplings": [1, 2, 3, 4, 5, 6, 7, 8], "batch_seconds": 0})
    slurm.hold()
    slurm.refuse(refusal("QOSMaxSubmitJobPerUserLimit"), after=2)
    process = start(project, slurm, "meq", "--slurm-init-seconds-before-status-checks", 500, *where)
    wait_until(lambda: len(slurm.calls()) >= 4, process)
    send(process.pid, number)
    wait_until(lambda: "CANCELLED" in "".join(slurm.states()), process)
    slurm.accept()
    assert process.wait(60) == 128 + number, output_of(project)
    assert slurm.states() == ["CANCELLED"] * 2
    (by_name,) = [call for call in slurm.calls("scancel") if "--name" in call]
    assert ("--clusters=far" in by_name) == bool(where)
    assert "interrupted" in output_of(project).splitlines()[-1] and "A job failed" not in output_of(project)


@pytest.mark.parametrize(
    "limit", ["AssocMaxSubmitJobLimit", "MaxSubmitJobsPerAccount", "job queue full", "MaxJobCount limit reached"]
)
def test_a_refusal_is_shown_at_once_and_uses_no_retry(tmp_path, slurm, limit):
    project = Project(tmp_path / "study", SMALL)
    slurm.refuse(refusal(limit))
    process = start(project, slurm, "meq", "--retries", 0)
    wait_until(lambda: len(slurm.calls()) == 2, process)
    assert all(words in output_of(project) for words in (limit, "Waiting for room", "slurm_account"))
    slurm.accept()
    assert process.wait(120) == 0 and project.tables("meq"), output_of(project)
    assert output_of(project).count(limit) == 1


IMPATIENT = """
import sys
from pqcore.commands.main import main
from pqcore.running import slurm_queue
slurm_queue.PATIENCE_MINUTES = 0.02
sys.exit(main(sys.argv[1:]))
"""


def test_sigterm_ends_the_wait_for_room(tmp_path, slurm):
    project = Project(tmp_path / "study", SMALL)
    slurm.refuse(refusal("QOSMaxSubmitJobPerUserLimit"))
    process = start(project, slurm, "meq")
    wait_until(slurm.calls, process)
    process.terminate()
    assert process.wait(60) == 143 and slurm.states() == []


def test_a_limit_that_never_lifts_ends_the_run(tmp_path, slurm):
    project = Project(tmp_path / "study", SMALL)
    slurm.refuse(refusal("AssocMaxSubmitJobLimit"))
    command = [sys.executable, "-c", IMPATIENT, "run", "meq", *map(str, ARGUMENTS), *ELSEWHERE]
    done = subprocess.run(
        command, cwd=project.folder, env=slurm.environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 1 and "A job failed" in done.stderr
    assert len(slurm.calls()) == 4  # it waits once, not again for each attempt
    assert any("--noheader" in call and "--clusters=far" in call for call in slurm.calls("squeue"))


def test_the_users_jobs_are_looked_for_on_the_cluster_that_they_went_to(slurm, monkeypatch):
    for name in ("PATH", "MOCK_SLURM"):
        monkeypatch.setenv(name, slurm.environment[name])
    assert not slurm_queue._user_has_jobs("far")  # though squeue prints a heading
    slurm.hold()
    subprocess.run(["sbatch", "--clusters", "far"], check=True)
    assert slurm_queue._user_has_jobs("far") and not slurm_queue._user_has_jobs("")


def test_a_sites_memory_per_cpu_does_not_override_ours(tmp_path, slurm):
    project = Project(tmp_path / "study", SMALL)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text("default-resources: {mem_mb_per_cpu: 1800}")
    slurm.environment["SNAKEMAKE_PROFILE"] = str(tmp_path / "site")
    slurm.refuse("sbatch: error: Invalid partition")
    assert start(project, slurm, "meq").wait(120) == 1 and "Waiting" not in output_of(project)
    first, second, third = (int(re.search(r"--mem-per-cpu (\d+)", call)[1]) for call in slurm.calls())
    assert first != 1800 and (second, third) == (2 * first, 3 * first)
    slurm.accept()
    assert start(project, slurm, "meq").wait(120) == 0 and project.tables("meq")


# The scheduler kills the first job before it can leave any trace.
PBS = {
    "qsub": """eval script=\\${$#}; id=$(($(ls job-* 2>/dev/null | wc -l) + 1)); echo "$id"
if [ "$id" = 1 ]; then printf 'job_state = F\\nExit_status = 271\\n' >job-1; exit; fi
echo 'job_state = R' >"job-$id"
(sh "$script"; printf 'job_state = F\\nExit_status = %s\\n' $? >"job-$id") >/dev/null 2>&1 &""",
    "qstat": 'eval id=\\${$#}; sed "s/^/    /" "job-$id"',
}


def test_the_manuals_command_for_another_scheduler_retries_a_killed_job(tmp_path):
    project = Project(tmp_path, SMALL | {"parameters": {"h": [0, 0.1, 0.2]}})
    manual = (CHECKOUT / "docs/running.md").read_text()
    (tmp_path / "pbs-status.sh").write_text(re.search(r"`pbs-status.sh`:\s+```sh\n(.*?)```", manual, re.DOTALL)[1])
    command = re.search(r"^pqcore run --executor cluster-generic.*?[^\\]$", manual, re.DOTALL | re.MULTILINE)[0]
    (tmp_path / "bin").mkdir()
    for name, script in PBS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    arguments = shlex.split(command.replace("\\\n", " "))[2:]
    environment = os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    output = project.pqcore("run", "meq", *arguments, "--seconds-between-status-checks", 1, env=environment)
    assert output.count("A job failed") == 1 and "warning" not in output
    assert len(project.tables("meq")) == 2 and len(list(tmp_path.glob("job-*"))) == 2


GENERIC = ["--executor", "cluster-generic", "--jobs", 2, "--cluster-generic-submit-cmd", "sh"]
GENERIC += ["--seconds-between-status-checks", 1]


def test_a_group_may_not_hold_a_rule_with_one_that_it_reads(tmp_path):
    project = Project(tmp_path, SMALL | {"batch_seconds": 0, "couplings": [1, 2]})
    output = project.pqcore("run", *GENERIC, "--groups", "meq_batch=g", "pq_batch=g", status=2)
    assert "meq_batch and pq_batch" in output and not project.tables()
    output = project.pqcore("run", "meq", *GENERIC, "--groups", "meq_batch=g", "--group-components", "g=2")
    assert len(project.tables("meq")) == 2 and "wait forever" in output
