"""Other ways to recycle at one stage: a block of spins at once, or the oldest spin first."""

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import sweep_seconds
from pqcore.engine.step import Cost, Request, Step, StudyConfig, estimate
from pqcore.store.format.layout import Axis, Labels, Layout, Variable

_BLOCKS = {
    "recycling_eigenvalue": Variable(("block", "rank"), "every eigenvalue of K^R S^R, to 1e-12 absolute"),
    "recycling_autocorrelation": Variable(("block", "lag"), "exact <M(0) M(lag)> / <M^2> under K^R S^R"),
}
_OLDEST_FIRST = {
    "oldest_first_autocorrelation": Variable(("lag",), "exact <M(0) M(lag)> / <M^2> when the oldest spin is recycled")
}


def _requests(config: StudyConfig, N0: int) -> list[Request]:
    section = config.recycling
    if N0 < section.T:
        return []
    lags: dict[str, Labels] = {"lag": range(section.cycles + 1)}
    axes = {"block": section.blocks, "rank": range(section.T + 1)} | lags
    requests = [Request(axes, tuple(_BLOCKS), {"T": section.T}, item_axis="block")]
    return requests + [Request(lags, tuple(_OLDEST_FIRST), {"T": section.T})] * section.oldest_first


def _cost(layout: Layout, items: int) -> Cost:
    T, lags, sweep = layout.settings["T"], len(layout.axes["lag"]), sweep_seconds(layout.N0, 1)
    if "block" not in layout.axes:
        return estimate(sweep + lags * (5e-6 + 3e-9 * 2**T), lags, 5 * 2**T)
    blocks = sum(layout.axes["block"][-items:])
    seconds = sweep + items * (1e-10 * T**3 + 1e-5 * lags) + blocks * (3e-5 + 3e-10 * T**2)
    return estimate(seconds, items * (T + lags), 6 * T**2 + items * lags)


STEP = Step(
    name="recycling",
    title="Other ways to recycle",
    method="blocks: a symmetric eigenproblem, by reversibility; oldest first: the backward equation on all queues",
    variables=_BLOCKS | _OLDEST_FIRST,
    axes={
        "block": Axis("number R of spins that a cycle releases and quenches"),
        "rank": Axis("rank of the eigenvalue, from 0 for the largest"),
        "lag": Axis("number of cycles"),
    },
    checks={
        "recycling_stationary": "one cycle of each rule leaves the canonical distribution as it is",
        "recycling_spectrum": "every eigenvalue against the singular values of the canonical joint distribution",
        "recycling_block_1": "the leading eigenvalues of block 1 against those of rq_eigenvalue",
        "recycling_correlation": "every lag against the forward equation, with m_eq from direct sums",
    },
    requests=_requests,
    cost=_cost,
    settings_to_lower="recycling.T, recycling.blocks or recycling.cycles",
    optional=True,
    figures=(
        FigureEntry(
            "recycling",
            "Other ways to recycle",
            "The exact autocorrelation of M against the number of spins replaced: R in each cycle of a block of "
            "R, and 1 for oldest first. On the right is the whole spectrum of each block's cycle.",
            ("recycling_eigenvalue",),
        ),
    ),
)
