"""Recycled quenching: its stationary distributions and its spectrum."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import kept_stages as kept_stages
from pqcore.engine.routes import q_seconds as q_seconds
from pqcore.engine.routes import sum_of as sum_of
from pqcore.engine.routes import sweep_seconds as sweep_seconds
from pqcore.engine.routes import uses_rows
from pqcore.engine.step import (
    LATTICE_AXES,
    Cost,
    Step,
    cells_held,
    core_request,
    estimate,
    lattice_cells,
)
from pqcore.engine.step import Request as Request
from pqcore.engine.step import StudyConfig as StudyConfig
from pqcore.engine.step import half_table_cells as half_table_cells
from pqcore.engine.step import lattice_axes as lattice_axes
from pqcore.store.format.layout import Axis, Layout, Variable

MODE_LABELS = range(4)
_VARIABLES = {
    "P_rq": Variable(("T", "M"), "stationary distribution of KS, for T >= 1", packing="even"),
    "Q_rq": Variable(("T", "M"), "stationary distribution of SK, for T < N0", packing="even"),
    "rq_gap": Variable(("T",), "1 - lambda_1 of KS, for T >= 1; 0 below 1e-290, where log_rq_gap holds it"),
    "log_rq_gap": Variable(("T",), "natural logarithm of rq_gap"),
    "rq_eigenvalue": Variable(("T", "mode"), "leading eigenvalues of KS, to 1e-13 absolute, for T >= 1"),
}


def _cost(layout: Layout, items: int) -> Cost:
    cells, tables = lattice_cells(layout), sum("M" in _VARIABLES[name].dims for name in layout.variables)
    return estimate(1e-5 * len(layout.axes["T"]) + 1.2e-7 * cells, tables * cells, cells_held(layout, 4))


def _method(layout: Layout) -> str:
    route = "single rows" if uses_rows(layout.N0, layout.axes["T"]) else "the recursion"
    return f"q by {route}; first integrals of KS and SK; gap by inverse iteration; eigenvalues by Sturm counts"


STEP = Step(
    name="rq",
    title="Recycled quenching",
    method=_method,
    variables=_VARIABLES,
    axes=LATTICE_AXES | {"mode": Axis("rank of the eigenvalue, from 0 for the largest")},
    checks={
        "rq_lattice": "P_rq and Q_rq are even, and all values exist where they should alone (cells that do not)",
        "rq_equals_pq": "P_rq and Q_rq against P",
        "rq_tails": "P_rq and Q_rq against log_P, in logarithms",
        "rq_K_steps_forward": "K applied to Q_rq against the next stage's canonical sum, in logarithms",
        "rq_S_steps_back": "S applied to P_rq against the previous stage's canonical sum, in logarithms",
        "rq_spectrum": "the bisected eigenvalues against 1, 1 - rq_gap and a dense eigensolver",
        "rq_ranks": "each eigenvalue is within 1e-12 of its rank in the whole matrix (those that are not)",
        "rq_gap": "rq_gap and its logarithm against the zero of the determinant (relative)",
    },
    requests=lambda config, N0: core_request(config, N0, _VARIABLES, mode=MODE_LABELS),
    cost=_cost,
    figures=(
        FigureEntry(
            "pq_against_rq",
            "PQ against RQ",
            "The distribution of PQ equals the stationary one of recycling by KS. What is left is rounding error,"
            " as was the paper's difference of 1e-7.",
            ("P", "P_rq"),
            lambda study: study.stages[-1] > 0,
        ),
        FigureEntry(
            "relaxation_time",
            "Relaxation time of RQ",
            "The number of cycles of KS over which the slowest mode decays, taken as 1 / rq_gap.",
            ("log_rq_gap",),
            lambda study: sum(T > 0 for T in study.stages[-2:]) > 1,
        ),
    ),
)
