"""The user's own functions of one point."""

from pqcore.config import limits
from pqcore.config.points import critical_key
from pqcore.engine.step import LATTICE_AXES, Cost, Request, Step, StudyConfig
from pqcore.errors import InputError
from pqcore.steps.registry import ALL_AXES, ALL_VARIABLES, STEPS
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import OBSERVABLES

# Names that the Dataset, its accessor, pq.scalars() and the tables of checks use.
RESERVED = {*ALL_VARIABLES, *ALL_AXES, *(part for axis in ALL_AXES.values() for part in axis.parts)}
RESERVED |= {"N0", "j", "j_crit", "x", "pq", "unit", "check", "residual", "tolerance"}


def default_description(function: str) -> str:
    """For what a function without a docstring returns."""
    return f"returned by the observable {function}"


def require_own_names(config: StudyConfig) -> None:
    """Refuse a function that is named like something of ours."""
    for each in config.observables:
        if each.function in RESERVED:
            raise InputError(
                f"observables: pqcore has its own {each.function!r}. Rename the function in {each.code.path}."
            )


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    """Whatever a function can see decides its values: every variable, whether `variables` stores it or not."""
    everything = config.model_copy(update={"variables": "all" if N0 <= limits.MAX_TABLE_SIZE else "scalars"})
    seen = [layout.to_json() for step in STEPS.values() for layout in step.layouts(everything, N0)]
    common = {"sees": seen, "j_crit": critical_key(config.critical)}
    return [
        Request({}, (each.function,), {"function": each.function, "code": each.code.digest} | common)
        for each in config.observables
    ]


def seen_layouts(layout: Layout) -> list[Layout]:
    """The layouts of all that the function of `layout` is given."""
    return [Layout.from_json(each) for each in layout.settings["sees"]]


def _cost(layout: Layout, items: int) -> Cost:
    """A guess: as much as PQ itself, with a few dense tables in memory."""
    pq = next(each for each in seen_layouts(layout) if each.step == "pq")
    made, dense = STEPS["pq"].cost(pq, 1), len(pq.axes.get("T", ())) * (2 * layout.N0 + 1)
    return Cost(
        5e-3 + made.seconds / 2 + 2e-8 * dense, 100 + 8 * len(pq.axes.get("T", ())), made.memory + 40.0 * dense + 1e8
    )


STEP = Step(
    name=OBSERVABLES,
    title="Observables",
    method=lambda layout: f"the function {layout.settings['function']} of the study's author",
    variables={},  # a table's record says what the function returned
    axes=LATTICE_AXES,
    checks={},
    requests=_requests,
    cost=_cost,
    switch=OBSERVABLES,
    reads=tuple(STEPS),
)
