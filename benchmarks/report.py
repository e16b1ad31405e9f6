"""What report.html costs, in time and in bytes."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import yaml

from benchmarks.measure import Process, Row, python, run_study

_MB = 1e6


def _page_alone(folder: Path) -> Process:
    """Write the page of a finished study once more, imports included."""
    code = "from pathlib import Path; from pqcore.steps.report import page; page.make(Path('results'), {'shown': {}})"
    return python(folder, "-c", code)


def _size_row(title: str, folder: Path, page: Process) -> Row:
    size = (folder / "results/report.html").stat().st_size / _MB
    sides = f"written in {page.seconds:.1f} s and {page.peak_bytes / _MB:.0f} MB"
    return Row(f"{title}: size of the page, MB", size, sides, at_most=10)


def default_page(scratch: Path) -> Iterator[Row]:
    """The page is the last job, so all of its time adds to the run's. That bounds what the explorer adds."""
    config = yaml.safe_load((Path(__file__).parent.parent / "config.yaml").read_text())
    folders = [scratch / str(turn) for turn in range(3)]
    whole = median(run_study(folder, config).seconds for folder in folders)
    page = sorted((_page_alone(folder) for folder in folders), key=lambda each: each.seconds)[1]
    sides = f"{whole:.1f} s, of which the page takes {page.seconds:.1f} s"
    yield Row("The default study: time / time without the page", whole / (whole - page.seconds), sides, at_most=1.15)
    yield _size_row("The same", folders[0], page)


def large_pages(scratch: Path) -> Iterator[Row]:
    """Studies that the page must thin."""

    def sweep(count: int) -> dict[str, Any]:
        return {"sizes": [64, 128], "couplings": {"start": 0.5, "stop": 1.5, "num": count // 2}, "stages": 9}

    studies = {
        "10,000 points of 9 stages": sweep(10_000),
        "100,000 points of 9 stages": sweep(100_000),
        "One point of 9 stages at N0 = 2^24": {"sizes": 2**24, "couplings": 1.001, "stages": 9},
    }
    pages = []
    for number, (title, config) in enumerate(studies.items()):
        run_study(scratch / str(number), config | {"report": True})
        pages.append(_page_alone(scratch / str(number)))
        yield _size_row(title, scratch / str(number), pages[-1])
    small, large, _ = pages
    yield Row("The page of 100,000 points against 10,000: time", large.seconds / small.seconds, "", at_most=3)
    yield Row("The same: peak memory", large.peak_bytes / small.peak_bytes, "", at_most=2)
