"""pqcore as a Snakemake workflow: file targets, modules, graphs, flags and other executors."""

import re
import shutil
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pqcore.steps.registry import DERIVED_STEPS
from tests.project import CHECKOUT, SMALL, Project


def own_workflow(project, *arguments, **options):
    return project.pqcore("--cores", 2, *arguments, module="snakemake", **options)


def test_a_file_target_is_never_stale(project):
    project.change(couplings=["critical", 0.8, 1.0, 1.2])
    shutil.rmtree(project.folder / ".snakemake")
    assert "Gathering the summary" in project.pqcore("run", "-n", "results/summary.nc")
    assert project.points_in(project.run("results/summary.nc")) == {step: {(12, 1.0)} for step in ("meq", "pq")}
    assert "checks have not run" in project.output
    assert xr.load_dataset(project.results / "summary.nc").binder.count() == 4
    assert project.run("results/summary.nc", "results/study.json") == set()


def test_the_example_of_a_module_with_a_rule_of_ones_own(tmp_path):
    project = Project(shutil.copytree(CHECKOUT / "examples/own_rule", tmp_path / "mine"), {"not": "pqcore's"})
    assert "pq_meq_batch" in own_workflow(project)
    assert "Nothing to be done" in own_workflow(project)
    made = project.made_by(own_workflow, project, "--config", "couplings=[0.9,1.0,1.1,2.0]")
    assert project.points_in(made)["pq"] == {(32, 2.0), (64, 2.0)}
    table = pd.read_csv(project.folder / "binder.csv", index_col="j")
    assert table["64"].values == pytest.approx(project.open().binder.sel(N0=64).values) and len(table) == 4


TWO_STUDIES = """
import pqcore
onstart:
    print("my own hook")
module first:
    snakefile:
        pqcore.snakefile()
    config:
        {"results": "a", "sizes": 5, "couplings": 1, "scaling": False, "report": False}
module second:
    snakefile:
        pqcore.snakefile()
    config:
        {"results": "b", "sizes": 6, "couplings": "critical", "scaling": False, "report": False}
use rule * from first as first_*
use rule * from second as second_*
use rule meq_batch from second as second_meq_batch with:
    priority: 50
rule both:
    default_target: True
    input: "a/summary.nc", "b/summary.nc"
"""


@pytest.mark.slow
def test_two_modules_on_another_scheduler(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "Snakefile").write_text(TWO_STUDIES)
    output = own_workflow(
        project,
        "--executor",
        "cluster-generic",
        "--jobs",
        2,
        "--cluster-generic-submit-cmd",
        "sh",
        "--seconds-between-status-checks",
        1,
        cold=True,
    )
    assert "my own hook" in output and "Provided remote nodes" in output
    assert [xr.load_dataset(tmp_path / name / "summary.nc").N0.item() for name in "ab"] == [5, 6]


@pytest.mark.slow
def test_the_cluster_generic_executor(tmp_path, small):
    project = Project(tmp_path, SMALL)
    (tmp_path / "submit").write_text('echo "$1 $2" >>requests\nsh "$3" >/dev/null 2>&1 &\necho $!\n')
    submit = ["--cluster-generic-submit-cmd", "sh submit {resources.mem_mb} {resources.runtime}"]
    project.run("--executor", "cluster-generic", "--jobs", 4, *submit, "--seconds-between-status-checks", 1)
    xr.testing.assert_identical(project.open(), small.open())
    megabytes, minutes = np.loadtxt(tmp_path / "requests", ndmin=2).T
    logs = [text for path, text in project.logs().items() if path.parent.name != "logs"]  # of the jobs of tables
    used = np.array([re.search(r"Done in (\S+) s, peak memory (\S+) MB", text).groups() for text in logs], dtype=float)
    assert len(used) == len(megabytes) == 4
    assert used[:, 1].max() < megabytes.min() and used[:, 0].max() < 60 * minutes.min()


