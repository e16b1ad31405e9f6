"""The scalars of every point, in one file."""

from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.figures import FigureEntry
from pqcore.steps import pq
from pqcore.store.format.layout import Variable
from pqcore.store.format.manifest import Manifest

_ONSET = "The onset, if drawn, is the stage from which P keeps two maxima. There is none where P ends with one."
_LINES = "A line is dotted where its points lie too far apart to trust it."
_SPREAD = "Of more than 200 sizes, 200 evenly spread ones are drawn."
_MARKS = (
    "Each mark is one point, of up to 200 in each of up to 100 columns. A few uneven ones are drawn as dots. "
    "Others are drawn as cells, with a white gap where the grid has one."
)


def summary_variables(manifest: Manifest) -> dict[str, Variable]:
    """The scalars of pq that a study has."""
    names = [name for name, variable in pq.STEP.variables.items() if variable.is_scalar]
    return {name: manifest.variables[name] for name in names if name in manifest.public_variables}


_FIGURES = (
    FigureEntry(
        name="sweep",
        title="The sweep in j",
        caption=(
            "For the sizes in the legend: the Binder cumulant, the susceptibility and the peak of the final "
            "distribution, and the onset. The onset is the stage from which P stays bimodal. There is none where P "
            f"ends unimodal. {_LINES}"
        ),
        needs=("summary",),
        general_caption=f"The scalars against j, for the sizes in the legend. {_ONSET} {_LINES}",
        has_data=lambda available: available.sizes_with(2) > 0,
    ),
    FigureEntry(
        name="sweep_collapse",
        title="Collapse of the sweep",
        caption=(
            "The Binder cumulant, the susceptibility, the final peak and the onset against x = (j - 1) sqrt(N0), each "
            "scaled by its own power of N0. The first three approach one curve as N0 grows. The onset does so only for "
            "x > 0. At j = 1 it is about N0 / 2, so the sizes part there. Points beyond |x| = 8 are left out, if two "
            "sizes have a curve without them."
        ),
        needs=("summary",),
        has_data=lambda available: available.is_papers_model and available.sizes_with(2) > 1,
    ),
    FigureEntry(
        name="against_size",
        title="The sweep in N0",
        caption=(
            "The Binder cumulant, the susceptibility, the final peak and the onset against the size, for the "
            f"couplings in the legend. {_LINES} {_SPREAD}"
        ),
        needs=("summary",),
        general_caption=f"The scalars against the size, for the couplings in the legend. {_ONSET} {_LINES} {_SPREAD}",
        has_data=lambda available: available.sizes_with(1) > 2,
    ),
    FigureEntry(
        name="against_parameter",
        title="The sweep in the parameters",
        caption=f"The scalars against each parameter that varies. {_ONSET} {_LINES}",
        needs=("summary",),
        has_data=lambda available: bool(available.swept_parameters),
    ),
    FigureEntry(
        name="parameter_map",
        title="Map over the parameters",
        caption=(
            "The mean of M / N0 at the end of the quench, the susceptibility and the onset, if stored. Where the "
            f"onset is grey, P ends unimodal. {_MARKS}"
        ),
        needs=("summary",),
        has_data=lambda available: available.has_map,
    ),
    FigureEntry(
        name="phase_diagram",
        title="Phase diagram",
        caption=f"The mean of |M| / N0 at the end of the quench, and the Binder cumulant. {_MARKS}",
        needs=("summary",),
        has_data=lambda available: available.sizes_with(8) >= 5,
    ),
    FigureEntry(
        name="onset_map",
        title="Onset of bimodality",
        caption=f"The stage from which P stays bimodal. Where it is grey, P ends unimodal. {_MARKS}",
        needs=("summary", "onset"),
        has_data=lambda available: available.sizes_with(2) > 1,
    ),
)

STEP = DerivedStep(
    name="summary",
    title="summary",
    reads=("manifest", "critical", "pq"),
    files=lambda plan: ["summary.nc"],
    seconds=lambda plan: 0.4 + 0.005 * len(plan.tables) + 4e-6 * len(plan.study.points),
    figures=_FIGURES,
)
