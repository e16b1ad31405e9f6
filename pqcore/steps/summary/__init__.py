"""The scalars of every point, in one file."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.step import DerivedStep
from pqcore.steps import pq
from pqcore.store.format.layout import Variable
from pqcore.store.format.manifest import Manifest

_ONSET = "The onset, if stored, is the stage from which P keeps two maxima. Its curve has a gap where P ends with one."


def summary_variables(manifest: Manifest) -> dict[str, Variable]:
    """The scalars of pq that a study has."""
    names = [name for name, variable in pq.STEP.variables.items() if variable.is_scalar]
    return {name: manifest.variables[name] for name in names if name in manifest.public_variables}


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
        general_caption=f"The scalars of the final distribution against j, for a few sizes. {_ONSET}",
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
        has_data=lambda contents: contents.is_papers_model and contents.sizes_with(2) > 1,
    ),
    FigureEntry(
        name="against_size",
        title="The sweep in N0",
        caption=(
            "The Binder cumulant, the susceptibility, the final peak and the onset against the size, for some "
            "couplings that several sizes share."
        ),
        needs=("summary",),
        general_caption=f"The scalars against the size, for some couplings that several sizes share. {_ONSET}",
        has_data=lambda contents: contents.sizes_with(1) > 2,
    ),
    FigureEntry(
        name="against_parameter",
        title="The sweep in the parameters",
        caption=f"The scalars of the final distribution against each parameter that varies. {_ONSET}",
        needs=("summary",),
        has_data=lambda contents: bool(contents.swept_parameters),
    ),
    FigureEntry(
        name="parameter_map",
        title="Map over j and a parameter",
        caption=(
            "The mean of M / N0 at the end of the quench, the susceptibility and the onset, if stored. Each cell is "
            "one point, and reaches halfway to its neighbours. In the grey cells of the onset, P ends unimodal."
        ),
        needs=("summary",),
        has_data=lambda contents: bool(contents.mapped_parameters),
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
        needs=("summary", "onset"),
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
