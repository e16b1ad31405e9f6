"""The scalars of every point, in one file."""

from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.figure_entry import FigureEntry

STEP = DerivedStep(
    name="summary",
    title="summary",
    reads=("manifest", "critical", "pq"),
    files=lambda _: ["summary.nc"],
    seconds=lambda outline: 0.4 + 0.015 * len(outline.study.points) + 1e-5 * outline.point_count,
    checks={"summary_equals_tables": "every cell of summary.nc against the tables, size by size"},
    checked_by="pqcore.steps.summary.check",
)

FIGURES = (
    FigureEntry(
        "sweep",
        "The sweep in j",
        "The Binder cumulant, the susceptibility and the peak of the final distribution, and the stage from "
        "which P stays bimodal, for each size. The onset has a gap where P ends unimodal.",
        ("summary",),
        lambda study: study.sizes_with(2),
    ),
    FigureEntry(
        "sweep_collapse",
        "Collapse of the sweep",
        "The same four against (j - 1) sqrt(N0), each scaled by its power of N0. Near j = 1, the "
        "points approach one curve as N0 grows.",
        ("summary",),
        lambda study: study.sizes_with(2) > 1,
    ),
    FigureEntry(
        "against_size",
        "The sweep in N0",
        "The same four against the size, for some couplings that several sizes share.",
        ("summary",),
        lambda study: study.sizes_with(1) > 2,
    ),
    FigureEntry(
        "phase_diagram",
        "Phase diagram",
        "The mean of |M| / N0 at the end of the quench, and the Binder cumulant. Each cell is one point of the study.",
        ("summary",),
        lambda study: study.sizes_with(8) >= 5,
    ),
    FigureEntry(
        "onset_map",
        "Onset of bimodality",
        "The stage from which P stays bimodal. Each cell is one point of the study, and reaches halfway to "
        "its neighbours; grey ones end unimodal.",
        ("summary",),
        lambda study: study.sizes_with(2) > 1,
    ),
)
