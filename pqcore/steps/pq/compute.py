"""Quench one point."""

from pqcore.physics.equilibrium import moments_of_row
from pqcore.physics.progressive import path_weights, peak_of, quench
from pqcore.steps.point import Point, Values
from pqcore.steps.pq import STEP
from pqcore.steps.table_job import run_tables


def compute(point: Point) -> Values:
    """The distributions at the stored stages, and the point's summary."""
    result = quench(point.chances, point.stages)
    entropy, potential, peak = path_weights(point.chances, point.stages, result.edge_potential)
    moments = moments_of_row(point.N0, result.final)
    return {
        "P": result.P,
        "log_P": entropy - potential,
        "entropy": entropy,
        "potential": potential,
        "peak": peak,
        "onset": result.onset,
        "final_peak": float(peak_of(point.chances, point.N0)),
        "mean_abs_M": moments.abs_M,
        "mean_M2": moments.M2,
        "mean_M4": moments.M4,
        "susceptibility": moments.susceptibility,
        "binder": moments.binder,
    }


if __name__ == "__main__":
    run_tables(STEP, compute)
