"""Recycled quenching: its stationary distributions and its spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, cells_held, estimate, is_by_rows, lattice_cells, stored_lattice, sweep_seconds
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep
from pqcore.model.families import Family
from pqcore.model.models import DRIFTING
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config

MODE_LABELS = range(4)
_VARIABLES = {
    "P_rq": Variable(("T", "M"), "stationary distribution of KS, for T >= 1", packing="even"),
    "Q_rq": Variable(("T", "M"), "stationary distribution of SK, for T < N0", packing="even"),
    "rq_gap": Variable(("T",), "1 - lambda_1 of KS, for T >= 1; 0 below 1e-290, where log_rq_gap holds it"),
    "log_rq_gap": Variable(("T",), "natural logarithm of rq_gap"),
    "rq_eigenvalue": Variable(("T", "mode"), "leading eigenvalues of KS, to 1e-13 absolute, for T >= 1"),
    "rq_distance": Variable(("T",), "total-variation distance between P and P_rq, for T >= 1", models=DRIFTING),
}


def _layouts(config: Config, family: Family) -> list[Layout]:
    return STEP.chosen_layouts(config, family, mode=MODE_LABELS)


def _cost(layout: Layout, items: int) -> Cost:
    seconds = 1e-5 * len(layout.axes["T"]) + 1.2e-7 * lattice_cells(layout)
    if not layout.model.is_even:
        seconds *= 3
    if "rq_distance" in layout.variables:
        seconds += sweep_seconds(layout, 2)
    over_M = [name for name in layout.variables if "M" in _VARIABLES[name].dims]
    return estimate(seconds, stored_cells=len(over_M) * stored_lattice(layout), cells_in_memory=cells_held(layout, 4))


def _method(layout: Layout) -> str:
    if not layout.model.is_even:
        return "first integrals of KS and SK; gap from the chain's Green's function; eigenvalues by Sturm counts"
    route = "single rows" if is_by_rows(layout) else "the recursion"
    return f"q by {route}; first integrals of KS and SK; gap by inverse iteration; eigenvalues by Sturm counts"


STEP = TableStep(
    name="rq",
    title="Recycled quenching",
    is_core=True,
    reads=("meq",),
    method=_method,
    variables=_VARIABLES,
    needs_rq=tuple(_VARIABLES),
    axes=LATTICE_AXES | {"mode": Axis("rank of the eigenvalue, from 0 for the largest")},
    checks={
        "rq_lattice": (
            "P_rq and Q_rq are even in M, and each variable is NaN exactly where it has no meaning. Counts the cells "
            "at fault."
        ),
        "rq_equals_pq": "P_rq and Q_rq equal P. On the route by rows, that repeats the computation of P_rq.",
        "rq_tails": (
            "A sample of P_rq and Q_rq equals the canonical sum, also far out in the tails. Every cell equals "
            "exp(log_P), which repeats the computation where both come from the same ratios. Error of the logarithm."
        ),
        "rq_K_steps_forward": "K applied to Q_rq gives the canonical sum of the next stage. Error of the logarithm.",
        "rq_S_steps_back": "S applied to P_rq gives the canonical sum of the stage before. Error of the logarithm.",
        "rq_spectrum": (
            "The two largest eigenvalues are 1 and 1 - rq_gap. At one stage, all four equal those of a dense "
            "eigensolver."
        ),
        "rq_ranks": (
            "Each eigenvalue lies within 1e-12 of the one that has its rank in the whole matrix. Counts those that do "
            "not."
        ),
        "rq_gap": (
            "rq_gap and log_rq_gap give a zero of the chain's determinant. If q is not stored, a sample of it equals "
            "direct sums. Relative error."
        ),
    },
    general_checks={
        "rq_lattice": "Each variable is NaN exactly where it has no meaning. Counts the cells at fault.",
        "rq_gap": (
            "Counting the eigenvalues on each side brackets rq_gap and log_rq_gap. If an energy's chances are not "
            "stored, a sample of them equals direct sums. Bound on the relative error."
        ),
        "rq_stationary": "P_rq and Q_rq sum to 1, and K and S in turn leave them as they are. Error of the logarithm.",
        "rq_distance": "rq_distance is 1 less the weight that P and P_rq share.",
    },
    layouts=_layouts,
    cost=_cost,
    costly=("rq_eigenvalue",),
    figures=(
        FigureEntry(
            name="off_equilibrium",
            title="P beside the equilibrium of each stage",
            caption=(
                "The quenched spins keep the values that earlier energies gave them. On the left is P at a few stages. "
                "The dashed curves are what the same spins would have in equilibrium, under the energy at which the "
                "last was quenched. That is P_rq. On the right is their total-variation distance, rq_distance."
            ),
            needs=("P", "P_rq", "rq_distance", "free_energy_change"),
            has_data=lambda available: available.has_stage_after(0),
        ),
        FigureEntry(
            name="pq_against_rq",
            title="PQ against RQ",
            caption=(
                "The distribution of PQ equals the stationary distribution of recycling by KS. The difference on the "
                "right is rounding error, as was the paper's difference of 1e-7. At a large size with few stages it "
                "is exactly 0, since one calculation gives both."
            ),
            general_caption=(
                "The distribution of PQ beside the stationary distribution of recycling by KS. Under a fixed energy "
                "they are equal, and the difference on the right is rounding error."
            ),
            needs=("P", "P_rq"),
            has_data=lambda available: available.has_stage_after(0),
        ),
        FigureEntry(
            name="rq_distance",
            title="Distance of PQ from RQ",
            caption=(
                "The total-variation distance between P and P_rq at each stage. Where PQ equals RQ it is rounding "
                "error, of about 1e-15."
            ),
            needs=("rq_distance",),
            has_data=lambda available: len(available.stages) > 1,
        ),
        FigureEntry(
            name="relaxation_time",
            title="Relaxation time of RQ",
            caption=(
                "The slowest mode of recycling by KS decays over 1 / rq_gap cycles. The figure shows that number at "
                "each stage."
            ),
            needs=("log_rq_gap",),
            has_data=lambda available: len(available.stages) > 1 and available.stages[-2] > 0,
        ),
    ),
)
