"""Progressive quenching from (0, 0)."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import kept_stages as kept_stages
from pqcore.engine.routes import q_seconds as q_seconds
from pqcore.engine.routes import sum_of as sum_of
from pqcore.engine.routes import sweep_seconds, uses_rows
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
from pqcore.store.format.layout import Layout, Variable

SUMMARY_VARIABLES = {
    "onset": Variable((), "first stage from which P stays bimodal (peak >= 2); NaN if there is none"),
    "final_peak": Variable((), "peak at T = N0"),
    "mean_abs_M": Variable((), "mean of |M| at T = N0"),
    "mean_M2": Variable((), "mean of M^2 at T = N0"),
    "mean_M4": Variable((), "mean of M^4 at T = N0"),
    "susceptibility": Variable((), "<M^2> / N0 at T = N0"),
    "binder": Variable((), "Binder cumulant 1 - <M^4> / (3 <M^2>^2) at T = N0"),
}
_VARIABLES = {
    "P": Variable(("T", "M"), "PQ distribution; 0 below 1e-290", packing="even"),
    "log_P": Variable(("T", "M"), "entropy - potential: the natural logarithm of P", packing="even"),
    "entropy": Variable(("T", "M"), "path-counting entropy, log C(T, (T + M) / 2)", packing="even"),
    "potential": Variable(("T", "M"), "path-weight potential, -log of the weight of one path", packing="even"),
    "peak": Variable(("T",), "largest M >= 0 at which P is maximal"),
} | SUMMARY_VARIABLES


def _cost(layout: Layout, items: int) -> Cost:
    scalars = 3e-5 * layout.N0.bit_length()
    if "T" not in layout.axes:
        return estimate(scalars, 0, 0)
    cells, tables = lattice_cells(layout), sum("M" in _VARIABLES[name].dims for name in layout.variables)
    by_rows = uses_rows(layout.N0, layout.axes["T"])
    seconds = scalars if by_rows else 1e-5 * len(layout.axes["T"]) + sweep_seconds(layout.N0, 4)
    return estimate(seconds + 2.5e-8 * cells, tables * cells, cells_held(layout, 5))


def _method(layout: Layout) -> str:
    scalars = "the peak and the onset by bisection, and the moments from a window of the equilibrium weight"
    if "T" not in layout.axes:
        return scalars
    if uses_rows(layout.N0, layout.axes["T"]):
        return f"single rows: log_P from the ratios of neighbouring cells; {scalars}"
    return "P by the master equation; log_P, entropy and potential by path weights"


STEP = Step(
    name="pq",
    title="Progressive quenching",
    method=_method,
    variables=_VARIABLES,
    axes=LATTICE_AXES,
    checks={
        "pq_lattice": "P, log_P, entropy and potential are even, and exist on the lattice alone (cells that do not)",
        "pq_normalisation": "P sums to 1 at every stage",
        "pq_path_weight": "P against exp(S - E), and against log_P, in logarithms",
        "pq_neighbours": "every entropy and potential against the next M, by counting and by q",
        "pq_canonical": "P, log_P and the potential against the canonical sum of S2, in logarithms",
        "pq_master_equation": "on the route by rows, P against K applied to a stage computed apart, in logarithms",
        "pq_peak": "the peak is where the canonical distribution stops rising (lattice steps)",
        "pq_onset": "the canonical distribution splits at the onset and stays split (lattice steps)",
        "pq_moments": "the final moments against the quadrature (relative)",
    },
    requests=lambda config, N0: core_request(config, N0, _VARIABLES),
    cost=_cost,
    figures=(
        FigureEntry(
            "distribution",
            "The distribution",
            "P against M at a few stored stages, from early to late.",
            ("P",),
            lambda study: study.stages[-1] > 0,
        ),
        FigureEntry(
            "probability_map",
            "P over (T, M)",
            "Each stored stage's distribution, divided by its maximum. The line follows the maximum.",
            ("P",),
            lambda study: len(study.stages) > 1,
        ),
        FigureEntry(
            "free_energy",
            "Potential, entropy and free energy",
            "The path-weight potential E favours large |M|, and the path-counting entropy S opposes it. Both are "
            "measured from the smallest |M|. Where P is bimodal they cross again, as the paper points out "
            "(marked). Their difference, on the right, is -log P.",
            ("P", "potential", "entropy"),
            lambda study: study.stages[-1] > 1,
        ),
        FigureEntry(
            "peak_against_stage",
            "The peak against T/N0",
            "The exact peak beside the paper's approximation (T + 2) sqrt(3 (j - 1 + 2/N0)), and (T + 1) sqrt(3 "
            "(j - 1 + 2/N0 - 1/T)), which keeps the term that gives the onset. Both expand in small j - 1, and "
            "are drawn below j = 1.5.",
            ("peak",),
            lambda study: len(study.stages) > 1,
        ),
    ),
)
