"""The points of a study, and the model that computes each.

A coupling is named by a key, so that planning needs no j_crit.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from pqcore.model.critical_keys import critical_key, is_critical
from pqcore.model.models import Model, Parameters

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


def sizes_of(points: Iterable[System]) -> list[int]:
    """The ascending N0 of some systems."""
    return sorted({system.N0 for system in points})


def distinct_couplings(points: Points) -> tuple[list[float], list[str]]:
    """The couplings that any system has, sorted: the numbers, and the critical keys."""
    keys = set().union(*points.values())
    critical = {key for key in keys if is_critical(key)}
    return sorted(float(key) for key in keys - critical), sorted(critical)


def point_keys(couplings: Iterable[float], names: Iterable[str], critical: Critical) -> tuple[str, ...]:
    """The keys of one system, in a fixed order. `couplings` has no repeats."""
    named = sorted({critical_key(critical, name) for name in names})
    return (*named, *map(repr, sorted(couplings)))
