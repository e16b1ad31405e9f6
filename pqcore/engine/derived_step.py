"""What the planner needs to know about a step that derives files from a whole study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pqcore.store.format.identity import digest
from pqcore.store.format.layout import Layout
from pqcore.store.format.records import product_record_path
from pqcore.store.format.table import Table

if TYPE_CHECKING:
    from pqcore.config.loading import Study


@dataclass(frozen=True)
class Product:
    """The output of a derived step in one study. It is made again when its fingerprint or a source changes."""

    name: str
    fingerprint: str
    files: tuple[str, ...]
    settings: dict[str, Any]
    seconds: float

    @property
    def record(self) -> str:
        """Its path, which holds the fingerprint."""
        return product_record_path(self.name, self.fingerprint)


@dataclass
class Outline:
    """A planned study, as the derived steps see it."""

    study: Study
    layouts: dict[str, Layout]
    requested_ids: list[str]
    tables: list[Table]
    recorded_j_crit: list[tuple[str, int, float]]  # key, N0 and j
    products: dict[str, Product] = field(default_factory=dict)  # those of the steps before

    @property
    def requested(self) -> list[Layout]:
        """The layouts that the study asks for. The tables that serve them may hold more."""
        return [self.layouts[name] for name in self.requested_ids]

    @cached_property
    def points_digest(self) -> str:
        """Of the sizes and their keys."""
        return digest([[N0, ",".join(keys)] for N0, keys in self.study.points.items()])

    @cached_property
    def point_count(self) -> int:
        """The number of points (N0, j)."""
        return sum(map(len, self.study.points.values()))


@dataclass(frozen=True)
class DerivedStep:
    """One job. Its fingerprint covers its settings and everything that it `reads`."""

    name: str
    title: str
    reads: tuple[str, ...]  # earlier steps, of which a study may lack some
    files: Callable[[Outline], list[str]]
    seconds: Callable[[Outline], float]
    settings: Callable[[Outline], dict[str, Any] | None] = lambda _: {}  # None switches the step off
    hints: Callable[[Outline], dict[str, Any]] = lambda _: {}  # more for the job, outside the fingerprint
    checks: dict[str, str] = field(default_factory=dict)
    checked_by: str = ""  # the module whose check(results) reports them

    @property
    def sources(self) -> tuple[str, ...]:
        """The steps whose values it may hold. The manifest repeats those of critical.nc."""
        if "manifest" in self.reads and "critical" not in self.reads:
            return (*self.reads, "critical")
        return self.reads
