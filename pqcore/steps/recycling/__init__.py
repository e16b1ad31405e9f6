"""Other ways to recycle at one stage: a block of spins at once, or the oldest spin first."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, estimate, halves, sweep_seconds
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import TableStep
from pqcore.model.families import Family
from pqcore.model.models import Kind
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.steps.recycling.section import Recycling

_BLOCKS = {
    "recycling_eigenvalue": Variable(("block", "rank"), "every eigenvalue of K^R S^R, to 1e-12 absolute"),
    "recycling_autocorrelation": Variable(("block", "lag"), "exact <M(0) M(lag)> / <M^2> under K^R S^R"),
}
_OLDEST_FIRST = {
    "oldest_first_autocorrelation": Variable(("lag",), "exact <M(0) M(lag)> / <M^2> when the oldest spin is recycled")
}


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, _ = family
    section: Recycling = config.section("recycling")
    if N0 < section.T:
        return []
    lags = range(section.cycles + 1)
    settings = {"T": section.T}
    axes = {"block": section.blocks, "rank": range(section.T + 1), "lag": lags}
    layouts = [STEP.layout(family, axes, _BLOCKS, settings=settings, item_axis="block")]
    if section.oldest_first:
        layouts.append(STEP.layout(family, {"lag": lags}, _OLDEST_FIRST, settings=settings))
    return layouts


def _cost(layout: Layout, items: int) -> Cost:
    T = layout.settings["T"]
    lags = len(layout.axes["lag"])
    sweep = sweep_seconds(layout, 1)
    if "block" not in layout.axes:
        return estimate(sweep + lags * (5e-6 + 3e-9 * 2**T), stored_cells=lags, cells_in_memory=5 * 2**T)
    spins = sum(layout.axes["block"][-items:])  # at worst, the items are the largest blocks
    seconds = sweep + items * (1e-10 * halves(layout) ** 2 * T**3 + 1e-5 * lags) + spins * (3e-5 + 3e-10 * T**2)
    return estimate(seconds, stored_cells=items * (T + lags), cells_in_memory=6 * T**2 + items * lags)


STEP = TableStep(
    name="recycling",
    title="Other ways to recycle",
    reads=("meq",),
    method="blocks: a symmetric eigenproblem, by reversibility; oldest first: the backward equation on all queues",
    variables=_BLOCKS | _OLDEST_FIRST,
    general_descriptions={
        "recycling_autocorrelation": "exact autocorrelation of M - <M> under K^R S^R",
        "oldest_first_autocorrelation": "exact autocorrelation of M - <M> when the oldest spin is recycled",
    },
    axes={
        "block": Axis("number R of spins that a cycle releases and quenches"),
        "rank": Axis("rank of the eigenvalue, from 0 for the largest"),
        "lag": Axis("number of cycles"),
    },
    checks={
        "recycling_stationary": "One cycle of each way to recycle leaves the canonical distribution as it is.",
        "recycling_spectrum": (
            "The eigenvalues are the squared singular values of the canonical joint distribution, before and after a "
            "release."
        ),
        "recycling_block_1": "For a block of 1, the leading eigenvalues equal those of KS from Sturm counts.",
        "recycling_correlation": (
            "At every lag, the autocorrelation equals that from the forward equation, with m_eq from direct sums."
        ),
    },
    refuses={
        Kind.MEAN_SPIN: "without an energy, K^R S^R is not reversible",
        Kind.PROTOCOL: "a block of spins would pass through several energies, so K^R S^R is not reversible",
    },
    layouts=_layouts,
    cost=_cost,
    settings_to_lower="recycling.T, recycling.blocks or recycling.cycles",
    optional=True,
    figures=(
        FigureEntry(
            name="recycling",
            title="Other ways to recycle",
            caption=(
                "On the left is the exact autocorrelation of M, against the number of spins replaced. A block of R "
                "replaces R spins in each cycle, and oldest first replaces one. On the right are all eigenvalues of "
                "each block's cycle."
            ),
            needs=("recycling_eigenvalue",),
        ),
    ),
)
