"""Whole runs of the workflow."""

import compileall
import re
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import xarray as xr

import pqcore
from benchmarks.measure import (
    GB,
    disk_bytes,
    empty,
    evenly,
    in_turn,
    new_study,
    python,
    run_study,
    times_in_turn,
    write_config,
)
from benchmarks.rows import Row, time_ratio
from pqcore.common.phrases import readable_bytes
from pqcore.engine.plan import Plan, Workers
from pqcore.running.requests import plan_from

_UNITS = {"MB": 1e6, "GB": 1e9}


def _couplings(count: int) -> dict[str, float]:
    return evenly(0.5, 1.5, count)


def _plan(folder: Path, config: dict[str, Any]) -> Plan:
    write_config(folder, config)
    with chdir(folder):
        return plan_from(None, [], workers=Workers(2))


def _job_log(folder: Path, step: str, name: str) -> tuple[float, float]:
    """The seconds and the peak memory that a job reports."""
    found = re.findall(
        r"Done in ([\d.]+) s, peak memory ([\d.]+) (\w+)", (folder / f"results/logs/{step}/{name}.log").read_text()
    )[0]
    return float(found[0]), float(found[1]) * _UNITS[found[2]]


def _estimate_row(title: str, folder: Path, plan: Plan) -> Row:
    """How far the estimates of `status` are from a finished run, in either direction."""
    seconds = sum(_job_log(folder, job.step, job.name)[0] for job in plan.jobs)
    ratios = [
        sum(cost.seconds for cost in plan.pending.values()) / seconds,
        sum(cost.disk for cost in plan.pending.values()) / disk_bytes(folder / "results/tables"),
    ]
    sides = "estimate / real: time {:.2f}, disk {:.2f}".format(*ratios)
    return Row(
        f"{title}: error of `status`, as a factor", max(max(each, 1 / each) for each in ratios), sides, at_most=2
    )


def warm_up(scratch: Path) -> None:
    """Compile the bytecode and the kernels, which a user pays for once. pip has compiled the rivals."""
    for package in (Path(pqcore.__file__).parent, Path(__file__).parent):
        compileall.compile_dir(package, quiet=1)
    config = {"sizes": 4, "couplings": [-1, 1], "recycling": {"T": 2}, "scaling": {"sizes": [32, 64]}}
    run_study(scratch, config)


def large_points(scratch: Path) -> Iterator[Row]:
    """Time and memory of one point by rows."""

    def point(N0: int) -> dict[str, Any]:
        return {"sizes": N0, "couplings": "critical", "stages": 9}

    folder = scratch / "large"
    plan = _plan(folder, point(10**7))
    large, small = in_turn(new_study(folder, point(10**7)), new_study(scratch / "small", point(10**6)))
    yield time_ratio("One point of 9 stages, N0 = 10^7 against 10^6: time", large.seconds, small.seconds, at_most=12)
    yield Row("The same: disk, GB", disk_bytes(folder) / GB, "")
    peaks = {job: _job_log(folder, job.step, job.name)[1] for job in plan.jobs}
    sides = ", ".join(f"{job.step} {peak / GB:.2f}" for job, peak in peaks.items())
    yield Row("The same: peak memory of any job, GB", max(peaks.values()) / GB, sides, at_most=2)
    yield Row("The same: peak memory / request", max(peak / job.memory for job, peak in peaks.items()), "", at_most=1)
    yield _estimate_row("The same", folder, plan)
    config = {"sizes": 1024, "couplings": _couplings(24)}
    plan = _plan(scratch / "full", config)
    run = run_study(scratch / "full", config)
    yield _estimate_row(f"24 points at N0 = 1024, all stages, in {run.seconds:.0f} s", scratch / "full", plan)


def many_sizes(scratch: Path) -> Iterator[Row]:
    """Jobs that span sizes."""

    def sizes(count: int) -> dict[str, Any]:
        return {"sizes": {"start": 15, "stop": 14 + count, "step": 1}, "couplings": 1, "stages": 9}

    couplings, hundred, thousand = in_turn(
        new_study(scratch / "study", {"sizes": 64, "couplings": _couplings(100), "stages": 9}),
        new_study(scratch / "study", sizes(100)),
        new_study(scratch / "study", sizes(1000)),
    )
    yield time_ratio("100 sizes against 100 couplings, 9 stages: time", hundred.seconds, couplings.seconds, at_most=3)
    yield time_ratio("1,000 sizes against 100: time", thousand.seconds, hundred.seconds, at_most=11)
    sides = f"{readable_bytes(thousand.peak_bytes)} and {readable_bytes(hundred.peak_bytes)}, largest process"
    yield Row("The same: peak memory", thousand.peak_bytes / hundred.peak_bytes, sides, at_most=2)


_TRIVIAL = """
rule all:
    input: expand("{{number}}.done", number=range({jobs}))
rule one:
    output: "{{number}}.done"
    shell: "touch {{output}}"
"""


