"""A forked job does what the plain command would, and ends with its run."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import psutil
import pytest
import xarray as xr

from pqcore.running.fork_client import socket_name
from pqcore.running.servers import COMPUTING_MODULES, Server
from tests.project import SMALL, Project, assert_all_end, is_over, unavailable, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")

JOB = """
import json, os, sys, tempfile
import numpy.random, helper
if __name__ == "__main__":
    seen = {
        "is_forked": "pqcore.running.fork_server" in sys.orig_argv,
        "random": numpy.random.rand(),
        "set_by_an_import": os.environ["HELPED"],
        "surroundings": [sys.argv[1:], os.getcwd(), os.environ["NOTE"], tempfile.gettempdir(), sys.stdin.read()],
    }
    print(json.dumps(seen), flush=True)
    print("on stderr", file=sys.stderr, flush=True)
    exec(sys.argv[1])
tempfile.gettempdir()
"""
SLOW = """
import subprocess
def slow(point):
    subprocess.run("touch started; exec sleep 500", shell=True)
"""


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "job.py").write_text(JOB)
    (tmp_path / "helper.py").write_text("import os; os.environ['HELPED'] = 'yes'")
    (tmp_path / "a folder").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    server = Server(["job"])
    server.start()
    yield server
    server.stop()


def start_job(python, tmp_path, code="pass"):
    environment = os.environ | {"NOTE": "é $x", "TMPDIR": str(tmp_path)}
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [*python, "-P", "-m", "job", code, "two words"]
    return subprocess.Popen(command, cwd=tmp_path / "a folder", env=environment, text=True, **pipes)


def run_job(python, tmp_path, code="pass"):
    process = start_job(python, tmp_path, code)
    output, errors = process.communicate("typed", timeout=60)
    return json.loads(output) | {"last_error": errors.splitlines()[-1], "status": process.returncode}


@pytest.mark.parametrize("code", ["pass", "sys.exit(3)", "sys.exit('a cause')", "1 / 0", "os._exit(5)"])
def test_a_forked_job_sees_and_ends_as_a_plain_one(server, tmp_path, code):
    forked, plain = run_job(server.python, tmp_path, code), run_job([sys.executable], tmp_path, code)
    assert forked["is_forked"] and not plain["is_forked"]
    for name in ("surroundings", "set_by_an_import", "last_error", "status"):
        assert forked[name] == plain[name]


def test_a_job_that_is_paused_and_resumed_ends_as_usual(server, tmp_path):
    seen = run_job(server.python, tmp_path, "os.system('kill -STOP $PPID; sleep 0.2; kill -CONT $PPID'); sys.exit(3)")
    assert (seen["is_forked"], seen["status"]) == (True, 3)


def test_a_killed_job_fails_and_the_next_one_draws_other_random_numbers(server, tmp_path):
    killed = run_job(server.python, tmp_path, "os.kill(os.getpid(), 9)")
    following = run_job(server.python, tmp_path)
    assert (killed["status"], following["status"], following["is_forked"]) == (137, 0, True)
    assert killed["random"] != following["random"]


def test_without_a_working_server_the_job_is_a_plain_command(server, tmp_path):
    broken = Server(["no_such_module"])
    broken.start()
    server.stop()
    for python in (server.python, broken.python):
        seen = run_job(python, tmp_path)
        assert (seen["is_forked"], seen["status"]) == (False, 0)
    broken.stop()


@pytest.mark.parametrize("killed", ["client", "server"])
def test_a_job_and_its_own_processes_end_with_either_side(server, tmp_path, killed):
    code = "import subprocess; print(os.getpid(), subprocess.Popen(['sleep', '500']).pid, flush=True); os.wait()"
    with start_job(server.python, tmp_path, code) as client:
        client.stdin.close()
        client.stdout.readline()
        processes = [psutil.Process(int(pid)) for pid in client.stdout.readline().split()]
        client.kill() if killed == "client" else server.stop()
        assert_all_end(processes)
    assert len(processes) == 2 and client.returncode != 0


def test_a_path_reaches_the_job_under_any_locale(tmp_path):
    """The client ignores PYTHONUTF8, so under Latin-1 it reads other letters from the same bytes."""
    made = shutil.which("localedef") and subprocess.run(
        ["localedef", "-i", "POSIX", "-f", "ISO-8859-1", tmp_path / "latin"], capture_output=True
    )
    if not made or not (tmp_path / "latin/LC_CTYPE").exists():
        unavailable("this machine cannot make a Latin-1 locale")
    environment = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "latin", "PYTHONUTF8": "1", "NOTE": "é"}
    isolated = [sys.executable, "-I", "-c", "import sys; print(sys.getfilesystemencoding())"]
    assert subprocess.check_output(isolated, env=environment, text=True).strip() == "iso8859-1"
    project = Project(tmp_path / "étude", SMALL | {"results": "résultats", "observables": "mine.py:note"})
    (project.folder / "mine.py").write_text("import os\ndef note(point):\n    return ord(os.environ['NOTE'])")
    project.run(env=environment)
    assert (project.open().note == ord("é")).all()


def libraries_loaded_by(*modules):
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    return {name.split(".")[0] for name in loaded}


def test_the_server_hides_no_helper_that_a_plain_job_would_find():
    """A library that only the server has loaded would take the place of a user's file of the same name."""
    in_server = libraries_loaded_by("pqcore.running.fork_server", *COMPUTING_MODULES)
    in_plain_job = libraries_loaded_by(
        "runpy", "pqcore.running.job", "pqcore.engine.table_job", "pqcore.steps.registry"
    )
    assert in_server == in_plain_job


