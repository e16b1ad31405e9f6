"""Progressive quenching from (0, 0)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, cells_held, estimate, lattice_cells, sweep_seconds
from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import uses_rows
from pqcore.engine.stages import LATTICE_AXES
from pqcore.engine.step import TableStep
from pqcore.store.format.layout import Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config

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


def _layouts(config: Config, N0: int) -> list[Layout]:
    return STEP.chosen_layouts(config, N0)


def _cost(layout: Layout, items: int) -> Cost:
    bisections = 3e-5 * layout.N0.bit_length()
    if "T" not in layout.axes:
        return estimate(bisections, stored_cells=0, cells_in_memory=0)
    stages = layout.axes["T"]
    sweep = 1e-5 * len(stages) + sweep_seconds(layout.N0, 4)
    seconds = bisections if uses_rows(layout.N0, stages) else sweep
    cells = lattice_cells(layout)
    over_M = [name for name in layout.variables if "M" in _VARIABLES[name].dims]
    return estimate(seconds + 2.5e-8 * cells, stored_cells=len(over_M) * cells, cells_in_memory=cells_held(layout, 5))


def _method(layout: Layout) -> str:
    scalars = "the peak and the onset by bisection, and the moments from a window of the equilibrium weight"
    if "T" not in layout.axes:
        return scalars
    if uses_rows(layout.N0, layout.axes["T"]):
        return f"single rows: log_P from the ratios of neighbouring cells; {scalars}"
    return "P by the master equation; log_P, entropy and potential by path weights"


STEP = TableStep(
    name="pq",
    title="Progressive quenching",
    folder=__name__,
    is_core=True,
    reads=("meq",),
    method=_method,
    variables=_VARIABLES,
    axes=LATTICE_AXES,
    checks={
        "pq_lattice": (
            "P, log_P, entropy and potential are even in M, and NaN off the lattice. Counts the cells at fault."
        ),
        "pq_normalisation": "P sums to 1 at every stage.",
        "pq_path_weight": "P equals exp(log_P), and log_P equals entropy - potential. Error of the logarithm.",
        "pq_neighbours": (
            "From each M to the next, the entropy changes as the number of paths does, and the potential as q says."
        ),
        "pq_canonical": (
            "A sample of P, log_P and the potential equals the canonical sum of the paper's S2. Error of the logarithm."
        ),
        "pq_master_equation": (
            "On the route by rows, P equals K applied to the stage before, which is computed apart. Error of the "
            "logarithm."
        ),
        "pq_peak": "The peak is where the canonical distribution stops rising. Error in lattice steps.",
        "pq_onset": "The canonical distribution splits at the onset, and stays split. Error in lattice steps.",
        "pq_moments": "The final moments equal those from a quadrature. Relative error.",
    },
    layouts=_layouts,
    cost=_cost,
    figures=(
        FigureEntry(
            name="distribution",
            title="The distribution",
            caption=(
                "The chance P that the first T quenched spins sum to M, at a few stored stages from early to late."
            ),
            needs=("P",),
            has_data=lambda contents: contents.stages[-1] > 0,
        ),
        FigureEntry(
            name="probability_map",
            title="P over (T, M)",
            caption="The distribution P at each stored stage, divided by its maximum. The line follows the maximum.",
            needs=("P",),
            has_data=lambda contents: len(contents.stages) > 1,
        ),
        FigureEntry(
            name="free_energy",
            title="Potential, entropy and free energy",
            caption=(
                "The potential E, which weighs one path, favours large |M|. The entropy S, which counts the paths, "
                "opposes it. Both are measured from the smallest |M|. If P is bimodal, the two cross again, as the "
                "paper points out; rings mark the place. On the right is their difference, which is -log P."
            ),
            needs=("P", "potential", "entropy"),
            has_data=lambda contents: contents.stages[-1] > 1,
        ),
        FigureEntry(
            name="peak_against_stage",
            title="The peak against T/N0",
            caption=(
                "The exact position of the maximum of P. Below j = 1.5, two expansions in small j - 1 stand beside it. "
                "One is the paper's, (T + 2) sqrt(3 (j - 1 + 2/N0)). The other, (T + 1) sqrt(3 (j - 1 + 2/N0 - 1/T)), "
                "keeps the term -1/T, which gives the onset."
            ),
            needs=("peak",),
            has_data=lambda contents: len(contents.stages) > 1,
        ),
    ),
)
