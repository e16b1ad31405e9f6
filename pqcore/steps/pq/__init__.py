"""Progressive quenching from (0, 0)."""

from pqcore.steps.figure_entry import FigureEntry
from pqcore.steps.step import (
    LATTICE_AXES,
    Cost,
    Request,
    Step,
    StudyConfig,
    estimate,
    half_table_cells,
    lattice_axes,
    lattice_cells,
    sweep_seconds,
)
from pqcore.store.layout import Layout, Variable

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
    "P": Variable(("T", "M"), "PQ distribution by the master equation; 0 below 1e-290", packing="even"),
    "log_P": Variable(("T", "M"), "entropy - potential: the natural logarithm of P", packing="even"),
    "entropy": Variable(("T", "M"), "path-counting entropy, log C(T, (T + M) / 2)", packing="even"),
    "potential": Variable(("T", "M"), "path-weight potential, -log of the weight of one path", packing="even"),
    "peak": Variable(("T",), "largest M >= 0 at which P is maximal"),
} | SUMMARY_VARIABLES


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    return [Request(lattice_axes(config, N0), tuple(_VARIABLES))]


def _cost(layout: Layout, items: int) -> Cost:
    return estimate(3e-4 + sweep_seconds(layout.N0, 4), 4 * lattice_cells(layout), 7 * half_table_cells(layout))


STEP = Step(
    name="pq",
    title="Progressive quenching",
    method="P by the master equation; log_P, entropy and potential by path weights",
    variables=_VARIABLES,
    axes=LATTICE_AXES,
    checks={
        "pq_lattice": "P, log_P, entropy and potential are even, and exist on the lattice alone (cells that do not)",
        "pq_normalisation": "P sums to 1 at every stage",
        "pq_path_weight": "the master equation against exp(S - E), and against log_P, in logarithms",
        "pq_neighbours": "every entropy and potential against the next M, by counting and by q",
        "pq_canonical": "P, log_P and the potential against the canonical sum of S2, in logarithms",
        "pq_peak": "the peak is where the canonical distribution stops rising (lattice steps)",
        "pq_onset": "the canonical distribution splits at the onset and stays split (lattice steps)",
        "pq_moments": "the final moments against the equilibrium distribution (relative)",
    },
    requests=_requests,
    cost=_cost,
    figures=(
        FigureEntry(
            "free_energy",
            "Potential, entropy and free energy",
            "The path-weight potential E favours large |M| and the path-counting entropy S opposes it. Their "
            "difference is minus the logarithm of the master equation's P. Each curve is measured from the "
            "smallest |M|.",
        ),
        FigureEntry(
            "peak_against_stage",
            "The peak against T/N0",
            "The exact peak beside the paper's formula (T + 2) sqrt(3 (j - 1 + 2/N0)), and the corrected (T + 1) "
            "sqrt(3 (j - 1 + 2/N0 - 1/T)), which has the onset. Both expand in small j - 1.",
        ),
        FigureEntry(
            "probability_map",
            "P over (T, M)",
            "Each step's distribution, divided by its maximum, with its peak.",
        ),
    ),
)
