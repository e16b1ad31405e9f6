"""Which setting would shrink a large study, and by how much."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from pqcore.config.loading import Study
from pqcore.engine.checks.tables import unit_cost
from pqcore.errors import InputError, TooLargeError
from pqcore.identity import Json
from pqcore.planning.costs import TABLE_BYTES
from pqcore.planning.requested import requested_layouts
from pqcore.steps.registry import REGISTRY
from pqcore.units import readable_bytes, readable_seconds

_ALTERNATIVES: dict[str, Json] = {
    "stages: 9": {"stages": 9},
    "stages: final": {"stages": "final"},
    "variables: [P]": {"variables": ("P",)},
    "variables: scalars": {"variables": "scalars"},
}


def _whole_cost(study: Study, changes: Json) -> tuple[float, float]:
    """The disk and the core seconds that the study would take from scratch, with `changes` to its config."""
    config = study.config.model_copy(update=changes)
    disk = seconds = 0.0
    for family, layouts in requested_layouts(config, study.families).items():
        points = len(study.families[family])
        for layout in layouts:
            items = len(layout.items)
            computing = REGISTRY.table_steps[layout.step].cost(layout, items)
            disk += TABLE_BYTES + points * computing.disk
            seconds += points * computing.seconds
            if layout.step in REGISTRY.checked_steps:
                checking = unit_cost(REGISTRY, layout)
                disk += points * items * checking.disk
                seconds += points * items * checking.seconds
    return disk, seconds


def ways_to_shrink(study: Study) -> list[str]:
    """Each setting that would at least halve the disk or the time, with what the study would then take."""
    try:
        disk, seconds = _whole_cost(study, {})
    except InputError:  # past a limit, so anything that works is better
        disk = seconds = math.inf
    ways = []
    for setting, changes in _ALTERNATIVES.items():
        try:
            less_disk, fewer_seconds = _whole_cost(study, changes)
        except InputError:
            continue
        halves_disk = 2 * less_disk <= disk
        if halves_disk or 2 * fewer_seconds <= seconds:
            disk_text = readable_bytes(less_disk)
            if halves_disk and math.isfinite(disk):
                disk_text += f" ({disk / less_disk:,.0f} times less)"
            ways.append(f"`{setting}` would take {disk_text} and {readable_seconds(fewer_seconds)} of core time")
    return ways


@contextmanager
def advice_if_too_large(study: Study) -> Iterator[None]:
    """Add the ways to shrink `study` to a refusal."""
    try:
        yield
    except TooLargeError as error:
        ways = "; ".join(ways_to_shrink(study))
        raise InputError(f"{error} {ways}." if ways else str(error)) from None
