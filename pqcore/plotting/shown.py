"""The system that the figures of one point show. Light to import, since the planner needs it too."""

import math
from collections.abc import Collection, Iterable, Mapping

from pqcore.config.points import Points, System, sizes_of

PAPER_SIZES = (256, 1024)


def nearest_size(sizes: Iterable[int], size: int) -> int:
    """The one of `sizes` whose ratio to `size` is nearest to 1."""
    return min(sorted(sizes), key=lambda N0: abs(math.log(N0 / size)))


def _at(systems: list[System], dim: str, label: float) -> list[System]:
    return [system for system in systems if system.labels[dim] == label]


def shown_system(systems: Iterable[System], N0: int | None, parameters: Mapping[str, float] | None) -> System:
    """The one of `systems` that is nearest to the user's choice.

    Where there is no choice, it has the size nearest to the paper's first, and the middle value of each parameter.
    """
    left = list(systems)
    for name, chosen in (parameters or {}).items():
        left = _at(left, name, min((system.labels[name] for system in left), key=lambda value: abs(value - chosen)))
    left = _at(left, "N0", nearest_size(sizes_of(left), N0 or PAPER_SIZES[0]))
    for name, _ in left[0].parameters:
        values = sorted({system.labels[name] for system in left})
        left = _at(left, name, values[len(values) // 2])
    return left[0]


def line_through(system: System, dim: str, systems: Iterable[System]) -> list[System]:
    """Those of `systems` that differ from `system` in `dim` alone, which is N0 or a parameter. They ascend in it."""
    fixed = system.labels | {dim: 0}
    line = [other for other in systems if other.labels | {dim: 0} == fixed]
    return sorted(line, key=lambda other: other.labels[dim])


def swept_parameters(systems: Collection[System]) -> list[str]:
    """The parameters that have several values."""
    names = [name for name, _ in next(iter(systems)).parameters]
    return [name for name in names if len({system.labels[name] for system in systems}) > 1]


def mapped_parameters(points: Points, shown: System) -> list[str]:
    """The parameters that span a plane with j, through the shown system."""
    mapped = []
    for name, _ in shown.parameters:
        swept_in_j = [system for system in line_through(shown, name, points) if len(points[system]) > 1]
        if len(swept_in_j) > 1:
            mapped.append(name)
    return mapped
