"""pqcore.run. The tour, in tests/install, runs it inside Jupyter."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import xarray as xr

import pqcore
from pqcore.store.disk import partial_files
from tests.project import SMALL, Process, is_over, wait_until

SLOW = """
import os, pathlib, time

def slow(point):
    pathlib.Path("pid").write_text(str(os.getpid()))
    os.rename("pid", "started")
    time.sleep(500)
"""
SCRIPT = """
import os, signal, sys
import pqcore

def state():
    return os.getcwd(), dict(os.environ), list(sys.path), [signal.getsignal(each) for each in signal.valid_signals()]

def width(point):
    return point.mean_M2 ** 0.5

if __name__ == "__main__":
    before = state()
    study = pqcore.run("config.yaml", observables=width, quiet=True)
    assert state() == before
    print(float(study.width.sel(N0=12, j=1.2)))
"""


@pytest.fixture
def here(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    return project


def start_script(project, text):
    (project.folder / "script.py").write_text(text)
    return Process(
        [sys.executable, "script.py"],
        cwd=project.folder,
        env={name: value for name, value in os.environ.items() if not name.startswith("HDF5_")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def test_keys_are_laid_over_the_file_and_extend_the_study_of_the_command(here, capsys):
    tables = here.tables()
    before = pqcore.run()
    assert "Nothing to be done" in capsys.readouterr().out
    study = pqcore.run("config.yaml", couplings=["critical", np.linspace(0.8, 1.2, 5)], cores=2)
    printed = capsys.readouterr().out
    assert "for 3 points" in printed
    assert tables.items() < here.tables().items()
    xr.testing.assert_equal(study.P.sel(j=before.j), before.P)
    np.testing.assert_allclose(study.pq.point(12, 1.1, T=7).P, pqcore.solve(12, 1.1, T=7).P, rtol=1e-13)


def test_keys_alone_do_not_read_the_config_of_the_folder(here):
    (here.folder / "config.yaml").write_text("no: config")
    assert pqcore.run(SMALL | {"sizes": 99}, sizes=np.array([12]), points=None).N0.values.tolist() == [12]


def test_a_script_may_pass_its_own_function_and_is_left_as_it_was(project):
    output = start_script(project, SCRIPT).communicate()[0]
    assert float(output) == pytest.approx(float(pqcore.solve(12, 1.2).mean_M2) ** 0.5)


def test_a_script_that_would_run_again_in_its_job_is_told_the_fix(project):
    process = start_script(project, SCRIPT.replace('__name__ == "__main__"', "True"))
    assert 'put the call under `if __name__ == "__main__":`' in process.communicate()[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"size": 12}, "unknown key 'size'.*'sizes'"), ({"results": "config.yaml/below"}, "config.yaml")],
)
def test_bad_input_raises_value_error_and_changes_nothing(here, keys, message):
    before = here.snapshot()
    with pytest.raises(ValueError, match=message):
        pqcore.run("config.yaml", **keys)
    assert here.snapshot() == before


def test_a_failed_job_raises_with_the_line_that_caused_it(here):
    (here.folder / "mine.py").write_text("def broken(point):\n    return 1 / 0")
    with pytest.raises(RuntimeError, match=r"(?s)ZeroDivisionError.*mine\.py, line 2: return 1 / 0.*partial=True"):
        pqcore.run("config.yaml", observables="mine.py:broken")


def test_a_failed_check_raises_with_its_name(here):
    here.falsify(here.table("pq"), "binder", lambda values: values + 1e-6)
    with pytest.raises(RuntimeError, match=r"(?s)check \w+ failed.*Do not use these values"):
        pqcore.run()


def test_what_the_command_would_warn_of_is_a_python_warning(here):
    here.run("archive")
    (here.folder / "mine.py").write_text("def nothing(point):\n    return float('nan')")
    with pytest.warns(UserWarning) as caught:
        pqcore.run("config.yaml", observables="mine.py:nothing", quiet=True)
    of_archive, of_observable = caught
    assert "it is now study.outdated.tar" in str(of_archive.message) and "NaN" in str(of_observable.message)
    assert of_observable.filename == __file__


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["interrupt", "caller killed", "workflow killed"])
def test_no_job_outlives_the_call_and_the_tables_are_kept(project, fault):
    (project.folder / "slow.py").write_text(SLOW)
    tables = project.tables()
    caller = start_script(project, "import pqcore\npqcore.run('config.yaml', observables='slow.py:slow')")
    wait_until((project.folder / "started").exists, caller)
    job = psutil.Process(int((project.folder / "started").read_text()))
    (workflow,) = psutil.Process(caller.pid).children()
    (workflow if fault == "workflow killed" else caller).send_signal(
        signal.SIGINT if fault == "interrupt" else signal.SIGKILL
    )
    last_lines = caller.communicate(timeout=60)[0][-300:]
    deadline = time.monotonic() + 60
    while not (is_over(job) and is_over(workflow)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert tables.items() <= project.tables().items()
    if fault == "workflow killed":
        assert "the workflow was killed by signal 9" in last_lines
    else:
        assert not (project.results / ".run/lock").exists() and not partial_files(project.results)
    if fault == "interrupt":
        assert last_lines.endswith("KeyboardInterrupt\n")


def test_a_float32_grid_finds_its_points(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    couplings, fields = np.linspace(0.8, 1.2, 7, dtype=np.float32), np.float32([0.01, 0.3])
    settings = {"sizes": 8, "variables": "scalars", "scaling": False, "report": False}
    study = pqcore.run(couplings=couplings, parameters={"h": fields}, quiet=True, **settings)
    for grid in (couplings, couplings.tolist()):
        assert [study.pq.point(8, j, h=fields[1]).j.item() for j in grid] == study.j.values.tolist()
    assert study.pq.size(8, h=fields[0]).h == 0.01
    with pytest.raises(ValueError, match="is not a coupling"):
        study.pq.point(8, np.nextafter(couplings[1], 2), h=0.3)