def test_another_user_gets_no_job(server):
    if os.geteuid():
        unavailable("only root can act as another user")
    with socket.socket(socket.AF_UNIX) as connection:
        os.seteuid(65534)
        try:
            connection.connect(socket_name(server.python[-1]))
        finally:
            os.seteuid(0)
        connection.settimeout(60)
        assert connection.recv(1) == b""  # a server that took us for its own would wait for the request


@pytest.mark.slow
def test_no_process_outlives_a_run_that_alone_is_killed(project):
    (project.folder / "slow.py").write_text(SLOW)
    project.change(observables="slow.py:slow", report=True)
    run = project.start("run", stdout=subprocess.DEVNULL)
    wait_until((project.folder / "started").exists, run)
    processes = psutil.Process(run.pid).children(recursive=True)
    assert any("pqcore.running.fork_server" in process.cmdline() for process in processes if not is_over(process))
    run.send_signal(signal.SIGKILL)
    run.wait()
    assert_all_end(processes)


def test_plain_snakemake_writes_the_same_values(tmp_path, small):
    plain = Project(tmp_path, SMALL)
    assert "client.py" not in plain.snakemake("--printshellcmds", cold=True)
    names = plain.tables().keys()
    assert names
    assert names == small.tables().keys()
    # Checksums would not do: ISA-L compresses the same values to other bytes in some processes.
    for name in names:
        xr.testing.assert_identical(xr.load_dataset(plain.results / name), xr.load_dataset(small.results / name))


def test_a_job_with_more_threads_is_plain_and_a_users_open_file_is_flushed(project):
    code = "import os\nlog = open('mine.txt', 'a')\ndef note(point):\n    log.write({})\n    return 1.0"
    seen = "os.environ['OMP_NUM_THREADS']"
    (project.folder / "mine.py").write_text(code.format(seen))
    project.change(observables="mine.py:note")
    assert "client.py" in project.pqcore("run", "observables", "--cores", 2, "--printshellcmds", cold=True)
    (project.folder / "mine.py").write_text(code.format(f"2 * {seen}"))
    output = project.pqcore("run", "observables", "--cores", 2, "-p", "--set-threads", "observables_batch=2")
    (command,) = [line for line in output.splitlines() if "observables.compute" in line]
    assert "client.py" not in command
    assert (project.folder / "mine.txt").read_text() == "1" * 5 + "22" * 5  # three points, and both ends again


@pytest.mark.slow
def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    project = Project(tmp_path, SMALL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert "compiling pqcore" in project.pqcore("run", "meq", env=environment)
    (sign,) = tmp_path.glob("cache/pqcore/compiling")
    sign.unlink()
    project.change(couplings=[0.5])
    assert "compiling" not in project.pqcore("run", "meq", env=environment)
    assert not sign.exists()
