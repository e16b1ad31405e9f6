"""After each fault, the same command finishes with the values of an undisturbed run and keeps the finished tables."""

import os
import random
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
import xarray as xr

import pqcore
from pqcore.store.disk import PARTIAL_SUFFIX, partial_files
from pqcore.store.lock import LOCK
from tests.project import (
    CHECKOUT,
    SMALL,
    Project,
    assert_all_end,
    flip_bit,
    ignore_sigint,
    in_private_namespaces,
    wait_until,
)
from tests.store.test_lock import leave_lock

KILLS = int(os.environ.get("PQCORE_KILLS", 3))
JOBS = 9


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


@pytest.mark.slow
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
        assert (project.results / LOCK).exists()
    assert_recovers(project, small)


def start_a_slow_job(project, *arguments, **options):
    """A run that has reached a job of 500 s, and the process of that job."""
    slow = "import os, time\ndef slow(point):\n    os.mkdir(f'started-{os.getpid()}')\n    time.sleep(500)"
    (project.folder / "slow.py").write_text(slow)
    project.change(observables="slow.py:slow")
    process = project.start(*arguments, **options)
    wait_until(lambda: list(project.folder.glob("started-*")), process)
    (started,) = project.folder.glob("started-*")
    return process, psutil.Process(int(started.name.removeprefix("started-")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number", "set_up"),
    [
        (os.killpg, signal.SIGINT, None),
        (os.kill, signal.SIGINT, None),
        (os.killpg, signal.SIGTERM, None),
        (os.kill, signal.SIGTERM, ignore_sigint),
    ],
)
def test_ctrl_c_and_sigterm_print_one_line_and_stop_the_jobs(tmp_path, small, send, number, set_up):
    project = Project(tmp_path, SMALL)
    process, job = start_a_slow_job(project, "run", preexec_fn=set_up)
    send(process.pid, number)
    output = process.communicate(timeout=60)[0]
    lines = [line for line in output.splitlines() if "% after" not in line]
    assert process.returncode == 128 + number and len(lines) == 1 and "are kept" in lines[0], output
    assert_all_end([job])
    assert project.tables("meq") and not (project.results / LOCK).exists()
    assert not partial_files(project.results)
    project.write_config(SMALL)
    assert_recovers(project, small)


@pytest.mark.slow
@pytest.mark.parametrize("module", ["pqcore", "snakemake"])
def test_a_background_run_that_has_lost_its_lock_stops_with_its_jobs(project, module):
    arguments = ["run"] if module == "pqcore" else ["--snakefile", CHECKOUT / "Snakefile", "--cores", 2]
    process, job = start_a_slow_job(project, *arguments, module=module, preexec_fn=ignore_sigint)
    of_the_next_run = project.results / f".0123{PARTIAL_SUFFIX}"
    of_the_next_run.touch()
    (project.results / LOCK).unlink()
    output = process.communicate(timeout=60)[0]
    assert process.returncode == 1 and "lost its lock" in output and "Traceback" not in output, output
    assert_all_end([job])
    assert of_the_next_run.exists()


def test_a_job_has_no_standard_input(project):
    (project.folder / "asks.py").write_text("def asks(point):\n    return float(input('weight? '))")
    project.change(observables="asks.py:asks")
    terminal, its_other_end = os.openpty()
    for threads in (1, 2):  # a forked job, and a plain one
        arguments = ["--cores", 2, "--set-threads", f"observables_batch={threads}"]
        output = project.pqcore("run", *arguments, stdin=its_other_end, status=1)
        assert "EOFError" in output and "no keyboard" in output
    os.close(terminal)
    os.close(its_other_end)


@pytest.mark.slow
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
        assert project.open().binder.count() == 4
    assert xr.load_dataset(project.results / "summary.nc").binder.count() == 4


def mount(*arguments):
    subprocess.run(["mount", *map(str, arguments)], check=True)


def fill_the_disk_during_a_run(folder):
    project, filler = Project(folder / "project", SMALL), folder / "project/results/filler"
    project.results.mkdir()
    mount("-t", "tmpfs", "-o", "size=4m", "tmpfs", project.results)
    process = project.start("run")
    wait_until(lambda: list(project.results.glob("logs/pq/*.log")), process)
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    output = process.communicate()[0]
    assert process.returncode == 1 and "Traceback" not in output and "space" in output, output
    assert project.tables("meq")
    assert "more disk" in project.pqcore("run", status=2)
    filler.unlink()
    assert_recovers(project, Project(folder / "undisturbed"))


def export_to_a_full_disk(folder):
    project = Project(folder / "project", SMALL)
    project.run()
    (disk := project.folder / "disk").mkdir()
    mount("-t", "tmpfs", "-o", "size=64k", "tmpfs", disk)
    for free in (4096, 0):  # so it fills up as the file is written, or is full from the start
        (disk / "filler").write_bytes(bytes(2**16 - free))
        for variables in (["P"], ["j_crit", "--from", "critical"]):
            output = project.pqcore("export", "results", "disk/out.nc", "--variables", *variables, status=1)
            assert "No space left on device" in output and "Permission" not in output, output
    assert [path.name for path in disk.iterdir()] == ["filler"]


def run_in_read_only_folders(folder):
    project = Project(folder / "project", SMALL)
    project.run("meq")
    for read_only in (project.results, project.folder):
        mount("--bind", "-o", "ro", read_only, read_only)
        assert f"{read_only} is read-only" in project.pqcore("run", status=2)
        subprocess.run(["umount", read_only], check=True)
    assert_recovers(project, Project(folder / "undisturbed"))


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [fill_the_disk_during_a_run, export_to_a_full_disk, run_in_read_only_folders])
def test_disk_faults(tmp_path, small, scenario):
    small.copy_to(tmp_path / "undisturbed")
    finished = in_private_namespaces(scenario, tmp_path)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.slow
