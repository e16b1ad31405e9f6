"""The scalars of an energy on a grid of points, by sums over the final M that use none of pqcore."""

import numpy as np
import xarray as xr
from scipy.special import gammaln


def curie_weiss(N0, j, M):
    return -j * M**2 / (2 * N0)


def tricritical(N0, j, M):
    x = M / N0
    return -N0 * (j * x**2 / 2 + x**4 / 12)


def scalars(energy, N0, j):
    up = np.arange(N0 + 1)
    M = 2.0 * up - N0
    log_weights = -gammaln(up + 1) - gammaln(N0 - up + 1) - energy(N0, np.atleast_1d(j)[:, None], M)
    P = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    P /= P.sum(axis=1, keepdims=True)
    second, fourth = P @ M**2, P @ M**4
    return {"susceptibility": second / N0, "binder": 1 - fourth / (3 * second**2), "mean_abs_M": P @ abs(M)}


def grid(energy, sizes, couplings):
    """`couplings` is an array, or a function of N0 that gives one."""
    rows = []
    for N0 in sizes:
        j = couplings(N0) if callable(couplings) else couplings
        rows.append(
            xr.Dataset({name: ("j", each) for name, each in scalars(energy, N0, j).items()}, {"j": j, "N0": N0})
        )
    return xr.concat(rows, "N0", join="outer")
