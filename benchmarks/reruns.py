"""What the first run costs, and what it costs to extend a study."""

import compileall
import math
import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import yaml

from benchmarks.measure import CHECKOUT, Process, empty, in_turn, run_study
from benchmarks.rows import Row, time_ratio

_RELEASE = "db2c382"
_DEFAULT = yaml.safe_load((CHECKOUT / "config.yaml").read_text())


def _unpack_release(folder: Path) -> Path:
    """The source of the release, from the history of the checkout."""
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"this benchmark needs the commit {_RELEASE}. Run it in a full clone of the repository.")
    subprocess.run(["tar", "-x", "-C", empty(folder)], input=archive.stdout, check=True)
    compileall.compile_dir(folder / "pqcore", quiet=1)
    return folder


def _extension(folder: Path, source: Path) -> Callable[[], Process]:
    """A command that adds a coupling to a copy of the default study, which this finishes first."""
    variables = {"PYTHONPATH": str(source)}
    run_study(empty(folder) / "finished", _DEFAULT, variables=variables)
    extended = _DEFAULT | {"couplings": [*_DEFAULT["couplings"], 1.1]}

    def command() -> Process:
        shutil.copytree(folder / "finished", empty(folder / "copy"), dirs_exist_ok=True)
        return run_study(folder / "copy", extended, variables=variables)

    return command


def one_more_coupling(scratch: Path) -> Iterator[Row]:
    """Against the last release, which drew every figure again."""
    now, then = in_turn(
        _extension(scratch / "now", CHECKOUT),
        _extension(scratch / "then", _unpack_release(scratch / "release")),
    )
    title = f"One more coupling in the default study, with its report: time / {_RELEASE}"
    yield time_ratio(title, now.seconds, then.seconds, at_most=0.5)


def first_run(scratch: Path) -> Iterator[Row]:
    """The default study with no compiled kernel, and then with all. A run that says why may take longer."""
    variables = {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    outputs = []

    def later() -> Process:
        return run_study(empty(scratch / "study"), _DEFAULT, variables=variables)

    def first() -> Process:
        empty(scratch / "cache")
        run = later()
        outputs.append(run.output)
        return run

    cold, warm = in_turn(first, later)
    says_so = all("compiling" in output for output in outputs)
    title = "The first run after an install, which says that it is compiling" if says_so else "The first run"
    yield time_ratio(f"{title}: time / a later one", cold.seconds, warm.seconds, at_most=math.inf if says_so else 1.3)