def test_a_killed_job_keeps_the_tables_that_it_finished(tmp_path):
    project = Project(tmp_path, SMALL | {"sizes": list(range(20, 80)), "couplings": 1, "stages": 2})
    process = project.start("run", "meq", "--cores", 1, stdout=subprocess.DEVNULL)
    wait_until(lambda: len(list(project.results.glob("tables/meq/*/*.nc"))) >= 5, process)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    kept = project.tables()
    assert 5 <= len(kept) < 60 and len(list(project.results.glob("logs/meq/*"))) == 1
    assert len(project.run("meq") - {"critical", "manifest"}) == 60 - len(kept)
    assert kept.items() <= project.tables().items()


@pytest.mark.parametrize("hours", [5, -5])
def test_file_times_decide_nothing(project, hours):
    leave_lock(project.results, 0, host="node7")
    for number, path in enumerate(sorted(project.folder.rglob("*"))):
        os.utime(path, (time.time() + 3600 * hours + number % 7,) * 2)
    assert project.run() == set()
    project.change(couplings=["critical", 0.8, 1.0, 1.2])
    assert project.points_in(project.run())["pq"] == {(12, 1.0)}
    assert project.open().binder.count() == 4


def test_results_two_folders_up_spare_a_study_of_the_same_name_here(tmp_path, small):
    here = small.copy_to(tmp_path / "a/b")
    index = (here.results / "study.json").read_bytes()
    shutil.copytree(here.results, tmp_path / "results")
    here.change(results="../../results", couplings=[2.0])
    assert "overwrite results/study.json" in here.pqcore("run", "meq", status=2)
    here.change(results=str(tmp_path / "results"))
    assert "manifest" in here.run("meq")
    assert (here.folder / "results/study.json").read_bytes() == index


def test_a_failed_index_leaves_the_old_study_under_its_own_name(project):
    project.change(couplings=[0.8])
    flip_bit(project.results / "critical.nc", 0)
    project.pqcore("run", status=1)
    with pytest.raises(RuntimeError, match=r"has not got as far as its points(?s:.*)earlier/study-1.json"):
        project.open()
    assert pqcore.open_study(project.results / "earlier/study-1.json").binder.count() == 3


def test_litter_from_other_systems_is_ignored(project, command, tmp_path):
    def litter(folder):
        for path in [folder, *folder.rglob("*")]:
            names = [path.with_name(f"._{path.name}")] * (path != folder)
            names += [path / name for name in (".DS_Store", "Thumbs.db", ".nfs00af")] * path.is_dir()
            for name in names:
                name.write_bytes(b"\0\5\26\7\xff")

    (project.results / LOCK).touch()  # as a crash may leave it
    record = next(project.results.glob("records/summary-*"))
    record.with_name(f"copy of {record.name}").touch()
    litter(project.folder)
    project.change(couplings=["critical", 0.8, 1.0, 1.2])
    assert project.points_in(project.run())["pq"] == {(12, 1.0)}
    for name in ("status", "prune"):
        assert "._" not in project.pqcore(name)
    command("archive", project.results, "study.tar")
    subprocess.run(["tar", "-xf", "study.tar"], check=True)
    litter(tmp_path / "pqcore-study")
    (tmp_path / "._pqcore-study").touch()
    subprocess.run(["tar", "-cf", "again.tar", "._pqcore-study", "pqcore-study"], check=True)
    assert "identities hold at all 4 points" in command("verify", "again.tar")


def run_with_a_poor_account(folder):
    home, project = folder / "home", Project(folder / "project", SMALL | {"report": True, "couplings": 1})
    home.mkdir()
    mount("--bind", "-o", "ro", home, home)
    (folder / "passwd").touch()
    mount("--bind", folder / "passwd", "/etc/passwd")
    kept = {name: value for name, value in os.environ.items() if name.startswith(("PATH", "OPENBLAS", "LD_"))}
    kept["NUMBA_CACHE_DIR"] = (
        os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or f"{os.environ['HOME']}/.cache"
    )
    assert "checks passed" in project.pqcore("run", env=kept | {"HOME": str(home)})
    project.change(couplings=[1, 2], report=False)
    project.snakemake("meq", env=kept | {"HOME": str(home), "USER": "someone"})
    assert "checks passed" in project.pqcore("run", "archive", env=kept)
    assert sorted(path.name for path in project.folder.iterdir()) == [".snakemake", "config.yaml", "results"]


@pytest.mark.slow
def test_an_account_without_a_name_or_a_writable_home(tmp_path):
    finished = in_private_namespaces(run_with_a_poor_account, tmp_path)
    assert finished.returncode == 0, finished.stderr
