"""Sampled paths of PQ and RQ."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.engine.costs import Cost, estimate, row_seconds, sweep_seconds
from pqcore.engine.figures import FigureEntry
from pqcore.engine.step import LATTICE_AXES, TableStep, lattice_axes
from pqcore.model.families import Family
from pqcore.store.format.layout import Axis, Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.steps.trajectories.section import Trajectories

_DEFAULT_RQ_STAGE = 16


_PQ = {"pq_path": Variable(("path", "T"), "M along sampled paths of PQ")}
_RQ = {
    "rq_path": Variable(("path", "rq_cycle"), "M along sampled stationary paths of RQ"),
    "rq_autocorrelation": Variable(("rq_cycle",), "<M(0) M(n)> / <M(0)^2> over the sampled paths of RQ"),
    "rq_autocorrelation_time": Variable(
        (), "lag at which rq_autocorrelation first falls to 1/e; NaN if it does not", units="cycles"
    ),
    "rq_path_T": Variable((), "stage at which rq_path is recycled"),
    "rq_path_gap": Variable((), "rq_gap at rq_path_T"),
}


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, _ = family
    section: Trajectories = config.section("trajectories")
    paths = range(section.count)
    pq_axes = {"path": paths, "T": lattice_axes(config, N0)["T"]}
    layouts = [STEP.layout(family, pq_axes, _PQ, settings={"seed": section.seed})]
    T = section.T or min(N0, _DEFAULT_RQ_STAGE)
    if T <= N0:
        rq_axes = {"path": paths, "rq_cycle": range(section.cycles + 1)}
        layouts.append(STEP.layout(family, rq_axes, _RQ, settings={"seed": section.seed, "T": T}))
    return layouts


def _cost(layout: Layout, items: int) -> Cost:
    count = len(layout.axes["path"])
    if "T" in layout.axes:
        length = len(layout.axes["T"])
        seconds = sweep_seconds(layout, 3) + 6e-9 * count * layout.N0
    else:
        length = len(layout.axes["rq_cycle"])
        seconds = row_seconds(layout) + length * (1e-5 + 2e-8 * count + 1e-9 * layout.settings["T"])
    cells = count * length
    return estimate(seconds, stored_cells=cells / 3, cells_in_memory=4 * cells)  # small integers compress well


STEP = TableStep(
    name="trajectories",
    title="Sampled paths",
    reads=("meq",),
    method="PCG64, seeded by the config's seed and the point",
    variables=_PQ | _RQ,
    general_descriptions={
        "rq_autocorrelation": "autocorrelation of M - <M> over the sampled paths of RQ; NaN if all start at the mean"
    },
    needs_rq=("rq_path", "rq_autocorrelation", "rq_autocorrelation_time", "rq_path_gap"),
    axes={
        "T": LATTICE_AXES["T"],
        "path": Axis("number of the path"),
        "rq_cycle": Axis("cycles of KS along the path"),
    },
    checks={
        "trajectories_steps": (
            "No path moves by more than one spin in a quench, or two in a cycle. Counts the moves that do."
        ),
        "trajectories_pq_histogram": "The histograms of the PQ paths agree with P. Kolmogorov distance.",
        "trajectories_rq_histogram": "The histograms of the RQ paths agree with P_rq. Kolmogorov distance.",
        "trajectories_autocorrelation": (
            "The sampled <M(0) M(n)> agrees with powers of KS. Error as a fraction of <M^2>."
        ),
        "trajectories_gap": "The slowest mode of the sampled paths decays as (1 - rq_gap)^n.",
        "trajectories_exact_gap": (
            "Counting the eigenvalues on each side brackets rq_path_gap. Under an energy, a sample of the chances "
            "equals direct sums. Relative error."
        ),
        "trajectories_replay": (
            "Other code turns the same random numbers into the same paths and statistics. It repeats the draws, so "
            "only the histograms test those."
        ),
    },
    general_checks={
        "trajectories_autocorrelation": (
            "The sampled autocovariance of M agrees with powers of KS. Error as a fraction of the variance."
        ),
    },
    layouts=_layouts,
    cost=_cost,
    settings_to_lower="trajectories.count, trajectories.cycles, stages or sizes",
    optional=True,
    figures=(
        FigureEntry(
            name="trajectories",
            title="Sampled paths",
            caption=(
                "On the left are up to 30 sampled paths of PQ, at the stored stages. On the right is the sampled "
                "autocorrelation of RQ, beside the decay that its gap predicts."
            ),
            needs=("pq_path",),
        ),
    ),
)