@pytest.mark.slow
def test_a_cluster_job_gets_nothing_that_grows_with_the_study(tmp_path):
    lengths = []
    for count in (2, 3000):
        project = Project(tmp_path / str(count), SMALL | {"couplings": {"start": 0, "stop": 1, "num": count}})
        (project.folder / "submit").write_text('cp "$1" script\nexit 1\n')
        cluster = [
            "--executor",
            "cluster-generic",
            "--jobs",
            1,
            "--cluster-generic-submit-cmd",
            "sh submit",
            "--retries",
            0,
        ]
        project.pqcore("run", "meq", *cluster, "--config", "batch_seconds=0.05", status=1)
        lengths.append(len(re.search(r"PQCORE_RUN_\w+=\S+", (project.folder / "script").read_text())[0]))
    # The job needs neither the config nor the other jobs' descriptions.
    (project.folder / "config.yaml").unlink()
    name = re.search(r"meq_batch:job=(\w+)", (project.folder / "script").read_text())[1]
    for path in project.folder.glob("results/.run/jobs*/*"):
        if name not in path.name:
            path.unlink()
    script = re.sub(r"--wait-for-files '\S+'", "", (project.folder / "script").read_text())
    subprocess.run(["sh", "-c", script], capture_output=True)
    assert list(project.folder.glob("results/tables/meq/*/*.nc")) and lengths[0] == lengths[1]


def test_the_rule_graph_of_a_finished_study_has_the_whole_chain(full, tmp_path):
    graph = full.copy_to(tmp_path / "copy").pqcore("run", "archive", "--rulegraph")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[first], names[second]) for first, second in re.findall(r"(\d+) -> (\d+)", graph)}
    chain = ["critical", "meq_batch", "pq_batch", "summary", "scaling", "collect_checks", "checks", "archive"]
    assert edges >= {*pairwise(chain), ("meq_batch", "rq_batch"), ("rq_batch", "checks_batch")}
    # Each rule reads all that its step declares.
    step_of = {"checks": "verdict"} | {name: name.removesuffix("_batch") for name in names.values() if name != "checks"}
    switched_off = {"observables", "observable_figures", "peak_search"}
    for name in DERIVED_STEPS.keys() - switched_off:
        read = {step_of[first] for first, second in edges if step_of[second] == name}
        assert read == set(DERIVED_STEPS[name].reads) - switched_off


def test_touch_and_delete_all_output_claim_nothing(project):
    assert "Nothing to be done" in project.snakemake("--touch")
    project.change(couplings=[2.0])
    before = project.snapshot()
    for run in (project.snakemake, lambda *arguments, status: project.pqcore("run", *arguments, status=status)):
        assert "--touch cannot" in run("--touch", status=2)
        assert "remove that folder" in run("--delete-all-output", status=2)
    assert project.snapshot() == before


def test_a_profile_that_asks_for_conda_changes_nothing(project):
    project.change(couplings=[2.0])
    assert "meq" in project.points_in(project.run("meq", "--sdm", "conda"))


LITTLE_MEMORY = """
import sys
from pqcore.commands.main import main
from pqcore.store import memory
memory._cgroup_limits = lambda: [int(sys.argv[1])]
sys.exit(main(["run", "pq", "rq", "--cores", "4", "--snakemake-output"]))
"""


def test_local_jobs_keep_within_the_memory_of_a_container(tmp_path):
    Project(tmp_path, SMALL)

    def run(limit):
        return subprocess.run(
            [sys.executable, "-c", LITTLE_MEMORY, str(limit)], cwd=tmp_path, capture_output=True, text=True
        )

    assert "this machine or container has 300 MB" in run(300 * 10**6).stderr
    events = re.findall(r"^(Job \d+: Computing|Finished jobid)", run(900 * 10**6).stderr, re.MULTILINE)
    assert sum(event.startswith("Job") for event in events) == 3
    assert not any(first.startswith("Job") and second.startswith("Job") for first, second in pairwise(events))


BEHIND_A_CHECKPOINT = """
import pqcore
module pq:
    snakefile: pqcore.snakefile()
    config: {config}
use rule * from pq as pq_*
checkpoint decide:
    output: "decision.txt"
    shell: "echo results/summary.nc >{{output}}"
rule mine:
    default_target: True
    input: lambda _: Path(checkpoints.decide.get().output[0]).read_text().split()
    output: "copy.nc"
    shell: "cp {{input}} {{output}}"
"""


def test_a_module_behind_a_checkpoint(tmp_path, small):
    project = Project(tmp_path)
    (tmp_path / "Snakefile").write_text(BEHIND_A_CHECKPOINT.format(config=SMALL))
    project.pqcore("--cores", 2, module="snakemake")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "copy.nc"), xr.load_dataset(small.results / "summary.nc"))

    (tmp_path / "decision.txt").unlink()
    (tmp_path / "Snakefile").write_text(BEHIND_A_CHECKPOINT.format(config=SMALL | {"couplings": [2.0]}))
    project.pqcore("--cores", 2, "--forcerun", "decide", module="snakemake")
    assert xr.load_dataset(tmp_path / "copy.nc").j.values.tolist() == [2.0]
