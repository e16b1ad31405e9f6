"""The same studies by pqcore and by general tools for parameter sweeps, which rivals.py drives."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.measure import Process, disk_bytes, empty, evenly, in_turn, new_study, python
from benchmarks.rows import Row, time_ratio
from pqcore.common.phrases import readable_bytes
from pqcore.running.servers import KEEP_FREED_MEMORY, ONE_THREAD

# The sizes and the number of couplings.
_SHAPES = {
    "One point at N0 = 64": ([64], 1),
    "100 sizes, 15 to 114": (list(range(15, 115)), 1),
    "2,000 points at N0 = 64 and 128": ([64, 128], 1000),
    "20 points at N0 = 32768": ([32768], 20),
    "140 points at N0 = 32768": ([32768], 140),
    "20,000 points at N0 = 64 and 128": ([64, 128], 10_000),
}


def run_rival(folder: Path, name: str, **grid: object) -> Callable[[], Process]:
    """A command that runs one of rivals.py. It gets the settings of the libraries that our own jobs have."""

    def command() -> Process:
        (empty(folder) / "grid.json").write_text(json.dumps(grid))
        return python(folder, "-m", "benchmarks.rivals", name, "grid.json", variables=KEEP_FREED_MEMORY | ONE_THREAD)

    return command


def _couplings(count: int) -> list[float]:
    return np.linspace(0.5, 1.5, count).round(9).tolist() if count > 1 else [1.0]


def against_pipefunc(scratch: Path) -> Iterator[Row]:
    """Every shape of study, with 9 stages."""
    for title, (sizes, count) in _SHAPES.items():
        config = {"sizes": sizes, "couplings": _couplings(count), "stages": 9}
        rival, tables, checked = in_turn(
            run_rival(scratch / "rival", "pipefunc", sizes=sizes, couplings=_couplings(count)),
            new_study(scratch / "tables", config, "pq", "rq"),
            new_study(scratch / "checked", config),
        )
        sides = (
            f"{median(tables.seconds):.1f} s and {readable_bytes(disk_bytes(scratch / 'tables'))}, "
            f"against {median(rival.seconds):.1f} s and {readable_bytes(disk_bytes(scratch / 'rival'))}"
        )
        yield time_ratio(
            f"{title}, tables alone: time / pipefunc", tables.seconds, rival.seconds, sides=sides, at_most=1
        )
        yield time_ratio("The same, with checks: time / pipefunc", checked.seconds, rival.seconds, at_most=1.5)
        yield time_ratio("The same: time with checks / without", checked.seconds, tables.seconds, at_most=2)


def against_xyzpy(scratch: Path) -> Iterator[Row]:
    """The two largest shapes. One turn is enough, since xyzpy takes several times as long."""
    for title, (sizes, count) in list(_SHAPES.items())[-2:]:
        config = {"sizes": sizes, "couplings": _couplings(count), "stages": 9}
        tables = new_study(scratch / "tables", config, "pq", "rq")()
        rival = run_rival(scratch / "rival", "xyzpy", sizes=sizes, couplings=_couplings(count))()
        sides = (
            f"{tables.seconds:.0f} s, against {rival.seconds:.0f} s and {readable_bytes(disk_bytes(scratch / 'rival'))}"
        )
        yield Row(f"{title}, tables alone: time / xyzpy", tables.seconds / rival.seconds, sides, at_most=1)


def plane(scratch: Path) -> Iterator[Row]:
    """Scalars over j and h."""
    line = {"sizes": 256, "couplings": evenly(0.5, 1.5, 10_000), "variables": "scalars"}
    grid = line | {"couplings": evenly(0.5, 1.5, 100), "parameters": {"h": evenly(0.001, 0.1, 100)}}
    fields = np.linspace(0.001, 0.1, 100).tolist()
    checked, without_field, tables, rival = in_turn(
        new_study(scratch / "study", grid),
        new_study(scratch / "study", line),
        new_study(scratch / "study", grid, "pq"),
        run_rival(scratch / "rival", "pipefunc_plane", couplings=_couplings(100), fields=fields),
    )
    title = "Scalars of 100 j by 100 h at N0 = 256: time / 10,000 j at h = 0"
    yield time_ratio(title, checked.seconds, without_field.seconds, at_most=3)
    yield time_ratio("The same, tables alone: time / pipefunc", tables.seconds, rival.seconds, at_most=1)
    yield time_ratio("The same, with checks: time / pipefunc", checked.seconds, rival.seconds, at_most=1)
