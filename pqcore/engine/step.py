"""What a step is. docs/development.md shows how to add one.

A step's __init__.py describes it, and is light to import. Its other modules need numba or matplotlib, which planning
does without. So each is imported on first use.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.common.versions import table_versions
from pqcore.engine.costs import Cost, with_energies_of_a_protocol
from pqcore.engine.figures import FigureEntry
from pqcore.model.families import Family
from pqcore.model.models import Kind, Model
from pqcore.store.format.layout import Axis, Labels, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.config.values import StageChoice

LATTICE_AXES = {"T": Axis("stage: number of quenched spins"), "M": Axis("sum of the quenched spins")}

# What `stages: auto` means.
_ALL_STAGES_UP_TO = 1024
_AUTO_STAGE_COUNT = 65


NO_RQ = "NaN at a stage where |m| = 1 makes a rate of RQ zero, so that its chain may fall apart"


def _nearest_stage(fraction: Fraction, N0: int) -> int:
    return int(fraction * N0 + Fraction(1, 2))


def evenly_spaced(count: int, N0: int) -> Labels:
    """So many stages from 0 to N0, each rounded to the nearest."""
    if count > N0:
        return range(N0 + 1)
    gaps = count - 1
    return tuple((2 * number * N0 + gaps) // (2 * gaps) for number in range(count))


def stored_stages(choice: StageChoice, N0: int) -> Labels:
    """The ascending T that a `stages` setting selects at one size."""
    if isinstance(choice, tuple):
        return tuple(T for T in choice if T <= N0)
    if isinstance(choice, dict):
        as_typed = [Fraction(repr(fraction)) for fraction in choice["fractions"]]  # 0.15, not the float beside it
        return tuple(sorted({_nearest_stage(fraction, N0) for fraction in as_typed}))
    if isinstance(choice, int):
        return evenly_spaced(choice, N0)
    if choice == "final":
        return (N0,)
    if choice == "all" or N0 <= _ALL_STAGES_UP_TO:
        return range(N0 + 1)
    return evenly_spaced(_AUTO_STAGE_COUNT, N0)


def is_thinned(stages: object, N0: int) -> bool:
    """Whether a size has only some of its stages, though the user has not chosen any."""
    return stages == "auto" and N0 > _ALL_STAGES_UP_TO


def lattice_axes(config: Config, N0: int) -> dict[str, Labels]:
    """The stored stages, and every M."""
    stages = stored_stages(config.stages, N0)
    if not stages:
        raise InputError(f"stages: every T in the list is above N0 = {N0}. Add a smaller T, or give a count.")
    return {"T": stages, "M": range(-N0, N0 + 1)}


@dataclass(frozen=True, kw_only=True)
class Step:
    """One part of the workflow: a TableStep or a DerivedStep."""

    name: str  # and that of its folder in steps/
    title: str
    reads: tuple[str, ...]  # the steps whose files it reads, if the study has them
    checks: dict[str, str] = field(default_factory=dict)  # what each of its checks compares, by name
    general_checks: dict[str, str] = field(default_factory=dict)  # further checks, or other words, for a general model
    protocol_checks: dict[str, str] = field(default_factory=dict)  # and further ones for a protocol
    figures: tuple[FigureEntry, ...] = ()
    passes_on: tuple[str, ...] = ()  # steps whose values its files repeat, so that its readers depend on those too

    def checks_of(self, model: Model) -> dict[str, str]:
        """What each check that may run on a model compares, by name."""
        checks = self.checks if model.is_even else self.checks | self.general_checks
        return checks | self.protocol_checks if model.is_protocol else checks

    def module(self, name: str) -> ModuleType:
        """One of the modules in its folder: compute, check, figures or section."""
        return import_module(f"pqcore.steps.{self.name}.{name}")


@dataclass(frozen=True, kw_only=True)
class TableStep(Step):
    """A step that computes each point on its own, and stores the points in tables."""

    method: str | Callable[[Layout], str]  # how it computes, in words, for the attributes of its files
    variables: dict[str, Variable]
    axes: dict[str, Axis]
    layouts: Callable[[Config, Family], list[Layout]]  # those that a config asks for
    cost: Callable[[Layout, int], Cost]  # of one point of a layout, at so many items
    general_descriptions: dict[str, str] = field(default_factory=dict)  # where a variable's own is for an even model
    needs_rq: tuple[str, ...] = ()  # variables that are NaN where a mean spin leaves RQ with no stationary state
    refuses: dict[Kind, str] = field(default_factory=dict)  # the kinds of model that it cannot run on, with the reason

    # Every study has the core steps. The config's `variables` chooses what they store, and the rest is computed
    # when a check or an observable needs it.
    is_core: bool = False
    optional: bool = False  # it runs only if the config has a section of its name: SECTION in its section.py
    switch: str = ""  # it runs only if the config sets this common key
    is_search: bool = False  # it runs on the families of `critical.between`, and no other step does

    internal: tuple[str, ...] = ()  # variables that open_study leaves out
    costly: tuple[str, ...] = ()  # variables that are never computed along with the others unless they are needed
    largest_size: int = caps.MAX_SWEEP_SIZE
    settings_to_lower: str = "stages or sizes"  # the advice if it would take too much
    # Raises InputError if the config asks what the step cannot do at the study's largest size.
    require_possible: Callable[[Config, int], None] | None = None

    @cached_property
    def _variables_by_kind(self) -> dict[Kind, dict[str, Variable]]:
        by_kind: dict[Kind, dict[str, Variable]] = {kind: {} for kind in Kind}
        for name, even in self.variables.items():
            description = self.general_descriptions.get(name, even.description)
            general = replace(even, description=description, packing="full" if even.packing else None)
            for kind in even.models:
                by_kind[kind][name] = even if kind is Kind.EVEN else general
            if name in self.needs_rq:
                by_kind[Kind.MEAN_SPIN][name] = replace(general, description=f"{description}; {NO_RQ}")
        return by_kind

    def variables_of(self, model: Model) -> dict[str, Variable]:
        """The variables that a model has, as it packs and describes them."""
        return self._variables_by_kind[model.kind] if self.runs_on(model) else {}

    def runs_on(self, model: Model) -> bool:
        """Whether the families of a model can have its tables."""
        return self.is_search == (model.between is not None)

    def cost_of(self, layout: Layout, items: int) -> Cost:
        """The cost of one point of a layout at so many items, with what its chain takes."""
        cost = self.cost(layout, items)
        return with_energies_of_a_protocol(cost, layout.N0) if layout.model.is_protocol else cost

    def method_for(self, layout: Layout) -> str:
        """How the values of one layout are computed."""
        return self.method if isinstance(self.method, str) else self.method(layout)

    def is_on(self, config: Config) -> bool:
        """Whether a study has this step."""
        if self.optional:
            return config.section(self.name) is not None
        if self.switch:
            return bool(getattr(config, self.switch))
        return True

    def layout(
        self,
        family: Family,
        axes: Mapping[str, Labels],
        variables: Mapping[str, Variable] | tuple[str, ...],
        *,
        settings: Json | None = None,
        item_axis: str | None = None,
    ) -> Layout:
        """A layout of this step. Whatever changes its values must be in `axes` or `settings`."""
        N0, model = family
        return Layout(
            step=self.name,
            N0=N0,
            versions=table_versions(self.name),
            axes=dict(axes),
            variables=tuple(variables),
            settings=settings or {},
            item_axis=item_axis,
            model=model,
        )

    def narrowed(self, layout: Layout, variables: tuple[str, ...]) -> Layout:
        """`layout` with only some of its variables, and the axes that they need."""
        dims: set[str] = set()
        for name in variables:
            dims.update(self.variables[name].dims)
        axes = {dim: labels for dim, labels in layout.axes.items() if dim in dims}
        return replace(layout, variables=variables, axes=axes)

    def chosen_layouts(self, config: Config, family: Family, **further_axes: Labels) -> list[Layout]:
        """For a core step: the layout of its scalars and of the variables that the config chooses, if there are any."""
        N0, model = family
        variables = self.variables_of(model)
        chosen = [name for name, variable in variables.items() if variable.is_scalar or config.stores(name)]
        if not chosen:
            return []
        has_stages = any(variables[name].dims for name in chosen)
        axes: dict[str, Labels] = {}
        if has_stages:
            axes = lattice_axes(config, N0) | further_axes
        return [self.narrowed(self.layout(family, axes, variables), tuple(chosen))]
