"""Protocols, each against a model without one. Every study has its checks."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import CHECKOUT, GB, evenly, in_turn, new_study
from benchmarks.rows import Row, time_ratio
from pqcore.common.phrases import readable_seconds

_EXAMPLES = CHECKOUT / "examples/models"
RAMP = {"model": {"energy": f"{_EXAMPLES}/protocols.py:ramp"}, "parameters": {"j_start": 0.5}}
KICK = {"model": {"energy": f"{_EXAMPLES}/protocols.py:kick"}, "parameters": {"kicked_at": 100, "strength": 0.3}}
FIXED = {"model": {"energy": f"{CHECKOUT}/benchmarks/energies.py:tilted"}}
MEAN_SPIN = {"model": {"mean_spin": f"{_EXAMPLES}/walks.py:elephant"}}


def ramp(scratch: Path) -> Iterator[Row]:
    """Ten points, so that the start of a run does not hide the difference."""
    study = {"sizes": 1024, "couplings": evenly(1.1, 1.5, 10)}
    ours, fixed = in_turn(new_study(scratch / "study", RAMP | study), new_study(scratch / "study", FIXED | study))
    title = "Every stage of 10 ramps at N0 = 1024: time / a fixed energy"
    yield time_ratio(title, ours.seconds, fixed.seconds, at_most=2.5)


def kick(scratch: Path) -> Iterator[Row]:
    """The stages before a kick share one recursion, and so do those after it."""
    study = {"sizes": 4096, "couplings": evenly(0.6, 0.9, 4), "stages": 9}
    ours, spin = in_turn(new_study(scratch / "study", KICK | study), new_study(scratch / "study", MEAN_SPIN | study))
    yield time_ratio("9 stages of 4 kicks at N0 = 4096: time / a mean spin", ours.seconds, spin.seconds, at_most=2)


def large_ramp(scratch: Path) -> Iterator[Row]:
    """Two points in each job, so that memory which the first leaves behind would show."""
    study = {"sizes": 4096, "couplings": [1.2, 1.5], "stages": 9, "batch_seconds": 3600}
    run = new_study(scratch / "study", RAMP | study)()
    title = "9 stages of 2 ramps at N0 = 4096: peak memory, GB"
    yield Row(title, run.peak_bytes / GB, readable_seconds(run.seconds), at_most=1)


def ramp_at_a_rate(scratch: Path) -> Iterator[Row]:
    """At this size, finite_rate takes nearly all of the time."""
    study = {"sizes": 512, "couplings": [1.2, 1.5], "stages": 9, "finite_rate": {"updates": [1, 4, 16, 64]}}
    ours, fixed = in_turn(new_study(scratch / "study", RAMP | study), new_study(scratch / "study", FIXED | study))
    title = "2 ramps at N0 = 512 and 4 rates: time / a fixed energy"
    yield time_ratio(title, ours.seconds, fixed.seconds, at_most=5)
