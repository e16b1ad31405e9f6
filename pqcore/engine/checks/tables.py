"""The checks, as one more kind of table. Its items are the layouts and items of the other steps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pqcore.engine.step import Cost, Step
from pqcore.numerics import numerics_version
from pqcore.steps import observables
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS
from pqcore.store.format.layout import Axis, Layout, Variable
from pqcore.store.format.table import Table

CHECKS = {name: meaning for step in STEPS.values() for name, meaning in step.checks.items()}

# Its layouts and costs follow from those of the other steps: see checks_layout and check_cost.
CHECK_TABLES = Step(
    name="checks",
    title="Checks",
    method="independent routes, on a seeded sample; identities and ranges on every cell",
    variables={
        "residual": Variable(("unit", "check"), "worst disagreement of the two routes; NaN if not applicable"),
        "tolerance": Variable(("unit", "check"), "largest residual that passes"),
    },
    axes={"unit": Axis("what was checked, as layout:item"), "check": Axis("name of the check")},
    checks={},
    requests=lambda config, N0: [],
    cost=lambda layout, items: Cost(1e-4, 100.0 * items, 0.0),
    reads=tuple(STEPS),
    internal=("residual", "tolerance"),
)
TABLE_STEPS = STEPS | {step.name: step for step in (observables.STEP, CHECK_TABLES)}


def unit_name(layout_id: str, item: Any) -> str:
    """The label under which one item of a layout is checked."""
    return f"{layout_id}:{item}"


def keys_by_units(
    serving: Iterable[tuple[Layout, Sequence[Any], Sequence[str]]], keys: Sequence[str]
) -> dict[tuple[str, ...], Sequence[str]]:
    """Group `keys` by what there is to check for them, given the layout, items and keys of each table.

    A unit is one item of a table's own layout, so dropping variables or stages leaves its check valid.
    """
    members: dict[str, list[Sequence[str]]] = defaultdict(list)
    for layout, items, held in serving:
        for item in items:
            members[unit_name(layout.id, item)].append(held)
    partial = {unit: set().union(*lists) for unit, lists in members.items() if not any(each is keys for each in lists)}
    partial = {unit: held for unit, held in partial.items() if not held.issuperset(keys)}
    common = sorted(members.keys() - partial.keys())
    if not partial:
        return {tuple(common): keys}
    groups = defaultdict(list)
    for key in keys:
        groups[*common, *(unit for unit, held in partial.items() if key in held)].append(key)
    return dict(groups)


def unit_parts(unit: str, layouts: Mapping[str, Layout], tables: Iterable[Table]) -> tuple[Layout, Any]:
    """The layout and the item that `unit` names."""
    name, _, label = unit.partition(":")
    return layouts[name], next(
        item for table in tables if table.layout == name for item in table.items if str(item) == label
    )


def checks_layout(N0: int, units: Iterable[str]) -> Layout:
    """The layout of the residuals of one size."""
    axes = {"unit": tuple(sorted(units)), "check": tuple(CHECKS)}
    versions = {"checks": numerics_version("checks")}
    return Layout("checks", N0, versions, dict(axes), tuple(CHECK_TABLES.variables), item_axis="unit")


def check_cost(checked: Layout) -> Cost:
    """The cost of checking one item of a layout."""
    made, root = STEPS[checked.step].cost(checked, 1), min(checked.N0, 2**28) ** 0.5
    direct_sums = 2.5e-4 + root * (1.2e-5 if "T" in checked.axes else 2e-7)
    recomputing = 0.0 if checked.step in CORE_STEP_NAMES else made.seconds
    return Cost(
        direct_sums + made.disk * 6e-9 + recomputing, 0.0, made.memory + 20.0 * checked.N0 * ("T" in checked.axes)
    )
