"""The points of a study, and the model that computes each.

A coupling is named by a key, so that planning needs no j_crit.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from pqcore.common import limits
from pqcore.common.errors import InputError
from pqcore.common.versions import numerics_version
from pqcore.model.models import FIELD, Kind, Model, Parameters
from pqcore.model.user_functions import UserModel

if TYPE_CHECKING:
    from pqcore.config.common_sections import Critical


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


def _require_weak_enough(system: System, h: float, numbers: Sequence[str]) -> None:
    ends = [*numbers[:1], *numbers[-1:]]  # the couplings ascend, so the strongest is at one end
    strongest = max(map(float, ends), key=abs, default=0.0)
    if abs(strongest) + abs(h) > limits.MAX_COUPLING:
        raise InputError(
            f"parameters: |j| + |h| is above the limit of {limits.MAX_COUPLING} at {system.at(strongest)}. "
            "A chance there would be too small for a float. Lower j or h."
        )


def _curie_weiss_keys(system: System, keys: tuple[str, ...]) -> dict[Model, tuple[str, ...]]:
    h = dict(system.parameters).get(FIELD, 0.0)
    field = ((FIELD, h),) if h else ()
    critical = critical_keys(keys)
    numbers = keys[len(critical) :]  # ascending
    _require_weak_enough(system, h, numbers)
    negative = tuple(takewhile(lambda key: key.startswith("-"), numbers))
    others = (*critical, *numbers[len(negative) :]) if negative else keys
    by_model = {Model(Kind.FIELD if h else Kind.EVEN, field): others, Model(Kind.NEGATIVE_J, field): negative}
    return {model: of_model for model, of_model in by_model.items() if of_model}


def families_of(points: Points, user_model: UserModel | None) -> dict[Family, tuple[str, ...]]:
    """The keys of each family."""
    families = {}
    for system, keys in points.items():
        by_model = {user_model.at(system.parameters): keys} if user_model else _curie_weiss_keys(system, keys)
        for model, of_model in by_model.items():
            families[system.N0, model] = of_model
    return families