def dry_run(scratch: Path) -> Iterator[Row]:
    """Planning a million points."""
    ours, trivial = scratch / "ours", scratch / "trivial"
    plan = _plan(ours, {"sizes": 32768, "couplings": _couplings(10**6), "stages": 9})
    trivial.mkdir()
    (trivial / "Snakefile").write_text(_TRIVIAL.format(jobs=(jobs := len(plan.jobs) + len(plan.stale) - 1)))
    planned, bare = in_turn(
        lambda: python(ours, "-m", "pqcore", "run", "-n", "--snakemake-output", "--cores", 2),
        lambda: python(trivial, "-m", "snakemake", "-n", "--cores", 2),
    )
    title = f"Dry run of 1,000,000 points at N0 = 32768, in {jobs:,} jobs: time / a trivial workflow"
    yield time_ratio(title, planned.seconds, bare.seconds, at_most=2)


def scalars(scratch: Path) -> Iterator[Row]:
    """Phase diagrams."""

    def grid(sizes: int, couplings: int) -> dict[str, Any]:
        return {
            "sizes": {"start": 100, "stop": 10**9, "num": sizes, "log": True},
            "couplings": _couplings(couplings),
            "variables": "scalars",
        }

    plan = _plan(scratch / "large", grid(200, 200))
    one, small, large = in_turn(
        new_study(scratch / "one", {"sizes": 100, "couplings": 1, "variables": "scalars"}),
        new_study(scratch / "small", grid(60, 50)),
        new_study(scratch / "large", grid(200, 200)),
    )
    title = "Scalars of 60 sizes to 10^9 by 50 couplings: time / one point"
    yield time_ratio(title, small.seconds, one.seconds, at_most=5)
    yield Row("The same: disk, MB", disk_bytes(scratch / "small/results") / 1e6, "", at_most=20)
    yield time_ratio("200 by 200 against that: time", large.seconds, small.seconds, at_most=14)
    yield Row("The same: disk, MB", disk_bytes(scratch / "large/results") / 1e6, "")
    yield Row("The same: peak memory", large.peak_bytes / small.peak_bytes, readable_bytes(large.peak_bytes), at_most=2)
    yield _estimate_row("The same", scratch / "large", plan)


def estimates(scratch: Path) -> Iterator[Row]:
    """The estimates of `status` for many small points and for large ones."""
    studies = {
        "20,000 points at N0 = 64 and 128": {"sizes": [64, 128], "couplings": _couplings(10_000), "stages": 9},
        "140 points at N0 = 32768": {"sizes": 32768, "couplings": _couplings(140), "stages": 9},
    }
    for title, config in studies.items():
        folder = empty(scratch / "study")
        plan = _plan(folder, config)
        run_study(folder, config)
        yield _estimate_row(title, folder, plan)


def finished_study(scratch: Path) -> Iterator[Row]:
    """What 10,000 finished points cost afterwards."""
    study, trivial = scratch / "study", scratch / "trivial"
    run_study(study, {"sizes": [64, 128], "stages": 9, "couplings": _couplings(5000)})
    trivial.mkdir()
    (trivial / "Snakefile").write_text('rule all:\n    output: touch("done")\n')
    table = next(study.glob("results/tables/pq/*/*.nc")).relative_to(study)
    nothing, bare, opened, one_file = in_turn(
        lambda: python(study, "-m", "pqcore", "run", "--cores", 2),
        lambda: python(trivial, "-m", "snakemake", "--cores", 2),
        lambda: python(study, "-c", "import pqcore; pqcore.open_study('results').P.sel(N0=128, j=1.5).load()"),
        lambda: python(study, "-c", f"import xarray; xarray.open_dataset('{table}')"),
        turns=5,
    )
    yield time_ratio(
        "Nothing to do, 10,000 points: time / a trivial workflow", nothing.seconds, bare.seconds, at_most=2
    )
    title = "`open_study` and one `sel`, 10,000 points: time / xarray opening one file"
    yield time_ratio(title, opened.seconds, one_file.seconds, at_most=2)


def mapping(scratch: Path) -> Iterator[Row]:
    """The Shannon entropy of every point, against a loop over the files."""

    def shannon(point: xr.Dataset) -> xr.DataArray:
        return -(point.P * point.log_P).sum("M")

    def by_hand(results: Path) -> None:
        for path in results.glob("tables/pq/*/*.nc"):
            with xr.open_dataset(path) as table:
                for position in range(table.sizes["j"]):
                    shannon(table.isel(N0=0, j=position)).load()

    studies = {
        "sizes 32 to 2048 by 30 couplings": {"sizes": {"powers_of_two": [5, 11]}, "couplings": _couplings(30)},
        "1,000 points at N0 = 64 and 128, 9 stages": {"sizes": [64, 128], "couplings": _couplings(500), "stages": 9},
    }
    for number, (title, config) in enumerate(studies.items()):
        run_study(scratch / str(number), config | {"variables": ["P", "log_P"]})
        results = scratch / str(number) / "results"
        ours, loop = times_in_turn(
            lambda results=results: pqcore.open_study(results).pq.map(shannon, progress=False),
            lambda results=results: by_hand(results),
            turns=3,
        )
        yield time_ratio(f"`pq.map`, {title}: time / a loop over the files", ours, loop, at_most=1.5)
