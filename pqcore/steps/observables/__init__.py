"""The user's own functions of one point."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.common import caps
from pqcore.engine.costs import Cost
from pqcore.engine.registry import Registry
from pqcore.engine.step import LATTICE_AXES, TableStep
from pqcore.model.families import Family
from pqcore.model.routes import largest_table
from pqcore.steps import pq
from pqcore.store.format.layout import Layout

if TYPE_CHECKING:
    from pqcore.config.keys import Config

OBSERVABLES = "observables"


def default_description(function: str) -> str:
    """The description of what a function without a docstring returns."""
    return f"returned by the observable {function}"


def seen_layouts(layout: Layout) -> list[Layout]:
    """The layouts of all that the function of `layout` is given."""
    return [Layout.from_json(each) for each in layout.settings["sees"]]


def _cost(layout: Layout, items: int) -> Cost:
    """A guess: half as much as PQ itself, with a few dense tables in memory."""
    pq_layout = next(each for each in seen_layouts(layout) if each.step == "pq")
    pq_cost = pq.STEP.cost(pq_layout, 1)
    stages = len(pq_layout.axes.get("T", ()))
    dense_cells = stages * (2 * layout.N0 + 1)
    return Cost(
        seconds=5e-3 + pq_cost.seconds / 2 + 2e-8 * dense_cells,
        disk=100 + 8 * stages,
        memory=2 * (pq_cost.memory + 40.0 * dense_cells) + 2e8,  # a job may try the function at further stages
    )


def step_after(registry: Registry) -> TableStep:
    """The step whose functions see the variables of every table step in `registry`."""
    seen_steps = list(registry.table_steps.values())

    def layouts(config: Config, family: Family) -> list[Layout]:
        N0, model = family
        # Whatever a function can see decides its values: every variable, whether `variables` stores it or not.
        everything = config.model_copy(update={"variables": "all" if largest_table(model) >= N0 else "scalars"})
        seen = []
        for other in seen_steps:
            if other.is_on(everything):
                seen += [layout.to_json() for layout in other.layouts(everything, family)]
        found = []
        for function, observable in config.user_functions.items():
            settings = {
                "function": function,
                "code": observable.revision.id,
                "sees": seen,
                "j_crit": config.critical_id() if config.has_j_crit else None,
            }
            found.append(step.layout(family, axes={}, variables=(function,), settings=settings))
        return found

    step = TableStep(
        name=OBSERVABLES,
        title="Observables",
        reads=tuple(other.name for other in seen_steps),
        method=lambda layout: f"the function {layout.function} of the study's author",
        variables={},  # a table's record says what the function returned
        axes=LATTICE_AXES,
        layouts=layouts,
        cost=_cost,
        switch=OBSERVABLES,
        largest_size=caps.MAX_SIZE,
    )
    return step
