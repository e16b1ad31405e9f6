"""PQ from the origins that the config's `propagators` lists."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import sweep_seconds
from pqcore.engine.step import (
    LATTICE_AXES,
    Cost,
    Request,
    Step,
    StudyConfig,
    estimate,
    half_table_cells,
    lattice_axes,
    lattice_cells,
)
from pqcore.errors import InputError
from pqcore.store.format.layout import Axis, Layout, Variable


def origin_labels(config: StudyConfig, N0: int) -> tuple[str, ...]:
    """The origins that fit in N0 spins, each as "T0,M0"."""
    return tuple(dict.fromkeys(f"{origin.T0},{origin.M0}" for origin in config.propagators if origin.T0 <= N0))


def parse_origin(label: str) -> tuple[int, int]:
    """T0 and M0."""
    T0, M0 = label.split(",")
    return int(T0), int(M0)


def require_origins_fit(config: StudyConfig, largest_size: int) -> None:
    """Refuse an origin that no size of the study can reach."""
    for origin in config.propagators:
        if largest_size < origin.T0:
            raise InputError(
                f"propagators: T0 = {origin.T0} is above the largest size, {largest_size}. Lower T0, or add a size."
            )


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    if not (origins := origin_labels(config, N0)):
        return []
    return [
        Request({"origin": origins} | lattice_axes(config, N0), ("propagator", "log_propagator"), item_axis="origin")
    ]


def _cost(layout: Layout, items: int) -> Cost:
    tables, sweeps = items * len(layout.variables), 12 * items * ("propagator" in layout.variables)
    memory = (2 * tables + 5) * half_table_cells(layout)
    return estimate(sweep_seconds(layout.N0, sweeps + 1), tables * lattice_cells(layout), memory)


STEP = Step(
    name="propagator",
    title="Propagators",
    method="master equation from each origin; its logarithm by counting paths of equal weight",
    variables={
        "propagator": Variable(("origin", "T", "M"), "P(T, M | T0, M0), for T >= T0; 0 below 1e-290", packing="full"),
        "log_propagator": Variable(
            ("origin", "T", "M"),
            "natural logarithm of the propagator, also where it underflows; -inf where the origin cannot reach",
            packing="full",
        ),
    },
    axes=LATTICE_AXES | {"origin": Axis("origin of the propagator", parts=("T0", "M0"))},
    checks={
        "propagator_support": "set from T0 on, 0 or -inf where |M - M0| > T - T0 (cells that are not)",
        "propagator_normalisation": "the propagator sums to 1 at every stage",
        "propagator_path_weight": "every cell of both against its number of paths and the potential, in logarithms",
        "propagator_canonical": "a sample against the constrained canonical weight, in logarithms",
    },
    requests=_requests,
    cost=_cost,
    switch="propagators",
    settings_to_lower="propagators, stages or sizes",
    figures=(
        FigureEntry(
            "propagator",
            "Propagators",
            "PQ from a biased origin keeps its memory: the last stored distribution from each origin, beside that"
            " from (0, 0).",
            ("propagator",),
        ),
    ),
)
