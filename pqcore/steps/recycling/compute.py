"""Recycle one point by blocks, or oldest first."""

import numpy as np

from pqcore.engine.step_input import Point, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.recycle.blocks import block_spectrum
from pqcore.physics.recycle.oldest_first import oldest_first_autocorrelation
from pqcore.steps.recycling import STEP


def compute(point: Point) -> Values:
    """The variables of whichever of the step's two kinds of table `point` belongs to."""
    T, cycles = point.settings["T"], len(point.axes["lag"]) - 1
    if "block" not in point.axes:
        return {"oldest_first_autocorrelation": oldest_first_autocorrelation(point.chances.row(T - 1), T, cycles)}
    spectra, correlations = zip(
        *(block_spectrum(point.chances, T, block, cycles) for block in point.axes["block"]), strict=True
    )
    return {"recycling_eigenvalue": np.array(spectra), "recycling_autocorrelation": np.array(correlations)}


if __name__ == "__main__":
    run_tables(STEP, compute)
