"""The relaxation of a given start under repeated KS or SK."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.common.identity import Json
from pqcore.engine.costs import Cost, estimate, row_seconds
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep
from pqcore.model.families import Family
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.steps.relaxation.section import Relaxation

_VARIABLES = {
    "P_relaxation": Variable(("cycle", "M"), "distribution after that many cycles of KS or SK from the start"),
    "relaxation_distance": Variable(
        ("cycle",), "total-variation distance of P_relaxation from P_rq, or from Q_rq for SK"
    ),
    "relaxation_T": Variable((), "stage at which P_relaxation is recycled"),
    "relaxation_M0": Variable((), "magnetisation from which P_relaxation starts"),
}


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, _ = family
    section: Relaxation = config.section("relaxation")
    last_stage = N0 - 1 if section.order == "SK" else N0  # SK needs a free spin
    T = section.T or max(last_stage, 1)
    if last_stage < T:
        return []
    settings: Json = {"T": T, "M0": T if section.M0 is None else section.M0}
    if section.order == "SK":  # the default is no part of a layout's id
        settings["order"] = "SK"
    axes = {"cycle": section.cycles, "M": range(-N0, N0 + 1)}
    return [STEP.layout(family, axes, _VARIABLES, settings=settings, item_axis="cycle")]


def cycle_of(settings: Json) -> tuple[str, int]:
    """The order of a table's cycle, and the stage at which it quenches."""
    if settings.get("order") == "SK":
        return "SK", settings["T"]
    return "KS", settings["T"] - 1


def _cost(layout: Layout, items: int) -> Cost:
    T = layout.settings["T"]
    seconds = row_seconds(layout) + layout.axes["cycle"][-1] * (3e-8 + 8e-10 * T)
    return estimate(seconds, stored_cells=items * (T + 1), cells_in_memory=6 * items * layout.N0)


STEP = TableStep(
    name="relaxation",
    title="Relaxation under recycled quenching",
    reads=("meq",),
    method=lambda layout: f"repeated application of {cycle_of(layout.settings)[0]}",
    variables=_VARIABLES,
    needs_rq=("relaxation_distance",),
    axes={"cycle": Axis("number of cycles"), "M": LATTICE_AXES["M"]},
    checks={
        "relaxation_start": "relaxation_T and relaxation_M0 are those of the config. This repeats the computation.",
        "relaxation_normalisation": "After every number of cycles, the distribution lies on the lattice and sums to 1.",
        "relaxation_operators": (
            "Every cell equals the result of applying K and S in turn, or powers of their matrix. Under an energy, a "
            "sample of the chances in K equals direct sums."
        ),
        "relaxation_distance": "The stored distance equals the distance from the canonical distribution.",
        "relaxation_gap": "The distance stays under the bound that the gap sets. The residual is the excess.",
    },
    general_checks={
        "relaxation_distance": "The stored distance equals the distance from the stationary distribution.",
    },
    layouts=_layouts,
    cost=_cost,
    settings_to_lower="relaxation.cycles, relaxation.T or sizes",
    optional=True,
    figures=(
        FigureEntry(
            name="relaxation",
            title="Relaxation under recycled quenching",
            caption=(
                "All weight starts on one M, and relaxes under repeated cycles. On the left is the distribution, and "
                "on the right its distance from the stationary one."
            ),
            needs=("P_relaxation",),
        ),
    ),
)
