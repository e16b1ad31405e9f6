"""Which setting would shrink a large study, and by how much."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pqcore.config.loading import Study
from pqcore.engine.checks.tables import CHECK_TABLES, TABLE_STEPS, check_cost
from pqcore.errors import InputError, TooLargeError
from pqcore.planning.costs import TABLE_BYTES
from pqcore.planning.requested import requested_layouts
from pqcore.steps.registry import STEPS
from pqcore.units import readable_bytes, readable_seconds

_ALTERNATIVES: dict[str, dict[str, Any]] = {
    "stages: 9": {"stages": 9},
    "stages: final": {"stages": "final"},
    "variables: [P]": {"variables": ("P",)},
    "variables: scalars": {"variables": "scalars"},
}


def _whole_cost(study: Study, changes: dict[str, Any]) -> tuple[float, float]:
    """The disk and the core seconds of the study from scratch."""
    disk = seconds = 0.0
    for N0, layouts in requested_layouts(study.config.model_copy(update=changes), list(study.points)).items():
        for layout in layouts:
            cost, count = TABLE_STEPS[layout.step].cost(layout, len(layout.items)), len(study.points[N0])
            disk += TABLE_BYTES + count * (cost.disk + CHECK_TABLES.cost(layout, len(layout.items)).disk)
            seconds += count * (
                cost.seconds + (len(layout.items) * check_cost(layout).seconds if layout.step in STEPS else 0)
            )
    return disk, seconds


def ways_to_shrink(study: Study) -> list[str]:
    """Each setting that would at least halve the disk or the time, with what the study would then take."""
    try:
        disk, seconds = _whole_cost(study, {})
    except InputError:  # past a limit, so anything that works is better
        disk = seconds = float("inf")
    ways = []
    for setting, changes in _ALTERNATIVES.items():
        with suppress(InputError):
            less_disk, fewer_seconds = _whole_cost(study, changes)
            if 2 * less_disk <= disk or 2 * fewer_seconds <= seconds:
                factor = f" ({disk / less_disk:,.0f} times less)" * (2 <= disk / less_disk < float("inf"))
                disk_text, time_text = readable_bytes(less_disk) + factor, readable_seconds(fewer_seconds)
                ways.append(f"`{setting}` would take {disk_text} and {time_text} of core time")
    return ways


@contextmanager
def advice_if_too_large(study: Study) -> Iterator[None]:
    """Add the ways to shrink `study` to a refusal."""
    try:
        yield
    except TooLargeError as error:
        ways = "; ".join(ways_to_shrink(study))
        raise InputError(f"{error} {ways}." if ways else str(error)) from None
