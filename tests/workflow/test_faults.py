"""After each fault, the same command finishes with the values of an undisturbed run and keeps the finished tables."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress

import pytest
import xarray as xr

from pqcore.store.files import partial_files
from tests.project import SMALL, Project, in_private_namespaces

KILLS = int(os.environ.get("PQCORE_KILLS", 3))
JOBS = 9


def wait_until(condition, process):
    while not condition() and process.poll() is None:
        time.sleep(0.002)


def assert_recovers(project, undisturbed):
    finished = project.tables()
    project.run()
    assert finished.items() <= project.tables().items()
    xr.testing.assert_identical(project.open(), undisturbed.open())
    for name in ("summary.nc", "checks.nc"):
        xr.testing.assert_identical(
            xr.load_dataset(project.results / name), xr.load_dataset(undisturbed.results / name)
        )
    assert not partial_files(project.results)
    project.pqcore("verify", project.results, "--checksums-only")


@pytest.mark.parametrize("seed", range(KILLS))
def test_sigkill_at_a_seeded_moment(tmp_path, small, seed):
    project, moments = Project(tmp_path, SMALL), random.Random(seed)
    process = project.start("run", stdout=subprocess.DEVNULL)
    # Counting started jobs spreads the moments over the whole run on a machine of any speed.
    started = 1 + (2 + 4 * seed) % JOBS
    wait_until(lambda: len(list(project.results.glob("logs/**/*.log"))) >= started, process)
    if seed % 2:
        time.sleep(moments.uniform(0, 0.8))
    else:
        wait_until(lambda: partial_files(project.results), process)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    if process.wait() == -signal.SIGKILL and started < JOBS - 1:
        assert list(project.results.glob(".run/claims/*.json"))
    assert_recovers(project, small)


def test_ctrl_c(tmp_path, small):
    project = Project(tmp_path, SMALL)
    process = project.start("run", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    wait_until(lambda: list(project.results.glob("logs/pq/*/*.log")), process)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert process.returncode == 1 and "Traceback" not in output, output
    assert project.tables("meq") and not list(project.results.glob(".run/claims/*"))
    assert_recovers(project, small)


def test_a_second_run_is_refused_from_any_folder(tmp_path, small):
    project = Project(tmp_path / "first", SMALL)
    elsewhere = Project(tmp_path / "second", SMALL | {"results": "../first/results", "couplings": 2})
    process = project.start("run")
    wait_until(lambda: list(project.results.glob("logs/*.log")), process)
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        outputs = [
            project.pqcore("run", status=1),
            elsewhere.snakemake(status=1),
            elsewhere.pqcore("prune", "--yes", status=1),
        ]
    finally:
        os.killpg(process.pid, signal.SIGCONT)
    assert all(f"in use by another run (process {process.pid}" in output for output in outputs)
    output = process.communicate()[0]
    assert process.returncode == 0, output
    xr.testing.assert_identical(project.open(), small.open())


def test_a_notebook_may_hold_the_results_open(project):
    study = project.open()
    with xr.open_dataset(project.results / "summary.nc") as summary, xr.open_dataset(project.table("meq")) as table:
        project.change(couplings=["critical", 0.8, 1.0, 1.2], propagators=[{"T0": 2, "M0": 2}])
        project.run()
        assert summary.binder.equals(study.binder) and table.m_eq.equals(study.m_eq)
        assert xr.load_dataset(project.results / "summary.nc").binder.count() == project.open().binder.count() == 4


def mount(*arguments):
    subprocess.run(["mount", *map(str, arguments)], check=True)


def fill_the_disk_during_a_run(folder):
    project, filler = Project(folder / "project", SMALL), folder / "project/results/filler"
    project.results.mkdir()
    mount("-t", "tmpfs", "-o", "size=4m", "tmpfs", project.results)
    process = project.start("run")
    wait_until(lambda: list(project.results.glob("logs/pq/*/*.log")), process)
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    output = process.communicate()[0]
    assert process.returncode == 1 and "Traceback" not in output and "space" in output, output
    assert project.tables("meq")
    assert "more disk" in project.pqcore("run", status=2)
    filler.unlink()
    assert_recovers(project, Project(folder / "undisturbed"))


def run_in_read_only_folders(folder):
    project = Project(folder / "project", SMALL)
    project.run("meq")
    for read_only in (project.results, project.folder):
        mount("--bind", "-o", "ro", read_only, read_only)
        assert f"{read_only} is read-only" in project.pqcore("run", status=2)
        subprocess.run(["umount", read_only], check=True)
    assert_recovers(project, Project(folder / "undisturbed"))


@pytest.mark.parametrize("scenario", [fill_the_disk_during_a_run, run_in_read_only_folders])
def test_disk_faults(tmp_path, small, scenario):
    small.copy_to(tmp_path / "undisturbed")
    finished = in_private_namespaces(scenario, tmp_path)
    assert finished.returncode == 0, finished.stderr
