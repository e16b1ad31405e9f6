"""Which setting would shrink a large study, and by how much."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from pqcore.config.loading import Study
from pqcore.engine.checks.tables import unit_cost
from pqcore.engine.costs import Cost
from pqcore.errors import InputError, Resource, TooLargeError
from pqcore.identity import Json
from pqcore.planning.costs import TABLE_BYTES, is_within_limits
from pqcore.planning.requested import requested_layouts
from pqcore.steps.registry import REGISTRY
from pqcore.units import readable_bytes, readable_seconds

_ALTERNATIVES: dict[str, Json] = {
    "stages: 9": {"stages": 9},
    "stages: final": {"stages": "final"},
    "variables: [P]": {"variables": ("P",)},
    "variables: scalars": {"variables": "scalars"},
}


def _whole_cost(study: Study, changes: Json) -> Cost | None:
    """What the study would take from scratch, with `changes` to its config. None if it would pass a limit."""
    config = study.config.model_copy(update=changes)
    try:
        requested = requested_layouts(config, study.families)
    except InputError:
        return None
    disk = seconds = memory = 0.0
    for family, layouts in requested.items():
        points = len(study.families[family])
        for layout in layouts:
            items = len(layout.items)
            disk += TABLE_BYTES
            parts = [(REGISTRY.table_steps[layout.step].cost(layout, items), points)]
            if layout.step in REGISTRY.checked_steps:
                parts.append((unit_cost(REGISTRY, layout), points * items))
            for cost, count in parts:
                if not is_within_limits(cost):
                    return None
                disk += count * cost.disk
                seconds += count * cost.seconds
                memory = max(memory, cost.memory)
    return Cost(seconds=seconds, disk=disk, memory=memory)


def ways_to_shrink(study: Study, excesses: Collection[Resource]) -> list[str]:
    """Each setting that would at least halve one of `excesses`, with what the study would then take."""
    now = _whole_cost(study, {})
    ways = []
    for setting, changes in _ALTERNATIVES.items():
        then = _whole_cost(study, changes)
        if then is None:
            continue
        # Past a limit, anything that works is better.
        if now is None or any(2 * getattr(then, name) <= getattr(now, name) for name in excesses):
            disk_text = readable_bytes(then.disk)
            if now and 2 * then.disk <= now.disk:
                disk_text += f" ({now.disk / then.disk:,.0f} times less)"
            ways.append(f"`{setting}` would take {disk_text} and {readable_seconds(then.seconds)} of core time")
    return ways


@contextmanager
def advice_if_too_large(study: Study) -> Iterator[None]:
    """Add the ways to shrink `study` to a refusal."""
    try:
        yield
    except TooLargeError as error:
        ways = "; ".join(ways_to_shrink(study, [error.excess]))
        raise InputError(f"{error} {ways}." if ways else str(error)) from None
