"""Quenching without waiting for equilibrium."""

from pqcore.engine.figure_entry import FigureEntry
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
from pqcore.store.format.layout import Axis, Layout, Variable

_VARIABLES = {
    "P_finite_rate": Variable(
        ("updates", "T", "M"), "distribution of M with that many updates before each quench", packing="even"
    ),
    "finite_rate_distance": Variable(("updates", "T"), "total-variation distance of P_finite_rate from P"),
}


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    section = config.finite_rate
    axes = {"updates": section.updates} | lattice_axes(config, N0)
    return [Request(axes, tuple(_VARIABLES), {"initial_coupling": section.initial_coupling}, "updates")]


def _cost(layout: Layout, items: int) -> Cost:
    N0, updates = layout.N0, layout.axes["updates"][-items:]
    states, rows = N0**3 / 12, N0**2 / 4
    seconds = items * (2.5e-8 * states + 3e-5 * N0) + sum(updates) * (8e-10 * states + 3e-8 * rows)
    return estimate(seconds, items * lattice_cells(layout), N0**2 + (3 * items + 4) * half_table_cells(layout))


STEP = Step(
    name="finite_rate",
    title="Finite-rate quenching",
    method="exact evolution of the joint distribution of the quenched and the free magnetisation",
    variables=_VARIABLES,
    axes=LATTICE_AXES | {"updates": Axis("single-spin heat-bath updates before each quench")},
    checks={
        "finite_rate_normalisation": "the distribution is even, lies on the lattice and sums to 1 at every stage",
        "finite_rate_equals_pq": "from an equilibrium start, the distribution against the master equation of PQ",
        "finite_rate_backward": "the mean of a random score on every cell against the backward equation",
        "finite_rate_distance": "the stored distance against that from exp(log_P)",
        "finite_rate_contraction": "the distance stays under that of the two equilibria (excess)",
        "finite_rate_snapshot": "with no updates, against the canonical sum at the initial coupling",
    },
    requests=_requests,
    cost=_cost,
    settings_to_lower="finite_rate.updates or sizes",
    optional=True,
    figures=(
        FigureEntry(
            "finite_rate",
            "Finite-rate quenching",
            "The last stored distribution, and its distance from PQ against the number of updates before each "
            "quench. From an equilibrium start the distance is rounding error.",
            ("P_finite_rate",),
        ),
    ),
)
