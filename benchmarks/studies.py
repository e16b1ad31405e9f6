"""Whole runs of the workflow."""

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pqcore.planning.schedule import SCHEDULE

from benchmarks.measure import GB, Process, Row, best_times, python, run_study
from pqcore.config.models import CRITICAL_METHODS
from pqcore.units import readable_bytes


def _grid(points: int) -> dict[str, Any]:
    return {"sizes": [64, 128], "stages": 9, "couplings": {"start": 0.5, "stop": 1.5, "num": points // 2}}


def _share_of_request(folder: Path, run: Process) -> float:
    """The largest peak memory of a job, as a fraction of what it asked for."""
    jobs = json.loads((folder / "results" / SCHEDULE).read_text())["jobs"]
    peaks = re.findall(r"(\w+)\.nc: done in .*peak memory ([\d.]+) ([MG])B", run.output)
    return max(float(size) * (1000 if unit == "G" else 1) / jobs[name]["mem_mb"] for name, size, unit in peaks)


def _disk(folder: Path) -> str:
    return readable_bytes(sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()))


def warm_up(scratch: Path) -> None:
    """Fill numba's cache, which a user pays for once."""
    run_study(scratch, {"sizes": 4, "couplings": 1, "scaling": {"sizes": [32, 64]}})


def large_points(scratch: Path) -> Iterator[Row]:
    """Memory, where it is largest."""
    huge = run_study(scratch / "huge", {"sizes": 262144, "couplings": "critical", "stages": 9})
    sides = f"{huge.seconds:.0f} s, {_disk(scratch / 'huge/results')}"
    yield Row("One point at N0 = 262144, 9 stages: peak memory of any job, GB", huge.peak_bytes / GB, sides, at_most=2)
    configs = {
        "dense": {"sizes": 6000, "couplings": [1, 1.1], "stages": "all", "propagators": {"T0": 8, "M0": 4}},
        "optional": {
            "sizes": 1024,
            "couplings": 1,
            "trajectories": {"count": 30_000},
            "finite_rate": {"updates": [0, 4], "initial_coupling": 0.5},
            "stopping": {"thresholds": [8, 64]},
            "relaxation": True,
        },
    }
    runs = {"huge": huge} | {name: run_study(scratch / name, config) for name, config in configs.items()}
    shares = {name: _share_of_request(scratch / name, run) for name, run in runs.items()}
    sides = "that point {huge:.2f}; N0 = 6000, all stages {dense:.2f}; optional stages {optional:.2f}".format(**shares)
    yield Row("Peak memory of a job / its request", max(shares.values()), sides, at_most=1)


def many_points(scratch: Path) -> Iterator[Row]:
    """Batching, and growth with the number of points."""
    few, many = run_study(scratch / "few", _grid(2_000)), run_study(scratch / "many", _grid(20_000))
    # The difference of two samples leaves out the start-up, which a long run would pay only once.
    short, long = (run_study(scratch / f"single{n}", _grid(n) | {"batch_seconds": 0}, "pq", "rq") for n in (4, 24))
    unbatched = (long.seconds - short.seconds) * 2_000 / 20
    sides = f"{few.seconds:.1f} s; {unbatched:,.0f} s extrapolated from 20 points, without checks"
    yield Row("2,000 points: speed-up over one job per point and stage", unbatched / few.seconds, sides, at_least=50)
    sides = f"{many.seconds:.0f} s, {_disk(scratch / 'many/results')}"
    yield Row("20,000 points against 2,000: time", many.seconds / few.seconds, sides, at_most=11)
    sides = f"{readable_bytes(many.peak_bytes)} and {readable_bytes(few.peak_bytes)}, largest process"
    yield Row("The same: peak memory", many.peak_bytes / few.peak_bytes, sides, at_most=2)


def finished_study(scratch: Path) -> Iterator[Row]:
    """What 10,000 finished points cost afterwards."""
    study, trivial = scratch / "study", scratch / "trivial"
    run_study(study, _grid(10_000))
    trivial.mkdir()
    (trivial / "Snakefile").write_text('rule all:\n    output: touch("done")\n')
    ours, theirs = best_times(
        lambda: python(study, "-m", "pqcore", "run", "--cores", 2),
        lambda: python(trivial, "-m", "snakemake", "--cores", 2),
        repeats=5,
    )
    yield Row(
        "Nothing to do, 10,000 points: time / a trivial workflow",
        ours / theirs,
        f"{ours:.2f} and {theirs:.2f} s",
        at_most=2,
    )
    table = next(study.glob("results/tables/pq/*/*.nc")).relative_to(study)
    ours, theirs = best_times(
        lambda: python(study, "-c", "import pqcore; pqcore.open_study('results').P.sel(N0=128, j=1.5).load()"),
        lambda: python(study, "-c", f"import xarray; xarray.open_dataset('{table}')"),
    )
    yield Row(
        "`open_study` and one `sel`, 10,000 points: time / xarray opening one file",
        ours / theirs,
        f"{ours:.2f} and {theirs:.2f} s",
        at_most=2,
    )
    many = run_study(study, _grid(10_000) | {"report": True}).seconds
    run_study(scratch / "one", _grid(2) | {"sizes": 128, "couplings": 1})
    one = run_study(scratch / "one", {"sizes": 128, "stages": 9, "couplings": 1, "report": True}).seconds
    yield Row("Report, 10,000 points against one: time", many / one, f"{many:.1f} and {one:.1f} s")


def long_study(scratch: Path) -> Iterator[Row]:
    """Against a bare pool and xyzpy. The study is one whose dense arrays xyzpy can hold in memory."""
    N0, stages, couplings = 32768, 9, [round(0.93 + index / 1000, 3) for index in range(140)]
    config = {"sizes": N0, "stages": stages, "couplings": couplings}
    ours = run_study(scratch / "two", config).seconds
    # Each side adds its coupling right after its own run: the Harvester's arrays empty the file cache.
    added = run_study(scratch / "two", config | {"couplings": [*couplings, 1.0005]}).seconds
    serial = run_study(scratch / "one", config, cores=1).seconds
    shutil.rmtree(scratch / "one")
    disk = _disk(scratch / "two/results")
    (rivals := scratch / "rivals").mkdir()

    def rival(name: str, values: list[float]) -> float:
        return python(rivals, "-m", "benchmarks.rivals", name, N0, stages, *values).seconds

    pool = rival("pool", couplings)
    yield Row(
        "140 points at N0 = 32768, 9 stages: time / a bare process pool",
        ours / pool,
        f"{ours:.0f} and {pool:.0f} s",
        at_most=1.5,
    )
    yield Row("The same: speed-up of 2 cores over 1", serial / ours, f"{serial:.0f} s on one", at_least=1.7)
    harvest = rival("harvester", couplings)
    sides = f"{harvest:.0f} s and {readable_bytes((rivals / 'harvest.h5').stat().st_size)}; ours takes {disk}"
    yield Row("The same: time / xyzpy's Harvester on 2 workers", ours / harvest, sides, at_most=1)
    merged = rival("harvester", [1.0005])
    yield Row(
        "Adding one coupling: speed-up over the Harvester",
        merged / added,
        f"{added:.1f} and {merged:.1f} s",
        at_least=5,
    )


def scaling(scratch: Path) -> Iterator[Row]:
    """Scaling to 2^30 with each method."""
    config = {"sizes": 2, "couplings": 1, "scaling": {"sizes": {"powers_of_two": [1, 30]}}}
    runs = [run_study(scratch / method, config | {"critical": method}, "scaling") for method in CRITICAL_METHODS]
    sides = ", ".join(f"{method} {run.seconds:.0f}" for method, run in zip(CRITICAL_METHODS, runs, strict=True))
    yield Row(
        "Scaling from 2^1 to 2^30, all three methods: seconds", sum(run.seconds for run in runs), sides, at_most=60
    )
    yield Row("The same: peak memory, GB", max(run.peak_bytes for run in runs) / GB, "", at_most=1)
