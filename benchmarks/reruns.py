"""What the first run costs, and what it costs to extend a study."""

import math
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import yaml

from benchmarks.measure import CHECKOUT, Process, empty, evenly, in_turn, python, run_study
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


_WITHOUT_REPLAY = """
import sys, pqcore.running.replay as replay
from pqcore.commands.main import main
replay.replayed_plan = lambda plan, *others, **options: plan
sys.exit(main(["run", "--cores", "2"]))
"""
_WITH_REPLAY = _WITHOUT_REPLAY.replace("replay.replayed_plan =", "_ =")


def _added_by_the_replay(folder: Path, title: str) -> Row:
    commands = [partial(python, folder, "-c", script) for script in (_WITH_REPLAY, _WITHOUT_REPLAY)]
    replaying, skipping = in_turn(*commands, turns=21)  # a run varies by more than the replay takes
    added = [first - second for first, second in zip(replaying.seconds, skipping.seconds, strict=True)]
    sides = f"{median(replaying.seconds):.2f} and {median(skipping.seconds):.2f} s"
    return Row(f"Nothing to do, {title}: seconds that the replay adds", median(added), sides, at_most=0.5, turns=added)


def replay(scratch: Path) -> Iterator[Row]:
    """A run with nothing to do, beside the same run with the replay taken out."""
    functions = CHECKOUT / "benchmarks/energies.py"
    for count in (10**4, 10**6):
        config = {"model": {"energy": f"{functions}:tilted"}, "sizes": [32, 64], "variables": "scalars"}
        config |= {"couplings": evenly(0.5, 1.5, count // 200), "parameters": {"a": evenly(-0.5, 0.5, 100)}}
        run_study(empty(scratch / "study"), config)
        yield _added_by_the_replay(scratch / "study", f"an energy at {count:,} points")
        if count == 10**4:  # at a million points, the observable's first run takes half an hour
            run_study(scratch / "study", config | {"observables": f"{functions}:width"})
            yield _added_by_the_replay(scratch / "study", "the same with an observable")
