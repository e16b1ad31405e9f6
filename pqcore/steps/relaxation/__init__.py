"""The relaxation of a given start under repeated KS or SK."""

from typing import Any

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import sweep_seconds
from pqcore.engine.step import LATTICE_AXES, Cost, Request, Step, StudyConfig, estimate
from pqcore.store.format.layout import Axis, Layout, Variable

_VARIABLES = {
    "P_relaxation": Variable(("cycle", "M"), "distribution after that many cycles of KS or SK from the start"),
    "relaxation_distance": Variable(
        ("cycle",), "total-variation distance of P_relaxation from P_rq, or from Q_rq for SK"
    ),
    "relaxation_T": Variable((), "stage at which P_relaxation is recycled"),
    "relaxation_M0": Variable((), "magnetisation from which P_relaxation starts"),
}


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    section = config.relaxation
    last = N0 - (section.order == "SK")  # SK needs a free spin
    T = section.T or max(last, 1)
    # Tables of KS have no `order`, so that those of pqcore 1.0 keep their names.
    settings = {"T": T, "M0": T if section.M0 is None else section.M0} | (
        {"order": "SK"} if section.order == "SK" else {}
    )
    axes = {"cycle": section.cycles, "M": range(-N0, N0 + 1)}
    return [Request(dict(axes), tuple(_VARIABLES), settings, item_axis="cycle")] if last >= T else []


def cycle_of(settings: dict[str, Any]) -> tuple[str, int]:
    """The order of a table's cycle, and the stage at which it quenches."""
    order = settings.get("order", "KS")
    return order, settings["T"] - (order == "KS")


def _cost(layout: Layout, items: int) -> Cost:
    T = layout.settings["T"]
    seconds = sweep_seconds(layout.N0, 1) + layout.axes["cycle"][-1] * (3e-8 + 8e-10 * T)
    return estimate(seconds, items * (T + 1), 6 * items * layout.N0)


STEP = Step(
    name="relaxation",
    title="Relaxation under recycled quenching",
    method=lambda layout: f"repeated application of {cycle_of(layout.settings)[0]}",
    variables=_VARIABLES,
    axes={"cycle": Axis("number of cycles"), "M": LATTICE_AXES["M"]},
    checks={
        "relaxation_start": "relaxation_T and relaxation_M0 are those of the config",
        "relaxation_normalisation": "the distribution lies on the lattice and sums to 1 after every number of cycles",
        "relaxation_operators": "every cell against K and S applied in turn, or against powers of their matrix",
        "relaxation_distance": "the stored distance against that from the canonical distribution",
        "relaxation_gap": "the distance stays under the bound that the gap sets (excess)",
    },
    requests=_requests,
    cost=_cost,
    settings_to_lower="relaxation.cycles, relaxation.T or sizes",
    optional=True,
    figures=(
        FigureEntry(
            "relaxation",
            "Relaxation under recycled quenching",
            "A sharp start relaxes under repeated cycles: the distribution, and its distance from the stationary one.",
            ("P_relaxation",),
        ),
    ),
)
