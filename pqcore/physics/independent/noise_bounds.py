"""Bounds on sampling noise that hold for any sample size, with no normal approximation."""

import numpy as np

from pqcore.physics.lattice import Floats

# Per check and point. Four checks over 10,000 points raise a false alarm with chance below 4e-6.
FALSE_ALARM = 1e-10


def distribution_distance(samples: Floats, P: Floats) -> float:
    """The Kolmogorov distance between samples of M and the full row P; inf if one is off the lattice."""
    T = len(P) - 1
    index = (samples + T) / 2
    if not np.all((index >= 0) & (index <= T) & (index == np.round(index))):
        return np.inf
    histogram = np.bincount(index.astype(np.int64), minlength=T + 1) / len(samples)
    return float(np.abs(np.cumsum(histogram - P)).max())


def distribution_bound(count: int, tests: int) -> float:
    """The distance that none of `tests` histograms should pass (Dvoretzky, Kiefer, Wolfowitz; Massart)."""
    return float(np.sqrt(np.log(2 * tests / FALSE_ALARM) / (2 * count)))


def mean_bound(envelope: Floats, P: Floats, count: int, tests: int) -> float:
    """The deviation that none of `tests` sample means should pass (Chernoff).

    No moment of the averaged variable's modulus may exceed that of `envelope` under P.
    """
    envelope, P = envelope[P > 0], P[P > 0]
    tilt = np.geomspace(1e-3, 300.0 * np.sqrt(len(P)), 120)[:, np.newaxis] / envelope.max()
    with np.errstate(over="ignore", invalid="ignore"):
        growth = (np.expm1(tilt * envelope) - tilt * envelope) @ P
    return float(np.nanmin((growth + np.log(2 * tests / FALSE_ALARM) / count) / tilt[:, 0]))
