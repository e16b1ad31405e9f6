"""The mean equilibrium spin, and the rows of q that the later stages start from."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, cells_held, estimate, halves, is_by_rows, q_seconds, stored_lattice
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep, lattice_axes
from pqcore.model.families import Family
from pqcore.model.models import DRIFTING, GENERAL, PROTOCOL_ONLY, Kind
from pqcore.model.routes import kept_stages, sum_of
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, model = family
    stores_m_eq = config.stores("m_eq")
    is_chosen = {
        "m_eq": stores_m_eq,
        # Without m_eq, each later step computes the chances for itself.
        "q": stores_m_eq,
        "spin_chances": stores_m_eq,
        "drift": config.stores("drift"),
        # With the energies, no later job needs the user's code, and nor does `verify`.
        "model_energy": not config.has_only_scalars,
        "protocol_energy": stores_m_eq,
    }
    chosen = tuple(name for name in STEP.variables_of(model) if is_chosen[name])
    if not chosen:
        return []
    axes = lattice_axes(config, N0)
    axes["T_q"] = kept_stages(N0, axes["T"])
    axes |= {"half_M": range(N0 // 2 + 1), "next_spin": (-1, 1), "up_spins": range(N0), "final_up_spins": range(N0 + 1)}
    return [STEP.narrowed(STEP.layout(family, axes, ()), chosen)]


def _cost(layout: Layout, items: int) -> Cost:
    if "T" not in layout.axes:  # the energies alone
        return estimate(0.0, stored_cells=layout.N0, cells_in_memory=8 * layout.N0)
    chances = halves(layout) ** 2 * sum_of(layout.axes.get("T_q", ())) / 2
    over_M = len({"m_eq", "drift"}.intersection(layout.variables))
    stored = over_M * stored_lattice(layout) + chances
    if "protocol_energy" in layout.variables:
        stored += len(layout.axes["T_q"]) * layout.N0
    return estimate(q_seconds(layout), stored_cells=stored, cells_in_memory=cells_held(layout, over_M))


def _method(layout: Layout) -> str:
    model = layout.model
    if model.is_protocol:
        return "a backward recursion for each stage, under the energy of that stage"
    if not model.is_canonical or "T" not in layout.axes:
        return f"the function {model.function} of the study's author"
    if is_by_rows(layout):
        return "single rows: quadrature and Chebyshev interpolation of the log-odds of q = (1 - m_eq) / 2"
    if model.is_even:
        return "backward recursion for q = (1 - m_eq) / 2"
    return "backward recursion for the chances of a down and of an up spin"


STEP = TableStep(
    name="meq",
    title="Mean equilibrium spin",
    is_core=True,
    reads=(),
    method=_method,
    variables={
        "m_eq": Variable(("T", "M"), "mean equilibrium spin of the free spins, for T < N0", packing="odd"),
        "q": Variable(
            ("T_q", "half_M"),
            "chance of quenching a down spin, (1 - m_eq) / 2, for M >= 0",
            models=frozenset({Kind.EVEN}),
        ),
        "spin_chances": Variable(
            ("T_q", "next_spin", "up_spins"), "chances of quenching a down and an up spin", models=GENERAL
        ),
        "model_energy": Variable(
            ("final_up_spins",), "energy of one configuration, in units of kT", models=frozenset({Kind.ENERGY})
        ),
        "protocol_energy": Variable(
            ("T_q", "final_up_spins"), "energy of one configuration at that stage, in units of kT", models=PROTOCOL_ONLY
        ),
        "drift": Variable(
            ("T", "M"),
            "expected change of m in the next quench, for T < N0 - 1; 0 for a martingale",
            packing="full",
            models=DRIFTING,
        ),
    },
    general_descriptions={"m_eq": "mean of the spin that is quenched next, for T < N0"},
    axes=LATTICE_AXES
    | {
        "T_q": Axis("stage at which q is kept"),
        "half_M": Axis("M = 2 half_M + (T_q mod 2)"),
        "next_spin": Axis("value of the spin that is quenched next"),
        "up_spins": Axis("number of quenched spins that are up, (T_q + M) / 2"),
        "final_up_spins": Axis("number of all spins that are up, (N0 + M) / 2"),
    },
    checks={
        "meq_lattice": (
            "m_eq is odd in M, q lies in (0, 1/2], and both are NaN off the lattice. Counts the cells at fault."
        ),
        "meq_equals_q": "In every cell, m_eq equals 1 - 2 q. This repeats the computation.",
        "meq_neighbours": (
            "Every q agrees with the stage before it, and the last row with the field on the last free spin. In the "
            "sweep, the first repeats the recursion. Relative error."
        ),
        "meq_direct": "A sample of m_eq equals direct sums over the free spins.",
        "meq_martingale": (
            "m_eq is the mean of its value one stage later, which is taken from direct sums. This repeats meq_direct "
            "in another form."
        ),
        "meq_local_invariance": (
            "Up then down weighs the same as down then up. The later stage is taken from direct sums. This repeats "
            "meq_direct in another form."
        ),
    },
    general_checks={
        "meq_lattice": "m_eq and the chances are NaN exactly off the lattice. Counts the cells at fault.",
        "meq_equals_q": (
            "In every cell, the two chances sum to 1, and m_eq is their difference. This repeats the computation."
        ),
        "meq_replay": (
            "The model's function gives the stored values again, after other calls than before. This repeats the "
            "computation, so it cannot see a wrong formula in that function."
        ),
        "meq_drift": "In every cell, the drift is twice the weight of down then up, less that of up then down.",
    },
    protocol_checks={
        "meq_partition_sums": (
            "Every chance equals a ratio of partition sums under the energy of its stage. Relative error."
        ),
    },
    layouts=_layouts,
    cost=_cost,
    figures=(
        FigureEntry(
            name="mean_spin",
            title="Mean equilibrium spin",
            caption=(
                "The mean m_eq of the spins that are still free, against the sum M of the quenched spins, at a few "
                "stages T."
            ),
            general_caption="The mean m_eq of the spin that is quenched next, against the sum M of the quenched spins.",
            needs=("m_eq",),
            has_data=lambda available: any(0 < T < available.shown_size for T in available.stages),
        ),
        FigureEntry(
            name="drift",
            title="Drift of the mean spin",
            caption=(
                "The expected change of m in the next quench, at a few stages. For a martingale it is rounding error, "
                "of about 1e-16."
            ),
            needs=("drift",),
            has_data=lambda available: any(0 < T < available.shown_size - 1 for T in available.stages),
        ),
    ),
    internal=("q", "spin_chances", "model_energy", "protocol_energy"),
    costly=("drift", "model_energy", "protocol_energy"),
)
