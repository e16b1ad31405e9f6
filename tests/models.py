"""Models for the tests. Studies get a copy of this file."""

import numpy as np


def three_spin(N0, j, M, h=0.0):
    return -j * M**3 / (3 * N0**2) - h * M


def elephant(j, T, M):
    return j * M / max(T, 1)


def urn(T, M, a, b):
    return (a - b + M) / (a + b + T)


def restless(j, T, M):
    """Lopsided, no martingale, and certain in some cells of stage 2."""
    return np.sign(M + 0.5) if T == 2 else np.tanh(j * np.sin(M / 5 + T / 7) + 0.1)


def pulled(N0, j, M):
    """Its final |M| spreads most at a j of about 1."""
    return np.tanh(4 * j * M / N0)


def once_certain(T, M):
    """At stage 4, RQ has a rate of zero, and still one stationary distribution."""
    return np.where((T == 3) & (M == 1), 1.0, 0.2)


def shifted(N0, j, M, offset):
    return -(j - offset) * M**2 / (2 * N0)


def width(point):
    return point.mean_M2**0.5


def polynomial(N0, j, M, **terms):
    """Curie-Weiss, and a term in (M / N0)^k for each parameter ck."""
    further = sum(value * (M / N0) ** int(name[1:]) for name, value in terms.items())
    return -j * M**2 / (2 * N0) - N0 * further


def ramp(N0, j, T, M, h=0.02):
    return -(0.5 + (j - 0.5) * T / max(N0 - 1, 1)) * M**2 / (2 * N0) - h * M


def kick(N0, j, T, M):
    return -j * M**2 / (2 * N0) - (0.3 * M if T == 4 else 0)


def fitful(N0, j, T, M):
    """A lopsided ramp that pauses at every third stage."""
    time = (T - T // 3) / N0
    return -j * (0.5 + time) * M**2 / (2 * N0) - 0.05 * np.cos(4 * time) * M + time
