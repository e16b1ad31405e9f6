"""Other models and their parameters, each against the paper's model or against a smaller study."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.measure import GB, Process, Row, best_times, python, run_study
from pqcore.physics.curie_weiss.chances import down_chances
from pqcore.physics.curie_weiss.energy import curie_weiss_energy
from pqcore.physics.quench.energy_recursion import energy_chances
from pqcore.units import readable_bytes

THREE_SPIN = {"energy": f"{Path(__file__).parent.parent / 'examples/models/three_spin.py'}:three_spin"}


def _evenly(start: float, stop: float, count: int) -> dict[str, float]:
    return {"start": start, "stop": stop, "num": count}


def _in_turn(scratch: Path, *configs: dict[str, Any], repeats: int = 3) -> list[Process]:
    """The median time and peak memory of each study, with its checks. They take turns."""
    runs: list[list[Process]] = [[] for _ in configs]
    for _ in range(repeats):
        for config, of_config in zip(configs, runs, strict=True):
            of_config.append(run_study(scratch / "study", config))
            shutil.rmtree(scratch / "study")
    return [
        Process(median(run.seconds for run in each), int(median(run.peak_bytes for run in each)), "") for each in runs
    ]


def _time_row(work: str, measured: Process, baseline: Process, at_most: float) -> Row:
    sides = f"{measured.seconds:.1f} and {baseline.seconds:.1f} s"
    return Row(work, measured.seconds / baseline.seconds, sides, at_most=at_most)


def general_recursion(scratch: Path) -> Iterator[Row]:
    """Full rows have twice the cells of half rows."""
    N0 = 65536
    stages, energy = np.array([0, N0 - 1]), curie_weiss_energy(N0, 1.2, 0.01)
    general, even = best_times(lambda: energy_chances(energy, stages), lambda: down_chances(N0, 1.2, stages))
    general, even = 1e9 * general / (N0**2 / 2), 1e9 * even / (N0**2 / 4)
    sides = f"{general:.2f} and {even:.2f} ns"
    yield Row("The general recursion at N0 = 65536: time for a cell / the even one", general / even, sides, at_most=1.5)


def field(scratch: Path) -> Iterator[Row]:
    """The same study with a field and without."""
    in_field = {"parameters": {"h": 0.01}}
    full = {"sizes": 1024, "couplings": _evenly(0.8, 1.2, 10)}
    runs = _in_turn(scratch, full | in_field, full)
    yield _time_row("Every stage of 10 points at N0 = 1024: time with a field / without", *runs, at_most=2)
    huge = {"sizes": 2**22, "couplings": 1.001, "stages": 9}
    runs = _in_turn(scratch, huge | in_field, huge)
    yield _time_row("9 stages at N0 = 2^22: time with a field / without", *runs, at_most=3)


def plane(scratch: Path) -> Iterator[Row]:
    """Scalars over j and h."""
    line = {"sizes": 256, "couplings": _evenly(0.5, 1.5, 10_000), "variables": "scalars"}
    grid = line | {"couplings": _evenly(0.5, 1.5, 100), "parameters": {"h": _evenly(0.001, 0.1, 100)}}
    ours, without = _in_turn(scratch, grid, line)
    yield _time_row("Scalars of 100 j by 100 h at N0 = 256: time / 10,000 j at h = 0", ours, without, at_most=3)
    values = {"couplings": np.linspace(0.5, 1.5, 100).tolist(), "fields": np.linspace(0.001, 0.1, 100).tolist()}
    (scratch / "grid.json").write_text(json.dumps(values))
    rival = python(scratch, "-m", "benchmarks.rivals", "pipefunc_plane", scratch / "grid.json")
    tables = run_study(scratch / "tables", grid, "pq")
    yield _time_row("The same, tables alone: time / pipefunc calling `solve`", tables, rival, at_most=1)
    yield _time_row("The same, with its checks: time / pipefunc calling `solve`", ours, rival, at_most=1)


def many_values(scratch: Path) -> Iterator[Row]:
    """Each value of a parameter has tables of its own."""

    def study(count: int) -> dict[str, Any]:
        return {"sizes": 64, "couplings": 1.2, "stages": 9, "parameters": {"h": _evenly(0.001, 0.1, count)}}

    large, small = _in_turn(scratch, study(1000), study(100))
    yield _time_row("1,000 values of h at N0 = 64, 9 stages: time / 100 values", large, small, at_most=11)
    yield Row("The same: peak memory", large.peak_bytes / small.peak_bytes, readable_bytes(large.peak_bytes), at_most=2)


def energy_moments(scratch: Path) -> Iterator[Row]:
    """The scalars of an energy take one row, and no triangle."""
    config = {"model": THREE_SPIN, "couplings": [1.9, 2.0, 2.1, 2.2], "variables": "scalars"}
    large, small = _in_turn(scratch, config | {"sizes": 10**7}, config | {"sizes": 10**6})
    yield _time_row("Scalars of 4 points of an energy at N0 = 10^7: time / N0 = 10^6", large, small, at_most=12)
    yield Row("The same: peak memory, GB", large.peak_bytes / GB, "", at_most=2)
