"""The tables of checks, as the planner sees them. They hold a residual and a tolerance for each point and check.

Their items are units. A unit is one item of one layout of a step, and is what a step's check is run on.
"""

from collections.abc import Iterable, Sequence

from pqcore.common.versions import numerics_version
from pqcore.engine.costs import Cost
from pqcore.engine.registry import Registry
from pqcore.model.families import Family
from pqcore.store.format.layout import Item, Labels, Layout
from pqcore.store.format.table import CHECK_VARIABLES, CHECKS

CHECK_TITLE = "Checks"
CHECK_METHOD = "independent routes, on a seeded sample; identities and ranges on every cell"
_UNIT_BYTES = 60.0  # on disk, for each point, with its share of checks.nc


def unit_name(layout_id: str, item: Item) -> str:
    """The label under which one item of a layout is checked."""
    return f"{layout_id}:{item}"


def layout_id_in(unit: Item) -> str:
    """The id of the layout that a unit belongs to."""
    return str(unit).partition(":")[0]


def checks_layout(registry: Registry, family: Family, units: Iterable[str]) -> Layout:
    """The layout of the residuals of some units of one family."""
    N0, model = family
    axes: dict[str, Labels] = {"unit": tuple(sorted(units)), "check": tuple(registry.checks_of(model))}
    return Layout(
        step=CHECKS,
        N0=N0,
        versions={CHECKS: numerics_version(CHECKS)},
        axes=axes,
        variables=tuple(CHECK_VARIABLES),
        item_axis="unit",
        model=model,
    )


def unit_cost(registry: Registry, checked: Layout) -> Cost:
    """The cost of checking one item of a layout at one point."""
    step = registry.table_steps[checked.step]
    computing = step.cost_of(checked, 1)
    if step.is_search:  # its check takes a quarter as many couplings, and for a mean spin goes in logarithms
        share = 0.25 if checked.model.is_canonical else 1.0
        return Cost(seconds=share * computing.seconds, disk=_UNIT_BYTES, memory=computing.memory)
    has_stages = "T" in checked.axes
    terms = min(checked.N0, 2**28) ** 0.5  # a direct sum takes a window of about sqrt(N0) terms
    seconds = terms * (1.2e-5 if has_stages else 2e-7)
    if has_stages or checked.model.is_even:
        seconds += 1.5e-4
    seconds += computing.disk * 6e-9  # for reading the table
    if not step.is_core:  # their checks compute the point again, by another method
        seconds += computing.seconds
    memory = computing.memory
    if checked.model.is_protocol and step.is_core:  # the partition sums take about as long as the recursions
        seconds += computing.seconds
    elif not checked.model.is_canonical and step.is_core:  # every stage is passed again, in logarithms
        seconds += 3 * computing.seconds
    elif checked.model.is_canonical and not checked.model.is_even:  # a direct sum looks at every term
        seconds += checked.N0 * (4e-7 if has_stages else 8e-8)
        memory += 40.0 * checked.N0
        if not has_stages:  # no chances are stored, so the check computes them again
            seconds += computing.seconds
    if has_stages:
        memory += 20.0 * checked.N0
    return Cost(seconds=seconds, disk=_UNIT_BYTES, memory=memory)


def checks_cost(registry: Registry, checked: Sequence[Layout]) -> Cost:
    """The cost of one point of a table of checks, given the layout of each of its units."""
    units = [unit_cost(registry, layout) for layout in checked]
    return Cost(
        seconds=1e-5 + sum(unit.seconds for unit in units),
        disk=sum(unit.disk for unit in units),
        memory=max(unit.memory for unit in units),
    )
