"""The relaxation of a given start under repeated KS."""

from pqcore.steps.figure_entry import FigureEntry
from pqcore.steps.routes import sweep_seconds
from pqcore.steps.step import LATTICE_AXES, Cost, Request, Step, StudyConfig, estimate
from pqcore.store.layout import Axis, Layout, Variable

_VARIABLES = {
    "P_relaxation": Variable(("cycle", "M"), "distribution after that many cycles of KS from the start"),
    "relaxation_distance": Variable(("cycle",), "total-variation distance of P_relaxation from P_rq"),
    "relaxation_T": Variable((), "stage at which P_relaxation is recycled"),
    "relaxation_M0": Variable((), "magnetisation from which P_relaxation starts"),
}


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    section = config.relaxation
    T = section.T or N0
    settings = {"T": T, "M0": T if section.M0 is None else section.M0}
    axes = {"cycle": section.cycles, "M": range(-N0, N0 + 1)}
    return [Request(dict(axes), tuple(_VARIABLES), settings, item_axis="cycle")] if T <= N0 else []


def _cost(layout: Layout, items: int) -> Cost:
    T = layout.settings["T"]
    seconds = sweep_seconds(layout.N0, 1) + layout.axes["cycle"][-1] * (3e-8 + 8e-10 * T)
    return estimate(seconds, items * (T + 1), 6 * items * layout.N0)


STEP = Step(
    name="relaxation",
    title="Relaxation under recycled quenching",
    method="repeated application of KS",
    variables=_VARIABLES,
    axes={"cycle": Axis("number of cycles of KS"), "M": LATTICE_AXES["M"]},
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
            "A sharp start relaxes under repeated KS: the distribution, and its distance from the stationary one.",
        ),
    ),
)
