"""Quenching without waiting for equilibrium."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.engine.costs import Cost, estimate, halves, stored_lattice, table_cells
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep, lattice_axes
from pqcore.model.families import Family
from pqcore.model.models import PROTOCOL_ONLY, Kind
from pqcore.physics.energy import HEAT_BATH
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.steps.finite_rate.section import FiniteRate

_VARIABLES = {
    "P_finite_rate": Variable(
        ("updates", "T", "M"), "distribution of M with that many updates before each quench", packing="even"
    ),
    "finite_rate_distance": Variable(("updates", "T"), "total-variation distance of P_finite_rate from P"),
    "finite_rate_work": Variable(("updates",), "mean of the work W, in units of kT", models=PROTOCOL_ONLY),
    "finite_rate_work_variance": Variable(("updates",), "variance of the work W", models=PROTOCOL_ONLY),
}


def _require_no_other_start(config: Config, largest_size: int) -> None:
    model = config.model
    if model and model.kind is Kind.PROTOCOL and config.section("finite_rate").initial_coupling is not None:
        raise InputError(
            f"finite_rate.initial_coupling: the protocol {model.name} starts in the equilibrium of its energy at "
            "T = 0. Remove initial_coupling, and give the energy that coupling at T = 0."
        )


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, model = family
    section: FiniteRate = config.section("finite_rate")
    axes = {"updates": section.updates} | lattice_axes(config, N0)
    settings: Json = {"initial_coupling": section.initial_coupling}
    if section.dynamics != HEAT_BATH:  # the default is no part of a layout's id
        settings["dynamics"] = section.dynamics
    return [STEP.layout(family, axes, STEP.variables_of(model), settings=settings, item_axis="updates")]


def _cost(layout: Layout, items: int) -> Cost:
    N0 = layout.N0
    updates = sum(layout.axes["updates"][-items:])  # at worst, the items are the largest counts
    states = halves(layout) * N0**3 / 12  # pairs of a quenched and a free magnetisation, over all stages
    rows = N0**2 / 4
    seconds = items * (2.5e-8 * states + 3e-5 * N0) + updates * (8e-10 * states + 3e-8 * rows)
    carried = 3 if layout.model.is_protocol else 1  # the work takes about two more distributions
    return estimate(
        carried * seconds,
        stored_cells=items * stored_lattice(layout),
        cells_in_memory=carried * halves(layout) * N0**2 + (6 * items + 6) * table_cells(layout),
    )


STEP = TableStep(
    name="finite_rate",
    title="Finite-rate quenching",
    reads=("meq",),
    method="exact evolution of the joint distribution of the quenched and the free magnetisation",
    variables=_VARIABLES,
    axes=LATTICE_AXES | {"updates": Axis("single-spin updates before each quench")},
    checks={
        "finite_rate_normalisation": (
            "At every stage, the distribution is even in M, lies on the lattice and sums to 1."
        ),
        "finite_rate_equals_pq": "From an equilibrium start, the distribution equals that of PQ.",
        "finite_rate_backward": (
            "Every cell gets a random score. The mean score equals that from the backward equation."
        ),
        "finite_rate_distance": "The stored distance equals the distance from exp(log_P).",
        "finite_rate_contraction": (
            "The distance stays under that between the equilibria at the two couplings. The residual is the excess."
        ),
        "finite_rate_snapshot": "With no updates, the distribution equals the canonical sum at the initial coupling.",
    },
    general_checks={
        "finite_rate_normalisation": "At every stage, the distribution lies on the lattice and sums to 1.",
    },
    protocol_checks={
        "finite_rate_snapshot": "With no updates, the distribution equals the canonical sum under the first energy.",
        "finite_rate_work": "The work and its variance equal those of the backward equation. Relative error.",
        "finite_rate_jarzynski": (
            "Jarzynski's equality at each rate: the mean of exp(-W) is exp(-free_energy_change). Error of the "
            "logarithm."
        ),
        "finite_rate_dissipation": (
            "At each rate, the work less free_energy_change is at least the relative entropy of the final distribution "
            "from equilibrium. The residual is the shortfall."
        ),
    },
    refuses={Kind.MEAN_SPIN: "its updates are defined by an energy"},
    require_possible=_require_no_other_start,
    layouts=_layouts,
    cost=_cost,
    settings_to_lower="finite_rate.updates or sizes",
    optional=True,
    figures=(
        FigureEntry(
            name="finite_rate",
            title="Finite-rate quenching",
            caption=(
                "On the left is the last stored distribution, for a few numbers of updates before each quench. On the "
                "right is its distance from PQ. Under a fixed energy and from its equilibrium, that distance is "
                "rounding error."
            ),
            needs=("P_finite_rate",),
        ),
        FigureEntry(
            name="dissipated_work",
            title="Dissipated work",
            caption=(
                "The mean work of the protocol less the change of free energy, and the variance of the work, against "
                "the rate. The dashed lines are for full relaxation. Work is dissipated even then, since the quenched "
                "spins cannot follow the energy."
            ),
            needs=("finite_rate_work", "finite_rate_work_variance", "work", "work_variance", "free_energy_change"),
        ),
    ),
)
