"""The checks, as one more kind of table. Its items are the layouts and items of the other steps."""

from collections.abc import Iterable

from pqcore.numerics import numerics_version
from pqcore.steps.registry import STEPS
from pqcore.steps.step import Cost, Step
from pqcore.store.layout import Axis, Layout, Variable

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
TABLE_STEPS = STEPS | {"checks": CHECK_TABLES}


def units_of(layouts: Iterable[Layout]) -> dict[str, tuple[Layout, object]]:
    """What there is to check in `layouts`: each layout at each of its items, by name."""
    return {f"{layout.id}:{item}": (layout, item) for layout in layouts for item in layout.items}


def checks_layout(N0: int, checked: Iterable[Layout]) -> Layout:
    """The layout of the residuals of one size."""
    axes = {"unit": tuple(sorted(units_of(checked))), "check": tuple(CHECKS)}
    versions = {"checks": numerics_version("checks")}
    return Layout("checks", N0, versions, dict(axes), tuple(CHECK_TABLES.variables), item_axis="unit")


def check_cost(checked: Layout) -> Cost:
    """The cost of checking one item of a layout."""
    made = STEPS[checked.step].cost(checked, 1)
    quadratures = 7e-3 if checked.step == "meq" and checked.N0 > 128 else 0.0
    reading_and_sums = made.disk * 1.2e-8 + 1e-6 * checked.N0 + quadratures
    recomputing = 0.0 if checked.item_axis is None else made.seconds / 2
    return Cost(1e-3 + reading_and_sums + recomputing, 0.0, made.memory)
