"""Progressive quenching from (0, 0)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.common import caps
from pqcore.engine.costs import (
    Cost,
    cells_held,
    estimate,
    is_by_rows,
    lattice_cells,
    protocol_seconds,
    stored_lattice,
    sweep_seconds,
)
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep
from pqcore.model.families import Family
from pqcore.model.models import Kind
from pqcore.model.routes import uses_rows
from pqcore.model.scalars import SCALARS
from pqcore.store.format.layout import Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config

_GENERAL_DESCRIPTIONS = {
    "log_P": "entropy - potential: the natural logarithm of P; -inf where no path leads",
    "potential": "path-weight potential, -log of the mean weight of a path",
    "peak": "largest M at which P is maximal",
} | {name: each.general_description for name, each in SCALARS.items() if each.general_description}
_VARIABLES = {
    "P": Variable(("T", "M"), "PQ distribution; 0 below 1e-290", packing="even"),
    "log_P": Variable(("T", "M"), "entropy - potential: the natural logarithm of P", packing="even"),
    "entropy": Variable(("T", "M"), "path-counting entropy, log C(T, (T + M) / 2)", packing="even"),
    "potential": Variable(("T", "M"), "path-weight potential, -log of the weight of one path", packing="even"),
    "peak": Variable(("T",), "largest M >= 0 at which P is maximal"),
} | {name: Variable((), each.description, models=each.models) for name, each in SCALARS.items()}


def _layouts(config: Config, family: Family) -> list[Layout]:
    (layout,) = STEP.chosen_layouts(config, family)
    # It goes at every size, or its NaN at a large one would say that P ends unimodal there.
    is_too_costly = layout.model.kind is Kind.ENERGY and config.sizes[-1] > caps.MAX_ONSET_SIZE
    if is_too_costly and config.variables == "scalars":
        return [STEP.narrowed(layout, tuple(name for name in layout.variables if name != "onset"))]
    return [layout]


def _general_seconds(layout: Layout) -> float:
    """The time of all but the stored rows."""
    N0, model = layout.family
    if model.is_protocol:  # the recursions of the work carry two more rows
        return sweep_seconds(layout, 9) + 2 * protocol_seconds(N0, N0)
    if not model.is_canonical:
        return sweep_seconds(layout, 9)
    seconds = 8e-8 * N0  # the last stage
    stages = layout.axes.get("T", (N0,))
    if uses_rows(N0, stages, model):
        return seconds + N0.bit_length() * (2e-3 + 1e-8 * N0)  # a row for each step towards the onset
    if "onset" in layout.variables and model.kind is not Kind.NEGATIVE_J:
        seconds += sweep_seconds(layout, 1)
    if "P" in layout.variables:
        seconds += sweep_seconds(layout, 6)
    return seconds


def _cost(layout: Layout, items: int) -> Cost:
    bisections = 3e-5 * layout.N0.bit_length()
    if "T" not in layout.axes and layout.model.is_even:
        return estimate(bisections, stored_cells=0, cells_in_memory=0)
    if "T" not in layout.axes:
        return estimate(_general_seconds(layout), stored_cells=0, cells_in_memory=12 * layout.N0)
    stages = layout.axes["T"]
    if not layout.model.is_even:
        seconds = _general_seconds(layout) + 1e-4 + 2e-5 * len(stages)
    elif is_by_rows(layout):
        seconds = bisections
    else:
        seconds = 1e-5 * len(stages) + sweep_seconds(layout, 4)
    over_M = [name for name in layout.variables if "M" in _VARIABLES[name].dims]
    return estimate(
        seconds + 2.5e-8 * lattice_cells(layout),
        stored_cells=len(over_M) * stored_lattice(layout),
        cells_in_memory=cells_held(layout, 5),
    )


def _general_method(layout: Layout) -> str:
    if not layout.model.is_canonical:
        work = "; the work by a backward recursion for each jump" if layout.model.is_protocol else ""
        return f"the master equation, in a scaled arithmetic that cannot underflow{work}"
    scalars = "the moments from the equilibrium weight, and the onset by bisection"
    if "T" not in layout.axes:
        return scalars
    P = "single rows" if is_by_rows(layout) else "P by the master equation"
    return f"{P}; log_P from the ratios of neighbouring cells; {scalars}"


def _method(layout: Layout) -> str:
    if not layout.model.is_even:
        return _general_method(layout)
    scalars = "the peak and the onset by bisection, and the moments from a window of the equilibrium weight"
    if "T" not in layout.axes:
        return scalars
    if is_by_rows(layout):
        return f"single rows: log_P from the ratios of neighbouring cells; {scalars}"
    return "P by the master equation; log_P, entropy and potential by path weights"


STEP = TableStep(
    name="pq",
    title="Progressive quenching",
    is_core=True,
    reads=("meq",),
    method=_method,
    variables=_VARIABLES,
    general_descriptions=_GENERAL_DESCRIPTIONS,
    axes=LATTICE_AXES,
    checks={
        "pq_lattice": (
            "P, log_P, entropy and potential are even in M, and NaN off the lattice. Counts the cells at fault."
        ),
        "pq_normalisation": "P sums to 1 at every stage. On the route by rows, this repeats the computation.",
        "pq_path_weight": (
            "P equals exp(log_P), and log_P equals entropy - potential. This repeats the computation, except where "
            "the master equation has given P apart from log_P. Error of the logarithm."
        ),
        "pq_neighbours": (
            "From each M to the next, the entropy changes as the number of paths does, and the potential as q says. "
            "This repeats the computation."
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
    general_checks={
        "pq_lattice": "P, log_P, entropy and potential are NaN exactly off the lattice. Counts the cells at fault.",
        "pq_master_equation": (
            "The distribution follows from that of the stage before, by other arithmetic. Error of the logarithm."
        ),
        "pq_backward": "Every cell of P gets a random score. The mean score equals that from the backward equation.",
        "pq_peak": (
            "The distribution is highest at the peak, and lower to its right. At T = N0 it comes from a second route. "
            "At each stored stage, this also repeats the search in log_P, which has checks of its own."
        ),
        "pq_onset": "A second route finds two maxima from the onset on, and one at the stage before.",
        "pq_moments": "The final moments equal those of a second route to the last stage. Relative error.",
        "pq_largest": "A second pass through every stage finds the same largest drift and distance from RQ.",
    },
    protocol_checks={
        "pq_partition_sums": "At every stage, stored or not, each chance is a ratio of partition sums. Relative error.",
        "pq_work": "The backward equation gives the same work and variance from partition sums. Relative error.",
        "pq_jarzynski": (
            "Jarzynski's equality: the mean of exp(-W) is exp(-free_energy_change). Error of the logarithm."
        ),
        "pq_dissipation": (
            "The work less free_energy_change is at least the relative entropy of the final P from equilibrium. The "
            "residual is the shortfall."
        ),
    },
    layouts=_layouts,
    cost=_cost,
    costly=("work", "work_variance", "free_energy_change"),
    figures=(
        FigureEntry(
            name="distribution",
            title="P at a few stages",
            caption=(
                "The chance P that the first T quenched spins sum to M, at a few stored stages from early to late."
            ),
            needs=("P",),
            has_data=lambda available: available.has_stage_after(0),
        ),
        FigureEntry(
            name="probability_map",
            title="P over (T, M)",
            caption=(
                "The distribution P at up to 129 stored stages, each divided by its maximum, which is marked in "
                "orange. Grey gaps lie between stages that are far apart."
            ),
            needs=("P",),
            has_data=lambda available: len(available.stages) > 1,
        ),
        FigureEntry(
            name="free_energy",
            title="Potential, entropy and free energy",
            caption=(
                "The potential E, which weighs one path, favours large |M|. The entropy S, which counts the paths, "
                "opposes it. Both are measured from the smallest |M|. If P is bimodal, the two cross again, as the "
                "paper points out; rings mark the place. On the right is their difference, which is -log P "
                "measured from the same M."
            ),
            general_caption=(
                "The potential E is minus the logarithm of the mean weight of a path, and the entropy S counts the "
                "paths. Both are measured from the peak of P. On the right is their difference, which is -log P "
                "measured from there."
            ),
            needs=("P", "potential", "entropy"),
            has_data=lambda available: available.has_stage_after(1),
        ),
        FigureEntry(
            name="peak_against_stage",
            title="The peak against T/N0",
            caption=(
                "The exact position of the maximum of P. Below j = 1.5, two expansions in small j - 1 stand beside it. "
                "One is the paper's, (T + 2) sqrt(3 (j - 1 + 2/N0)). The other, (T + 1) sqrt(3 (j - 1 + 2/N0 - 1/T)), "
                "keeps the term -1/T, which gives the onset."
            ),
            general_caption=(
                "The largest M at which P is maximal. For Curie-Weiss at h = 0 and j from 0 to 1.5, the paper's "
                "expansion in small j - 1 stands beside it, with and without the term -1/T."
            ),
            needs=("peak",),
            has_data=lambda available: len(available.stages) > 1,
        ),
    ),
)
