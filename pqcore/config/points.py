"""The points (N0, j) of a study. A coupling is named by a key, so that planning needs no j_crit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import takewhile
from typing import TYPE_CHECKING

from pqcore.config import limits
from pqcore.config.numbers import rounded
from pqcore.errors import InputError
from pqcore.numerics import numerics_version

if TYPE_CHECKING:
    from pqcore.config.keys import Config, Critical

# The keys of each size: repr(j), or the label of the critical coupling.
Points = dict[int, tuple[str, ...]]


def critical_key(critical: Critical, name: str = "critical") -> str:
    """The label of j_crit, or of a method's. It names all that the value depends on, apart from N0."""
    method = critical.method_of(name)
    reference = f":{critical.reference!r}" if method == "curie" else ""
    return f"critical:{method}{reference}:v{numerics_version('critical')}"


def is_critical(key: str) -> bool:
    """Whether `key` labels a critical coupling."""
    return key.startswith("critical")


def method_in(key: str) -> str:
    """The method that a critical key names."""
    return key.split(":")[1]


def as_typed(key: str, own_critical_key: str) -> str:
    """A key as a user would type it: a number, the name of a method, or "critical" for the config's own method."""
    if key == own_critical_key:
        return "critical"
    return method_in(key) if is_critical(key) else key


def critical_keys(keys: Iterable[str]) -> list[str]:
    """The critical ones among the keys of one size, where they come first."""
    return list(takewhile(is_critical, keys))


def distinct_couplings(points: Points) -> tuple[list[float], list[str]]:
    """The couplings that any size has, sorted: the numbers, and the critical keys."""
    keys = set().union(*points.values())
    critical = {key for key in keys if is_critical(key)}
    return sorted(float(key) for key in keys - critical), sorted(critical)


def point_keys(couplings: Iterable[float], names: Iterable[str], critical: Critical) -> tuple[str, ...]:
    """The keys of one size, in a fixed order. `couplings` has no repeats."""
    named = sorted({critical_key(critical, name) for name in names})
    return (*named, *map(repr, sorted(couplings)))


def _scaled_coupling(x: float, N0: int) -> float:
    j = rounded(1.0 + x / math.sqrt(N0))
    if not 0 <= j <= limits.MAX_COUPLING:
        raise InputError(
            f"couplings: scaled x = {x:g} gives j = {j:g} at N0 = {N0}, outside 0 to {limits.MAX_COUPLING}. "
            "Narrow the range of x, or use larger sizes."
        )
    return j


def grid_points(config: Config) -> Points:
    """Each of the config's sizes with each of its couplings."""
    sizes, couplings = config.sizes, config.couplings
    if len(sizes) * len(couplings) > limits.MAX_POINTS:
        raise InputError(
            f"{len(sizes):,} sizes x {len(couplings):,} couplings make {len(sizes) * len(couplings):,} points, "
            f"and the limit is {limits.MAX_POINTS:,}. Shorten sizes or couplings, or split the study."
        )
    if not couplings.scaled:  # every size has the same keys
        return dict.fromkeys(sizes, point_keys(couplings.fixed, couplings.named, config.critical))
    points = {}
    for N0 in sizes:
        scaled = {_scaled_coupling(x, N0) for x in couplings.scaled}
        points[N0] = point_keys(scaled.union(couplings.fixed), couplings.named, config.critical)
    return points
