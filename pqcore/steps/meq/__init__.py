"""The mean equilibrium spin, and the rows of q that the later stages start from."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import kept_stages, q_seconds, sum_of, uses_rows
from pqcore.engine.routes import sweep_seconds as sweep_seconds
from pqcore.engine.step import (
    LATTICE_AXES,
    Cost,
    Request,
    Step,
    StudyConfig,
    cells_held,
    estimate,
    lattice_axes,
    lattice_cells,
)
from pqcore.engine.step import core_request as core_request
from pqcore.engine.step import half_table_cells as half_table_cells
from pqcore.store.format.layout import Axis, Layout, Variable
from pqcore.store.format.layout import Labels as Labels


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    """Without m_eq nothing is stored, and each later step computes q for itself."""
    if config.variables != "all" and "m_eq" not in config.variables:
        return []
    axes = lattice_axes(config, N0)
    return [Request(axes | {"T_q": kept_stages(N0, axes["T"]), "half_M": range(N0 // 2 + 1)}, ("m_eq", "q"))]


def _cost(layout: Layout, items: int) -> Cost:
    stored = lattice_cells(layout) + sum_of(layout.axes["T_q"]) / 2
    return estimate(q_seconds(layout.N0, layout.axes["T"]), stored, cells_held(layout, 1))


def _method(layout: Layout) -> str:
    if uses_rows(layout.N0, layout.axes["T"]):
        return "single rows: quadrature and Chebyshev interpolation of the log-odds of q = (1 - m_eq) / 2"
    return "backward recursion for q = (1 - m_eq) / 2"


STEP = Step(
    name="meq",
    title="Mean equilibrium spin",
    method=_method,
    variables={
        "m_eq": Variable(("T", "M"), "mean equilibrium spin of the free spins, for T < N0", packing="odd"),
        "q": Variable(("T_q", "half_M"), "chance of quenching a down spin, (1 - m_eq) / 2, for M >= 0"),
    },
    axes=LATTICE_AXES | {"T_q": Axis("stage at which q is kept"), "half_M": Axis("M = 2 half_M + (T_q mod 2)")},
    checks={
        "meq_lattice": "m_eq is odd, q is in (0, 1/2], and both exist on the lattice alone (cells that do not)",
        "meq_equals_q": "m_eq = 1 - 2 q in every cell",
        "meq_neighbours": "every q against the stage beside it, or the last free spin's field (relative)",
        "meq_direct": "m_eq against direct sums over the free spins",
        "meq_martingale": "the martingale, with the next stage's m_eq from the independent route",
        "meq_local_invariance": "equal weights around a plaquette, with the same independent values",
    },
    requests=_requests,
    cost=_cost,
    reads=(),
    figures=(
        FigureEntry(
            "mean_spin",
            "Mean equilibrium spin",
            "m_eq against the quenched magnetisation at a few stages.",
            ("m_eq",),
            lambda study: any(0 < T < study.shown_size for T in study.stages),
        ),
    ),
    internal=("q",),
)
