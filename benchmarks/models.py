"""Other models and their parameters, each against the paper's model or against a smaller study."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import yaml

from benchmarks.measure import CHECKOUT, GB, Turns, evenly, in_turn, new_study, times_in_turn
from benchmarks.rows import Row, time_ratio
from pqcore.common.phrases import readable_bytes
from pqcore.common.shipped import DEFAULT_CONFIG
from pqcore.physics.curie_weiss.chances import curie_weiss_energy, down_chances
from pqcore.physics.quench.energy_recursion import energy_chances

THREE_SPIN = {"energy": f"{CHECKOUT / 'examples/models/three_spin.py'}:three_spin"}


def _studies_in_turn(scratch: Path, *configs: dict[str, Any]) -> list[Turns]:
    return in_turn(*[new_study(scratch / "study", config) for config in configs])


def general_recursion(scratch: Path) -> Iterator[Row]:
    """Full rows have twice the cells of half rows."""
    N0 = 65536
    stages, energy = np.array([0, N0 - 1]), curie_weiss_energy(N0, 1.2, 0.01)
    general, even = times_in_turn(lambda: energy_chances(energy, stages), lambda: down_chances(N0, 1.2, stages))
    general = [seconds / (N0**2 / 2) for seconds in general]
    even = [seconds / (N0**2 / 4) for seconds in even]
    sides = f"{1e9 * median(general):.2f} and {1e9 * median(even):.2f} ns"
    title = "The general recursion at N0 = 65536: time for a cell / the even one"
    yield time_ratio(title, general, even, sides=sides, at_most=1.5)


def field(scratch: Path) -> Iterator[Row]:
    """The same study with a field and without."""
    in_field = {"parameters": {"h": 0.01}}
    full = {"sizes": 1024, "couplings": evenly(0.8, 1.2, 10)}
    general, even = _studies_in_turn(scratch, full | in_field, full)
    title = "Every stage of 10 points at N0 = 1024: time with a field / without"
    yield time_ratio(title, general.seconds, even.seconds, at_most=2)
    huge = {"sizes": 2**22, "couplings": 1.001, "stages": 9}
    general, even = _studies_in_turn(scratch, huge | in_field, huge)
    yield time_ratio("9 stages at N0 = 2^22: time with a field / without", general.seconds, even.seconds, at_most=3)


def many_values(scratch: Path) -> Iterator[Row]:
    """A sweep of the field, against a shorter one."""

    def study(count: int) -> dict[str, Any]:
        return {"sizes": 64, "couplings": 1.2, "stages": 9, "parameters": {"h": evenly(0.001, 0.1, count)}}

    large, small = _studies_in_turn(scratch, study(1000), study(100))
    title = "1,000 values of h at N0 = 64, 9 stages: time / 100 values"
    yield time_ratio(title, large.seconds, small.seconds, at_most=11)
    yield Row("The same: peak memory", large.peak_bytes / small.peak_bytes, readable_bytes(large.peak_bytes), at_most=2)


def energy_moments(scratch: Path) -> Iterator[Row]:
    """The scalars of an energy take one row, and no triangle."""
    config = {"model": THREE_SPIN, "couplings": [1.9, 2.0, 2.1, 2.2], "variables": "scalars"}
    large, small = _studies_in_turn(scratch, config | {"sizes": 10**7}, config | {"sizes": 10**6})
    title = "Scalars of 4 points of an energy at N0 = 10^7: time / N0 = 10^6"
    yield time_ratio(title, large.seconds, small.seconds, at_most=12)
    yield Row("The same: peak memory, GB", large.peak_bytes / GB, "", at_most=2)


def critical_point(scratch: Path) -> Iterator[Row]:
    """The study of a first-order transition, with the default sizes, scaling and report, against the default study."""
    default = yaml.safe_load(DEFAULT_CONFIG.read_text())
    searched = {"model": THREE_SPIN, "critical": {"between": [1.5, 2.6]}, "couplings": "critical"}
    ours, usual = _studies_in_turn(scratch, searched | {"scaling": True, "report": True}, default)
    title = "The critical point of three spins, with its tables and report: time / the default study"
    yield time_ratio(title, ours.seconds, usual.seconds, at_most=1)
