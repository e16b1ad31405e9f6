"""Whole runs of the workflow."""

import compileall
import json
import re
import shutil
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import pqcore
from benchmarks.measure import GB, Process, Row, best_times, python, run_study, write_config
from pqcore.commands.arguments import plan_from
from pqcore.engine.plan import Plan, Workers
from pqcore.units import readable_bytes

_UNITS = {"MB": 1e6, "GB": 1e9}


def _couplings(count: int) -> dict[str, float]:
    return {"start": 0.5, "stop": 1.5, "num": count}


def _plan(folder: Path, config: dict[str, Any]) -> Plan:
    write_config(folder, config)
    with chdir(folder):
        return plan_from(None, [], workers=Workers(2))


def _disk(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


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
        sum(cost.disk for cost in plan.pending.values()) / _disk(folder / "results/tables"),
    ]
    sides = "estimate / real: time {:.2f}, disk {:.2f}".format(*ratios)
    return Row(
        f"{title}: error of `status`, as a factor", max(max(each, 1 / each) for each in ratios), sides, at_most=2
    )


def _timed_and_planned(folder: Path, config: dict[str, Any]) -> tuple[Process, Plan]:
    plan = _plan(folder, config)
    return run_study(folder, config), plan


def warm_up(scratch: Path) -> None:
    """Compile the bytecode and the kernels, which a user pays for once. pip has compiled the rivals."""
    for package in (Path(pqcore.__file__).parent, Path(__file__).parent):
        compileall.compile_dir(package, quiet=1)
    config = {"sizes": 4, "couplings": [-1, 1], "recycling": {"T": 2}, "scaling": {"sizes": [32, 64]}}
    run_study(scratch, config)


def large_points(scratch: Path) -> Iterator[Row]:
    """Time and memory of one point by rows."""
    runs = {
        N0: _timed_and_planned(scratch / str(N0), {"sizes": N0, "couplings": "critical", "stages": 9})
        for N0 in (10**6, 10**7)
    }
    (small, _), (large, plan), folder = runs[10**6], runs[10**7], scratch / str(10**7)
    sides = f"{large.seconds:.0f} and {small.seconds:.0f} s; {readable_bytes(_disk(folder))}"
    yield Row("One point of 9 stages, N0 = 10^7 against 10^6: time", large.seconds / small.seconds, sides, at_most=12)
    peaks = {job: _job_log(folder, job.step, job.name)[1] for job in plan.jobs}
    sides = ", ".join(f"{job.step} {peak / GB:.2f}" for job, peak in peaks.items())
    yield Row("The same: peak memory of any job, GB", max(peaks.values()) / GB, sides, at_most=2)
    yield Row("The same: peak memory / request", max(peak / job.memory for job, peak in peaks.items()), "", at_most=1)
    yield _estimate_row("The same", folder, plan)
    config = {"sizes": 1024, "couplings": _couplings(24)}
    run, plan = _timed_and_planned(scratch / "full", config)
    yield _estimate_row(f"24 points at N0 = 1024, all stages, in {run.seconds:.0f} s", scratch / "full", plan)


def many_sizes(scratch: Path) -> Iterator[Row]:
    """Jobs that span sizes."""

    def sizes(count: int) -> Process:
        config = {"sizes": {"start": 15, "stop": 14 + count, "step": 1}, "couplings": 1, "stages": 9}
        return run_study(scratch / str(count), config)

    couplings, hundred, thousand = (
        run_study(scratch / "j", {"sizes": 64, "couplings": _couplings(100), "stages": 9}),
        sizes(100),
        sizes(1000),
    )
    sides = f"{hundred.seconds:.1f} and {couplings.seconds:.1f} s"
    yield Row("100 sizes against 100 couplings, 9 stages: time", hundred.seconds / couplings.seconds, sides, at_most=3)
    yield Row(
        "1,000 sizes against 100: time", thousand.seconds / hundred.seconds, f"{thousand.seconds:.0f} s", at_most=11
    )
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
    planned, bare = best_times(
        lambda: python(ours, "-m", "pqcore", "run", "-n", "--snakemake-output", "--cores", 2),
        lambda: python(trivial, "-m", "snakemake", "-n", "--cores", 2),
        repeats=3,
    )
    sides = f"{planned:.1f} and {bare:.1f} s, {jobs:,} jobs"
    yield Row("Dry run of 1,000,000 points at N0 = 32768: time / a trivial workflow", planned / bare, sides, at_most=2)


