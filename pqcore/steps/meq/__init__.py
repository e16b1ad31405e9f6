"""The mean equilibrium spin, and the rows of q that the later stages start from."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, cells_held, estimate, lattice_cells, q_seconds
from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import kept_stages, sum_of, uses_rows
from pqcore.engine.stages import LATTICE_AXES, lattice_axes
from pqcore.engine.step import TableStep
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config


def _layouts(config: Config, N0: int) -> list[Layout]:
    if not config.stores("m_eq"):  # then q is not stored either, and each later step computes it for itself
        return []
    axes = lattice_axes(config, N0)
    axes["T_q"] = kept_stages(N0, axes["T"])
    axes["half_M"] = range(N0 // 2 + 1)
    return [STEP.layout(N0, axes, ("m_eq", "q"))]


def _cost(layout: Layout, items: int) -> Cost:
    stored = lattice_cells(layout) + sum_of(layout.axes["T_q"]) / 2
    return estimate(q_seconds(layout.N0, layout.axes["T"]), stored_cells=stored, cells_in_memory=cells_held(layout, 1))


def _method(layout: Layout) -> str:
    if uses_rows(layout.N0, layout.axes["T"]):
        return "single rows: quadrature and Chebyshev interpolation of the log-odds of q = (1 - m_eq) / 2"
    return "backward recursion for q = (1 - m_eq) / 2"


STEP = TableStep(
    name="meq",
    title="Mean equilibrium spin",
    folder=__name__,
    is_core=True,
    reads=(),
    method=_method,
    variables={
        "m_eq": Variable(("T", "M"), "mean equilibrium spin of the free spins, for T < N0", packing="odd"),
        "q": Variable(("T_q", "half_M"), "chance of quenching a down spin, (1 - m_eq) / 2, for M >= 0"),
    },
    axes=LATTICE_AXES | {"T_q": Axis("stage at which q is kept"), "half_M": Axis("M = 2 half_M + (T_q mod 2)")},
    checks={
        "meq_lattice": (
            "m_eq is odd in M, q lies in (0, 1/2], and both are NaN off the lattice. Counts the cells at fault."
        ),
        "meq_equals_q": "In every cell, m_eq equals 1 - 2 q.",
        "meq_neighbours": (
            "Every q agrees with the stage before it, and the last row with the field on the last free spin. Relative "
            "error."
        ),
        "meq_direct": "A sample of m_eq equals direct sums over the free spins.",
        "meq_martingale": "m_eq is the mean of its value one stage later, which is taken from direct sums.",
        "meq_local_invariance": (
            "Up then down weighs the same as down then up. The later stage is taken from direct sums."
        ),
    },
    layouts=_layouts,
    cost=_cost,
    figures=(
        FigureEntry(
            name="mean_spin",
            title="Mean equilibrium spin",
            caption=(
                "The mean m_eq of the spins that are still free, against the sum M of the quenched spins, at a few "
                "stages T."
            ),
            needs=("m_eq",),
            has_data=lambda contents: any(0 < T < contents.shown_size for T in contents.stages),
        ),
    ),
    internal=("q",),
)
