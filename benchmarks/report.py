"""What report.html costs, in time and in bytes."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import yaml

from benchmarks.measure import CHECKOUT, Process, Turns, evenly, in_turn, new_study, python, run_study
from benchmarks.rows import Row, time_ratio

_MB = 1e6


def _page_alone(folder: Path) -> Process:
    """Write the page of a finished study once more, imports included."""
    code = "from pathlib import Path; from pqcore.report import page; page.compute(Path('results'), {'shown': {}})"
    return python(folder, "-c", code)


def _size_row(title: str, folder: Path, page: Turns) -> Row:
    size = (folder / "results/report.html").stat().st_size / _MB
    sides = f"written in {median(page.seconds):.1f} s and {page.peak_bytes / _MB:.0f} MB"
    return Row(f"{title}: size of the page, MB", size, sides, at_most=10)


def default_page(scratch: Path) -> Iterator[Row]:
    """The page is the last job, so all of its time adds to the run's. That bounds what the explorer adds."""
    config = yaml.safe_load((CHECKOUT / "config.yaml").read_text())
    folder = scratch / "study"
    whole, page = in_turn(new_study(folder, config), partial(_page_alone, folder))
    without = [seconds - of_page for seconds, of_page in zip(whole.seconds, page.seconds, strict=True)]
    yield time_ratio("The default study: time / time without the page", whole.seconds, without, at_most=1.15)
    yield _size_row("The same", folder, page)


def large_pages(scratch: Path) -> Iterator[Row]:
    """Studies that the page must thin."""

    def sweep(count: int) -> dict[str, Any]:
        return {"sizes": [64, 128], "couplings": evenly(0.5, 1.5, count // 2), "stages": 9}

    studies = {
        "10,000 points of 9 stages": sweep(10_000),
        "100,000 points of 9 stages": sweep(100_000),
        "One point of 9 stages at N0 = 2^24": {"sizes": 2**24, "couplings": 1.001, "stages": 9},
    }
    folders = [scratch / str(number) for number in range(len(studies))]
    for folder, config in zip(folders, studies.values(), strict=True):
        run_study(folder, config | {"report": True})
    small, large = in_turn(partial(_page_alone, folders[0]), partial(_page_alone, folders[1]))
    (huge,) = in_turn(partial(_page_alone, folders[2]), turns=1)  # its time has no target
    for title, folder, page in zip(studies, folders, (small, large, huge), strict=True):
        yield _size_row(title, folder, page)
    yield time_ratio("The page of 100,000 points against 10,000: time", large.seconds, small.seconds, at_most=3)
    yield Row("The same: peak memory", large.peak_bytes / small.peak_bytes, "", at_most=2)
