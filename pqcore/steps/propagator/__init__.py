"""PQ from the origins that the config's `propagators` lists."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.common.errors import InputError
from pqcore.engine.costs import Cost, estimate, stored_lattice, sweep_seconds, table_cells
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep, lattice_axes
from pqcore.model.families import Family
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config


def origin_labels(config: Config, N0: int) -> tuple[str, ...]:
    """The origins that fit in N0 spins, each as "T0,M0"."""
    return tuple(dict.fromkeys(f"{origin.T0},{origin.M0}" for origin in config.propagators if origin.T0 <= N0))


def parse_origin(label: str) -> tuple[int, int]:
    """The stage T0 and the magnetisation M0 in a label such as "8,4"."""
    T0, M0 = label.split(",")
    return int(T0), int(M0)


def _require_origins_fit(config: Config, largest_size: int) -> None:
    """Refuse an origin that no size of the study can reach."""
    for origin in config.propagators:
        if largest_size < origin.T0:
            raise InputError(
                f"propagators: T0 = {origin.T0} is above the largest size, {largest_size}. Lower T0, or add a size."
            )


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, _ = family
    origins = origin_labels(config, N0)
    if not origins:
        return []
    axes = {"origin": origins} | lattice_axes(config, N0)
    return [STEP.layout(family, axes, STEP.variables, item_axis="origin")]


def _cost(layout: Layout, items: int) -> Cost:
    arrays = items * len(layout.variables)
    sweeps = 1 + 12 * items if "propagator" in layout.variables else 1
    return estimate(
        sweep_seconds(layout, sweeps),
        stored_cells=arrays * stored_lattice(layout),
        cells_in_memory=(2 * arrays + 5) * table_cells(layout),
    )


def _method(layout: Layout) -> str:
    logarithm = "by counting paths of equal weight" if layout.model.is_canonical else "in a scaled arithmetic"
    return f"master equation from each origin; its logarithm {logarithm}"


STEP = TableStep(
    name="propagator",
    title="Propagators",
    reads=("meq",),
    method=_method,
    variables={
        "propagator": Variable(("origin", "T", "M"), "P(T, M | T0, M0), for T >= T0; 0 below 1e-290", packing="full"),
        "log_propagator": Variable(
            ("origin", "T", "M"),
            "natural logarithm of the propagator, also where it underflows; -inf where the origin cannot reach",
            packing="full",
        ),
    },
    axes=LATTICE_AXES | {"origin": Axis("origin of the propagator", parts=("T0", "M0"))},
    checks={
        "propagator_support": (
            "The propagator exists from T0 on. It is 0, and its logarithm -inf, where |M - M0| > T - T0. Counts the "
            "cells at fault."
        ),
        "propagator_normalisation": "The propagator sums to 1 at every stage.",
        "propagator_path_weight": (
            "Every cell equals its number of paths times the weight that the potential gives one path. For "
            "log_propagator, this repeats the computation. Error of the logarithm."
        ),
        "propagator_canonical": (
            "A sample equals the canonical weight, constrained to pass through the origin. Error of the logarithm."
        ),
    },
    general_checks={
        "propagator_master_equation": "Every cell of the logarithm follows from the master equation in logarithms.",
        "propagator_backward": (
            "Every cell gets a random score. The mean score equals that from the backward equation."
        ),
    },
    layouts=_layouts,
    cost=_cost,
    switch="propagators",
    require_possible=_require_origins_fit,
    settings_to_lower="propagators, stages or sizes",
    figures=(
        FigureEntry(
            name="propagator",
            title="Propagators",
            caption=(
                "The last stored distribution from each origin, beside that from (0, 0). PQ keeps the memory of a "
                "biased origin."
            ),
            general_caption="The last stored distribution from each origin, beside that from (0, 0).",
            needs=("propagator",),
        ),
    ),
)
