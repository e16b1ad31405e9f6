"""Observables of every shape, for the tests of the report. A study gets a copy of this file."""

import numpy as np
import xarray as xr


def gap(point):
    """The gap of RQ at the last stage."""
    return point.rq_gap.isel(T=-1)


def renyi(point):
    """Three entropies. </script><img src=x onerror="console.error(1)"><!-- $$x^$$"""
    order = xr.DataArray([0.5, 2, 3], dims="order", coords={"order": [0.5, 2, 3]})
    return np.log((point.P**order).sum("M")) / (1 - order)


def final_renyi(point):
    return renyi(point).isel(T=-1).assign_attrs(long_name="$$<b>final^</b>$$", units="nat")


def current(point):
    return (point.P * point.m_eq).transpose("M", "T")


def wings(point):
    halves = [point.P.where(point.M > 0).sum("M"), point.P.where(point.M == 0).sum("M")]
    return xr.concat(halves, xr.DataArray(["<i>up's</i> $^$", "zero"], dims="wing"))


def from_j_crit(point):
    return point.j - point.j_crit


def spread(point):
    return (point.mean_M2 - point.mean_abs_M**2) / point.N0


def noisy_power(point):
    """Up and down by 1%, from each hundred spins to the next."""
    N0 = int(point.N0)
    return N0**1.75 * (1 + 0.01 * (-1) ** (N0 // 100))
