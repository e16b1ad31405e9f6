import fcntl
import os
import signal
from functools import partial

import pytest
from hypothesis import settings

from pqcore.commands.main import main
from tests.project import EVERY_STEP, FITTED, MODELS, OBSERVED, SEARCHED, SMALL, Project, write

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell's background job ignores SIGINT, and so would every run that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _finished_once(tmp_path_factory, name, config, files=None):
    """Run a study once, for all workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with (base / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (base / f"{name}.done").exists():
            project = Project(base / name, config)
            write(project, files or {})
            project.run()
            (base / f"{name}.done").touch()
    return Project(base / name)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Gives the finished study of a name, a config and some further files. Read only."""
    return partial(_finished_once, tmp_path_factory)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A finished study of three points. Read only."""
    return _finished_once(tmp_path_factory, "small", SMALL)


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """A finished study with every step, the scaling and the report. Read only."""
    return _finished_once(tmp_path_factory, "full", EVERY_STEP)


@pytest.fixture(scope="session")
def wide(tmp_path_factory):
    """One point with every step, so large that the independent routes see a sample only. Read only."""
    settings = {
        "sizes": 256,
        "couplings": [1.2, "critical"],
        "relaxation": {"T": 100, "M0": 60, "cycles": [300, 20_000]},
        "stopping": {"thresholds": [30]},
        "finite_rate": {"updates": [3], "initial_coupling": 0.5},
        "trajectories": {"count": 300, "T": 6, "cycles": 40},
        "scaling": {"sizes": {"powers_of_two": [8, 15]}},
        "report": False,
    }
    return _finished_once(tmp_path_factory, "wide", EVERY_STEP | settings)


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """A finished study of scalars whose fits all have values. Read only."""
    return _finished_once(tmp_path_factory, "fitted", FITTED)


@pytest.fixture(scope="session")
def searched(tmp_path_factory):
    """A finished study with critical.between, its scaling and the report. Read only."""
    return _finished_once(tmp_path_factory, "searched", SEARCHED)


@pytest.fixture(scope="session")
def observed(tmp_path_factory):
    """A finished study of nine sizes with observables and the report. Read only."""
    return _finished_once(tmp_path_factory, "observed", OBSERVED)


@pytest.fixture(scope="session")
def of_model(tmp_path_factory):
    """Gives the finished study of one of MODELS. Read only."""
    return lambda kind: _finished_once(tmp_path_factory, kind, MODELS[kind])


@pytest.fixture
def project(small, tmp_path):
    """A copy of `small` to change."""
    return small.copy_to(tmp_path / "project")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a pqcore command other than `run` in this process, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        returned = main(list(map(str, arguments)))
        output = "".join(capsys.readouterr())
        assert returned == status, output
        return output

    return call
