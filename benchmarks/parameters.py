"""A study along any parameters, against as many couplings and against pipefunc."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.comparisons import run_rival
from benchmarks.measure import (
    CHECKOUT,
    GB,
    disk_bytes,
    evenly,
    file_count,
    in_turn,
    new_study,
    python,
    write_config,
)
from benchmarks.rows import Row, time_ratio
from pqcore.common.phrases import readable_bytes

_ENERGIES = CHECKOUT / "benchmarks/energies.py"
_SCALARS = {"model": {"energy": f"{_ENERGIES}:tilted"}, "sizes": 256, "variables": "scalars"}
_NINE_STAGES = {"model": {"energy": f"{_ENERGIES}:tilted"}, "sizes": 64, "stages": 9}
_RANGES = {"a": (-0.5, 0.5), "b": (0.0, 0.01)}


def _plane(side: int) -> dict[str, Any]:
    return {"parameters": {name: evenly(*ends, side) for name, ends in _RANGES.items()}}


def _line(count: int) -> dict[str, Any]:
    return {"couplings": evenly(0.5, 1.5, count)}


def _cube(couplings: int) -> dict[str, Any]:
    return _SCALARS | _plane(100) | {"couplings": evenly(0.95, 1.05, couplings)}


def plane_against_line(scratch: Path) -> Iterator[Row]:
    """Two parameters, against as many couplings."""
    for title, config, side in (
        ("scalars at N0 = 256", _SCALARS, 60),
        ("points at N0 = 64, 9 stages", _NINE_STAGES, 40),
    ):
        plane, line = scratch / "plane", scratch / "line"
        of_plane, of_line = in_turn(new_study(plane, config | _plane(side)), new_study(line, config | _line(side**2)))
        yield time_ratio(f"{side} by {side} {title}: time / as many j", of_plane.seconds, of_line.seconds, at_most=1.3)
        yield Row("The same: disk", disk_bytes(plane) / disk_bytes(line), readable_bytes(disk_bytes(plane)), at_most=2)
        yield Row("The same: files", file_count(plane) / file_count(line), f"{file_count(plane)} files", at_most=2)


def plane_against_pipefunc(scratch: Path) -> Iterator[Row]:
    """Two parameters, with our checks."""
    cases = {
        "200 by 200 scalars at N0 = 256": (_SCALARS, 200, 1 / 3),
        "100 by 100 points at N0 = 64, 9 stages": (_NINE_STAGES, 100, 1),
    }
    for title, (config, side, target) in cases.items():
        grid = {name: np.linspace(*ends, side).tolist() for name, ends in _RANGES.items()}
        settings = {"N0": config["sizes"]} | {key: config[key] for key in ("variables", "stages") if key in config}
        ours, theirs = in_turn(
            new_study(scratch / "study", config | _plane(side)),
            run_rival(scratch / "rival", "pipefunc_energy", settings=settings, **grid),
        )
        yield time_ratio(f"{title}: time / pipefunc", ours.seconds, theirs.seconds, at_most=target)


def cube(scratch: Path) -> Iterator[Row]:
    """A million scalars. Each study runs once, since it takes minutes."""
    large, line = scratch / "cube", scratch / "line"
    of_small = new_study(scratch / "small", _cube(10))()
    of_large = new_study(large, _cube(100))()
    sides = f"{of_large.seconds:.0f} s and {readable_bytes(disk_bytes(large))}, against {of_small.seconds:.0f} s"
    yield Row("A cube of 1,000,000 scalars: time / 100,000", of_large.seconds / of_small.seconds, sides, at_most=12)
    yield Row("The same: peak memory, GB", of_large.peak_bytes / GB, "", at_most=2)
    yield Row("The same: files", file_count(large), "", at_most=2000)

    new_study(line, _SCALARS | _line(10**6))()
    reading = "import pqcore; b = pqcore.open_study().binder; print(b[tuple(n // 2 for n in b.shape)].item())"
    commands = {
        "a run with nothing to do": ("-m", "pqcore", "run", "--cores", 2),
        "status": ("-m", "pqcore", "status"),
        "reading one scalar": ("-c", reading),
    }
    for title, command in commands.items():
        of_cube, of_line = in_turn(partial(python, large, *command), partial(python, line, *command))
        yield time_ratio(f"The same, {title}: time / a million j", of_cube.seconds, of_line.seconds, at_most=2)


def scattered(scratch: Path) -> Iterator[Row]:
    """Random points of 12 parameters, with all their digits, against a grid."""
    names = [f"p{number}" for number in range(12)]
    random = np.random.default_rng(0).random((100_000, 13))
    rows = np.column_stack([np.full(len(random), 256), 0.95 + random[:, 0] / 10, random[:, 1:]])
    np.savetxt(scratch / "points.csv", rows, fmt="%.17g", delimiter=",", header=",".join(["N0", "j", *names]))
    config: dict[str, Any] = {"model": {"energy": f"{_ENERGIES}:of_many"}, "variables": "scalars"}
    config |= {"points": str(scratch / "points.csv"), "parameters": names}
    sample, grid = in_turn(new_study(scratch / "sample", config), new_study(scratch / "grid", _cube(10)))
    sides = f"{median(sample.seconds):.0f} s and {readable_bytes(disk_bytes(scratch / 'sample'))}, "
    sides += f"against {median(grid.seconds):.0f} s and {readable_bytes(disk_bytes(scratch / 'grid'))}"
    title = "100,000 scattered points of 12 parameters: time / a grid of as many"
    yield time_ratio(title, sample.seconds, grid.seconds, sides=sides, at_most=2)


def refusal(scratch: Path) -> Iterator[Row]:
    """A million points that no disk would hold."""
    config = _SCALARS | {"sizes": 4096, "variables": "all", "stages": "all"}
    write_config(scratch / "plane", config | _plane(1000))
    write_config(scratch / "line", config | _line(10**6))
    refused = "from pqcore.commands.main import main; assert main(['run']) == 2"
    plane, line = in_turn(*(partial(python, scratch / name, "-c", refused) for name in ("plane", "line")))
    yield time_ratio("Refusing 1,000 by 1,000 large points: time / as many j", plane.seconds, line.seconds, at_most=2)
    yield Row("The same: peak memory, GB", plane.peak_bytes / GB, "", at_most=2)
