"""A step that makes a product from the whole study. engine/step.py has the steps that make tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pqcore.common.identity import Json
from pqcore.engine.plan import Plan
from pqcore.engine.registry import Registry
from pqcore.engine.step import Step
from pqcore.store.format.records import PlacedFinding

if TYPE_CHECKING:
    from pqcore.config.keys import Config


def _no_settings(plan: Plan) -> Json:
    return {}


@dataclass(frozen=True, kw_only=True)
class DerivedStep(Step):
    """A step that makes a product from the whole study, in one job.

    The product is made again when its settings change, or anything that it reads.
    """

    files: Callable[[Plan], list[str]]
    seconds: Callable[[Plan], float]
    settings: Callable[[Plan], Mapping[str, object] | None] = _no_settings  # None switches the step off
    job_settings: Callable[[Plan], Mapping[str, object]] = _no_settings  # further ones, not in the fingerprint
    require_possible: Callable[[Plan], None] = lambda plan: None  # raises InputError if the study cannot have it
    own_names: Callable[[Config], dict[str, str]] = lambda config: {}  # in its files, with what has each name
    is_outdated: Callable[[Plan], bool] = lambda plan: False  # though its settings and sources are the same

    def check(self, results: Path) -> Iterator[PlacedFinding]:
        """Compare its files with a second method, by `check` in its check.py."""
        if self.checks:
            yield from self.module("check").check(results)


def derived_steps(registry: Registry) -> dict[str, DerivedStep]:
    """Those of a registry by name, in their order."""
    return {name: step for name, step in registry.steps.items() if isinstance(step, DerivedStep)}
