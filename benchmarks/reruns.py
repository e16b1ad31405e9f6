"""What the first run costs, and what it costs to extend a study."""

import math
import shutil
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.measure import CHECKOUT, Process, empty, in_turn, run_study
from benchmarks.rows import Row, time_ratio

_DEFAULT = yaml.safe_load((CHECKOUT / "config.yaml").read_text())


def one_more_coupling(scratch: Path) -> Iterator[Row]:
    """Adding a coupling to the finished default study, beside running that study afresh."""
    run_study(empty(scratch / "finished"), _DEFAULT)
    extended = _DEFAULT | {"couplings": [*_DEFAULT["couplings"], 1.1]}

    def extend() -> Process:
        shutil.copytree(scratch / "finished", empty(scratch / "copy"), dirs_exist_ok=True)
        return run_study(scratch / "copy", extended)

    extension, afresh = in_turn(extend, lambda: run_study(empty(scratch / "afresh"), extended))
    title = "One more coupling in the default study, with its report: time / a fresh run"
    yield time_ratio(title, extension.seconds, afresh.seconds)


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
