"""Stopping times, and the memory of the process."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, estimate, stored_lattice, sweep_seconds, table_cells
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep, lattice_axes
from pqcore.model.families import Family
from pqcore.steps.propagator import origin_labels
from pqcore.store.format.layout import Axis, Labels, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.steps.stopping.section import Stopping

_PASSAGE = {
    "P_stop": Variable(
        ("start", "threshold", "side", "T_stop"),
        "chance that |M| first reaches the threshold at that stage and side",
    ),
    "P_never": Variable(("start", "threshold"), "chance that |M| stays below the threshold up to T = N0"),
    "m_eq_at_stop": Variable(("start", "threshold"), "mean of m_eq at the stop, capped at stage N0 - 1"),
}
_MEMORY = {"expected_final_M": Variable(("T", "M"), "E[M at N0 | T, M]", packing="odd")}


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, _ = family
    section: Stopping = config.section("stopping")
    layouts = [STEP.layout(family, lattice_axes(config, N0), _MEMORY)]
    for start in dict.fromkeys(["0,0", *origin_labels(config, N0)]):
        axes: dict[str, Labels] = {
            "start": (start,),
            "threshold": section.thresholds,
            "side": (-1, 1),
            "T_stop": range(N0 + 1),
        }
        layouts.append(STEP.layout(family, axes, _PASSAGE, item_axis="threshold"))
    return layouts


def _cost(layout: Layout, items: int) -> Cost:
    N0 = layout.N0
    if "threshold" not in layout.axes:
        return estimate(
            sweep_seconds(layout, 4), stored_cells=stored_lattice(layout), cells_in_memory=2 * table_cells(layout)
        )
    seconds = sweep_seconds(layout, 3) + N0 * (3e-6 + 3e-9 * min(N0, layout.axes["threshold"][-1]))
    return estimate(items * seconds, stored_cells=items * N0, cells_in_memory=5 * items * N0)


STEP = TableStep(
    name="stopping",
    title="Stopping times",
    reads=("meq",),
    method="master equation between absorbing walls; backward Kolmogorov equation for the memory",
    variables=_PASSAGE | _MEMORY,
    axes=LATTICE_AXES
    | {
        "start": Axis("state from which the stopping time runs", parts=("start_T", "start_M")),
        "threshold": Axis("value of |M| that stops the process"),
        "side": Axis("sign of M at the stop"),
        "T_stop": Axis("stage of the stop"),
    },
    checks={
        "stopping_lattice": "expected_final_M is odd in M, and NaN off the lattice. Counts the cells at fault.",
        "stopping_normalisation": "The chances of stopping and of never stopping sum to 1.",
        "stopping_canonical": (
            "P_stop equals the number of paths to the stop times their canonical weight. Error of the logarithm."
        ),
        "stopping_theorem": (
            "From a biased start, the mean of m_eq at the stop equals m_eq at the start, which is taken from direct "
            "sums."
        ),
        "stopping_memory": (
            "The expected final M equals M + (N0 - T) m_eq, with m_eq both stored and from direct sums. Error per spin."
        ),
    },
    general_checks={
        "stopping_lattice": "expected_final_M is NaN exactly off the lattice. Counts the cells at fault.",
        "stopping_backward": "The backward equation gives the same means of m_eq, and of a random score, at the stop.",
        "stopping_forward": (
            "Every cell of the memory gets a random weight. The forward equation takes those to the same final M."
        ),
    },
    layouts=_layouts,
    cost=_cost,
    settings_to_lower="stopping.thresholds, stages or sizes",
    optional=True,
    figures=(
        FigureEntry(
            name="stopping",
            title="Stopping times",
            caption=(
                "On the left is the chance that |M| has reached a threshold by stage T, starting from (0, 0). On the "
                "right is the memory: the expected final M, given M at stage T."
            ),
            needs=("P_stop", "expected_final_M"),
        ),
    ),
)
