"""Recycle one point by blocks, or oldest first."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.recycle.other_ways import block_spectrum, oldest_first_autocorrelation


def compute(given: StepInput) -> Values:
    """The spectrum and the autocorrelation of each block, or else the autocorrelation of oldest first."""
    T = given.settings["T"]
    cycles = len(given.axes["lag"]) - 1
    if "block" not in given.axes:
        return {"oldest_first_autocorrelation": oldest_first_autocorrelation(given.chain.chances, T, cycles)}
    spectra, correlations = [], []
    for block in given.axes["block"]:
        spectrum, correlation = block_spectrum(given.chain.chances, T, block, cycles)
        spectra.append(spectrum)
        correlations.append(correlation)
    return {"recycling_eigenvalue": np.array(spectra), "recycling_autocorrelation": np.array(correlations)}
