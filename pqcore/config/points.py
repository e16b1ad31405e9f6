"""The points of a study. A coupling is named by a key, so that planning needs no j_crit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product, takewhile
from typing import TYPE_CHECKING, NamedTuple

from pqcore.config import limits
from pqcore.config.model import Model, Parameters
from pqcore.config.numbers import rounded
from pqcore.errors import InputError
from pqcore.numerics import numerics_version

if TYPE_CHECKING:
    from pqcore.config.common_sections import Critical
    from pqcore.config.keys import Config


class System(NamedTuple):
    """A size, and a value of each of the study's parameters. Its points differ only in j."""

    N0: int
    parameters: Parameters = ()

    @property
    def labels(self) -> dict[str, float]:
        """Its label along each of its dimensions, in their order."""
        return dict(self.parameters) | {"N0": self.N0}

    def __str__(self) -> str:
        return ", ".join([f"N0 = {self.N0}", *(f"{name} = {value!r}" for name, value in self.parameters)])

    def is_papers_model(self, user_model: Model | None) -> bool:
        """Whether its points at j >= 0 have the even model, given the study's own model, if it has one."""
        return user_model is None and not any(value for _, value in self.parameters)

    def at(self, j: float) -> str:
        """One of its points, for a message."""
        return f"{self}, j = {j!r}"


# The keys of each system: repr(j), or the label of the critical coupling.
Points = dict[System, tuple[str, ...]]
# A size and a model. Points of one family can share a table.
Family = tuple[int, Model]


def system_of_family(family: Family, parameters: Iterable[str]) -> System:
    """The system that a family belongs to, in a study with these parameters."""
    N0, model = family
    return System(N0, tuple((name, model.value(name)) for name in parameters))


def sizes_of(points: Iterable[System]) -> list[int]:
    """The ascending N0 of some systems."""
    return sorted({system.N0 for system in points})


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
    """The critical ones among the keys of one system, where they come first."""
    return list(takewhile(is_critical, keys))


def distinct_couplings(points: Points) -> tuple[list[float], list[str]]:
    """The couplings that any system has, sorted: the numbers, and the critical keys."""
    keys = set().union(*points.values())
    critical = {key for key in keys if is_critical(key)}
    return sorted(float(key) for key in keys - critical), sorted(critical)


def point_keys(couplings: Iterable[float], names: Iterable[str], critical: Critical) -> tuple[str, ...]:
    """The keys of one system, in a fixed order. `couplings` has no repeats."""
    named = sorted({critical_key(critical, name) for name in names})
    return (*named, *map(repr, sorted(couplings)))


def _scaled_coupling(x: float, N0: int) -> float:
    j = rounded(1.0 + x / math.sqrt(N0))
    if abs(j) > limits.MAX_COUPLING:
        raise InputError(
            f"couplings: scaled x = {x:g} gives j = {j:g} at N0 = {N0}, and |j| may not pass "
            f"{limits.MAX_COUPLING}. Narrow the range of x, or use larger sizes."
        )
    return j


def _require_few(sizes: int, combinations: int, points: int) -> None:
    if sizes * combinations > limits.MAX_SYSTEMS:
        raise InputError(
            f"{sizes:,} sizes x {combinations:,} values of the parameters need {sizes * combinations:,} sets of "
            f"tables, and the limit is {limits.MAX_SYSTEMS:,}. Shorten parameters or sizes, or split the study."
        )
    if points * combinations > limits.MAX_POINTS:
        raise InputError(
            f"{points:,} pairs (N0, j) x {combinations:,} values of the parameters make {points * combinations:,} "
            f"points, and the limit is {limits.MAX_POINTS:,}. Shorten parameters or couplings, or split the study."
        )


def at_each_value(points: Points, values: Mapping[str, Sequence[float]]) -> Points:
    """`points`, which have no parameters, at every combination of these values."""
    pairs = sum(len(keys) for keys in points.values())
    _require_few(len(points), math.prod(map(len, values.values())), pairs)
    combinations = [tuple(zip(values, each, strict=True)) for each in product(*values.values())]
    return {System(system.N0, each): keys for system, keys in points.items() for each in combinations}


def grid_points(config: Config) -> Points:
    """Each of the config's sizes with each of its couplings."""
    sizes, couplings = config.sizes, config.couplings
    if len(sizes) * len(couplings) > limits.MAX_POINTS:
        raise InputError(
            f"{len(sizes):,} sizes x {len(couplings):,} couplings make {len(sizes) * len(couplings):,} points, "
            f"and the limit is {limits.MAX_POINTS:,}. Shorten sizes or couplings, or split the study."
        )
    if not couplings.scaled:  # every size has the same keys
        return dict.fromkeys(map(System, sizes), point_keys(couplings.fixed, couplings.named, config.critical))
    points = {}
    for N0 in sizes:
        scaled = {_scaled_coupling(x, N0) for x in couplings.scaled}
        points[System(N0)] = point_keys(scaled.union(couplings.fixed), couplings.named, config.critical)
    return points
