"""The scalars of every point, in one file."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.step import DerivedStep

_FIGURES = (
    FigureEntry(
        name="sweep",
        title="The sweep in j",
        caption=(
            "For each size: the Binder cumulant, the susceptibility and the peak of the final distribution, and "
            "the onset. The onset is the stage from which P stays bimodal. Its curve has a gap where P ends "
            "unimodal."
        ),
        needs=("summary",),
        has_data=lambda contents: contents.sizes_with(2) > 0,
    ),
    FigureEntry(
        name="sweep_collapse",
        title="Collapse of the sweep",
        caption=(
            "The Binder cumulant, the susceptibility, the final peak and the onset against (j - 1) sqrt(N0). Each "
            "is scaled by its own power of N0. Near j = 1, the points approach one curve as N0 grows."
        ),
        needs=("summary",),
        has_data=lambda contents: contents.sizes_with(2) > 1,
    ),
    FigureEntry(
        name="against_size",
        title="The sweep in N0",
        caption=(
            "The Binder cumulant, the susceptibility, the final peak and the onset against the size, for some "
            "couplings that several sizes share."
        ),
        needs=("summary",),
        has_data=lambda contents: contents.sizes_with(1) > 2,
    ),
    FigureEntry(
        name="phase_diagram",
        title="Phase diagram",
        caption="The mean of |M| / N0 at the end of the quench, and the Binder cumulant. Each cell is one point.",
        needs=("summary",),
        has_data=lambda contents: contents.sizes_with(8) >= 5,
    ),
    FigureEntry(
        name="onset_map",
        title="Onset of bimodality",
        caption=(
            "The stage from which P stays bimodal. Each cell is one point of the study, and reaches halfway to its "
            "neighbours. In the grey cells, P ends unimodal."
        ),
        needs=("summary",),
        has_data=lambda contents: contents.sizes_with(2) > 1,
    ),
)

STEP = DerivedStep(
    name="summary",
    title="summary",
    folder=__name__,
    reads=("manifest", "critical", "pq"),
    files=lambda plan: ["summary.nc"],
    seconds=lambda plan: 0.4 + 0.015 * len(plan.study.points) + 1e-5 * plan.study.point_count,
    checks={"summary_equals_tables": "Every cell of summary.nc equals its value in the tables."},
    figures=_FIGURES,
)
