"""The moments of any final distribution."""

import math

import numpy as np

from pqcore.physics.lattice import Floats

_SMALLEST_LOG_WEIGHT = -700.0


def final_moments(log_P: Floats, field: float | None = None) -> dict[str, float]:
    """The moments of M under the full row of log P at stage N0, by the name of each scalar.

    Give the `field` h if the energy is even but for -h M. Then <M> = <M tanh(h M)>, in which nothing cancels.
    The two sides of P would not show a tiny field, since it changes log P by less than its rounding.
    """
    N0 = len(log_P) - 1
    ups = np.flatnonzero(log_P > _SMALLEST_LOG_WEIGHT)
    M = 2.0 * ups - N0
    P = np.exp(log_P[ups])
    P /= P.sum()
    # Measured from the peak, a variance of 1e-200 keeps its digits.
    from_peak = M - M[P.argmax()]
    square = (from_peak - P @ from_peak) ** 2
    variance = float(P @ square)
    kurtosis = float(P @ square**2) / variance / variance if variance else math.nan
    # Each side is summed outward from 0, so that the mean of an even P is exactly 0.
    terms = P * M
    right = terms[M > 0].sum()
    left = terms[M < 0][::-1].copy().sum()
    mean_M = right + left if field is None else terms @ np.tanh(field * M)
    return {
        "mean_M": float(mean_M),
        "mean_abs_M": float(right - left),
        "mean_M2": float(terms @ M),
        "mean_M4": float(P @ (M * M) ** 2),
        "susceptibility": variance / N0,
        "binder": 1.0 - kurtosis / 3.0,
    }