def scalars(scratch: Path) -> Iterator[Row]:
    """Phase diagrams."""

    def grid(sizes: int, couplings: int) -> dict[str, Any]:
        return {
            "sizes": {"start": 100, "stop": 10**9, "num": sizes, "log": True},
            "couplings": _couplings(couplings),
            "variables": "scalars",
        }

    one = run_study(scratch / "one", {"sizes": 100, "couplings": 1, "variables": "scalars"})
    small, (large, plan) = (
        run_study(scratch / "small", grid(60, 50)),
        _timed_and_planned(scratch / "large", grid(200, 200)),
    )
    sides = f"{small.seconds:.1f} and {one.seconds:.1f} s"
    yield Row(
        "Scalars of 60 sizes to 10^9 by 50 couplings: time / one point", small.seconds / one.seconds, sides, at_most=5
    )
    yield Row("The same: disk, MB", _disk(scratch / "small/results") / 1e6, "", at_most=20)
    sides = f"{large.seconds:.0f} s, {readable_bytes(_disk(scratch / 'large/results'))}"
    yield Row("200 by 200 against that: time", large.seconds / small.seconds, sides, at_most=14)
    yield Row("The same: peak memory", large.peak_bytes / small.peak_bytes, readable_bytes(large.peak_bytes), at_most=2)
    yield _estimate_row("The same", scratch / "large", plan)


def _against_rivals(scratch: Path, title: str, sizes: list[int], count: int) -> Iterator[Row]:
    couplings = np.linspace(0.5, 1.5, count).round(9).tolist()
    config = {"sizes": sizes, "couplings": _couplings(count), "stages": 9}
    tables, disk = run_study(scratch / "tables", config, "pq", "rq").seconds, readable_bytes(_disk(scratch / "tables"))
    shutil.rmtree(scratch / "tables")
    checked, plan = _timed_and_planned(scratch / "checked", config)
    (scratch / "grid.json").write_text(json.dumps({"sizes": sizes, "couplings": couplings}))
    for rival in ("pipefunc", "xyzpy"):
        (scratch / rival).mkdir()
        seconds = python(scratch / rival, "-m", "benchmarks.rivals", rival, scratch / "grid.json").seconds
        sides = f"{tables:.0f} s and {disk}, against {seconds:.0f} s and {readable_bytes(_disk(scratch / rival))}"
        yield Row(f"{title}, 9 stages, tables alone: time / {rival}", tables / seconds, sides, at_most=1)
        shutil.rmtree(scratch / rival)
        title = "The same"
    yield Row("The same: time with checks / without", checked.seconds / tables, f"{checked.seconds:.0f} s", at_most=2)
    yield _estimate_row("The same", scratch / "checked", plan)


def small_points_against_rivals(scratch: Path) -> Iterator[Row]:
    """Where the overhead of a point counts."""
    return _against_rivals(scratch, "20,000 points at N0 = 64 and 128", [64, 128], 10_000)


def large_points_against_rivals(scratch: Path) -> Iterator[Row]:
    """Where the writing counts."""
    return _against_rivals(scratch, "140 points at N0 = 32768", [32768], 140)


def finished_study(scratch: Path) -> Iterator[Row]:
    """What 10,000 finished points cost afterwards."""
    study, trivial = scratch / "study", scratch / "trivial"
    run_study(study, {"sizes": [64, 128], "stages": 9, "couplings": _couplings(5000)})
    trivial.mkdir()
    (trivial / "Snakefile").write_text('rule all:\n    output: touch("done")\n')
    table = next(study.glob("results/tables/pq/*/*.nc")).relative_to(study)
    nothing, bare, opened, one_file = best_times(
        lambda: python(study, "-m", "pqcore", "run", "--cores", 2),
        lambda: python(trivial, "-m", "snakemake", "--cores", 2),
        lambda: python(study, "-c", "import pqcore; pqcore.open_study('results').P.sel(N0=128, j=1.5).load()"),
        lambda: python(study, "-c", f"import xarray; xarray.open_dataset('{table}')"),
        repeats=5,
    )
    yield Row(
        "Nothing to do, 10,000 points: time / a trivial workflow",
        nothing / bare,
        f"{nothing:.2f} and {bare:.2f} s",
        at_most=2,
    )
    sides = f"{opened:.2f} and {one_file:.2f} s"
    yield Row(
        "`open_study` and one `sel`, 10,000 points: time / xarray opening one file", opened / one_file, sides, at_most=2
    )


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
        ours, loop = best_times(
            lambda results=results: pqcore.open_study(results).pq.map(shannon, progress=False),
            lambda results=results: by_hand(results),
            repeats=2,
        )
        yield Row(
            f"`pq.map`, {title}: time / a loop over the files", ours / loop, f"{ours:.1f} and {loop:.1f} s", at_most=1.5
        )
