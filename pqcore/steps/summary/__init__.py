"""The scalars of every point, in one file."""

from pqcore.steps.derived import DerivedStep
from pqcore.steps.figure_entry import FigureEntry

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
        "onset_map", "Onset of bimodality", "The stage from which P stays bimodal, at each point of the study."
    ),
)
