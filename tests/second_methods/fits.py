"""Compare fits.nc with a second fit to the tables, and each kind of estimate with a second method."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from pqcore.engine.checks.findings import Findings, largest, mismatch, placed
from pqcore.fitting.collapse import WIDTH_EXPONENTS
from pqcore.fitting.curves import FEWEST_LABELS
from pqcore.physics.lattice import Floats
from pqcore.steps.fits import FITS_FILE, FitsSettings, estimates_of, stored_name
from pqcore.steps.fits.compute import estimates, read_scalar
from pqcore.store.files.arrays import read_small
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.index import StudyIndex
from tests.second_methods import solvers
from tests.second_methods.findings import worst_of_each_check
from tests.second_methods.limits import check_limit
from tests.second_methods.solvers import SizedCurve, collapse_mismatch, ends_in_a_tail, has_one_sign

CHECKS = {
    "fits_repeat": ("A second fit to the tables gives every cell of fits.nc again. This only repeats the computation."),
    "fits_power_law": ("Other solvers find the same exponent, amplitude, effective exponents and limit."),
    "fits_crossings": "Other splines through the two curves meet at each crossing.",
    "fits_collapse": (
        "A second calculation gives the same mismatch, and a larger one at nearby estimates. The latter holds "
        "without the smallest size too."
    ),
    "fits_maxima": "Another spline has the same height at each maximum, and is nowhere higher.",
}

# A search finds these estimates, and where it stops may differ between machines.
_SEARCHED = ("_limit", "_collapse_")
_NEARBY = 1e-3

# The estimates of one fit, by name.
_Found = dict[str, Floats]


def _curves(sizes: Floats, labels: Floats, values: Floats) -> list[SizedCurve]:
    exists = np.isfinite(values)
    return [(N0, labels[exists[row]], values[row, exists[row]]) for row, N0 in enumerate(sizes) if exists[row].any()]


def _check_exponent_limit(sizes: Floats, values: Floats, found: _Found) -> Findings:
    limit = float(found["exponent_limit"])
    has_last_sign = np.isfinite(values) & (values * np.sign(values[-1]) > 0)
    last_run = slice(np.flatnonzero(~has_last_sign).max(initial=-1) + 1, None)
    yield from check_limit(
        "fits_power_law", sizes[last_run], values[last_run], "exponent", limit, found["exponent_limit_error"]
    )


def _check_power_law(sizes: Floats, values: Floats, found: _Found, window: Sequence[float]) -> Findings:
    exists = ~np.isnan(values)
    sizes, values, effective = sizes[exists], values[exists], found["effective_exponent"][exists]
    if not np.isnan(found["exponent"]):
        used = (sizes >= window[0]) & (sizes <= window[1])
        exponent, at_last_size = solvers.power_law(sizes[used], values[used])
        fitted = np.log(found["amplitude"] * np.sign(values[used][0])) + found["exponent"] * np.log(sizes[used][-1])
        yield "fits_power_law", largest([exponent - found["exponent"], at_last_size - fitted]), 1e-6
    has_slope = ~np.isnan(effective)
    if has_slope.any():
        yield "fits_power_law", largest((effective - solvers.slopes(sizes, values))[has_slope]), 1e-6
    if not np.isnan(found["exponent_limit"]):
        yield from _check_exponent_limit(sizes, values, found)


def _check_crossings(curves: list[SizedCurve], crossing_by_size: dict[float, float]) -> Findings:
    for (_, x_before, before), (N0, x, values) in pairwise(curves):
        crossing = crossing_by_size[N0]
        if not math.isnan(crossing):
            gap = make_interp_spline(x, values)(crossing) - make_interp_spline(x_before, before)(crossing)
            yield "fits_crossings", abs(gap) / max(largest(before), largest(values)), 1e-9


def _check_maxima(curves: list[SizedCurve], sizes: Floats, found: _Found) -> Findings:
    for N0, x, values in curves:
        position, height = (found[name][sizes.searchsorted(N0)] for name in ("position", "height"))
        if not (np.isnan(position) and np.isnan(height)):
            spline = make_interp_spline(x, values)
            between_labels = np.linspace(x[:-1], x[1:], 5)
            errors = [
                spline(position) - height,
                spline(position, nu=1) * np.diff(x).min(),
                max(spline(between_labels).max() - height, 0.0),
            ]
            yield "fits_maxima", largest(errors) / largest(values), 1e-9


def _check_least_mismatch(
    curves: list[SizedCurve], estimates: Floats, is_free: Sequence[bool], in_logarithms: bool
) -> Findings:
    """`estimates` are the centre, the width exponent and the exponent."""
    least = collapse_mismatch(curves, estimates, in_logarithms)
    _, labels, _ = curves[-1]
    steps = _NEARBY * np.diag([np.ptp(labels), 1.0, 1.0])
    for row, sign in product(np.flatnonzero(is_free), (-1, 1)):
        nearby = estimates + sign * steps[row]
        centre, width_exponent, _ = nearby
        # Without the smallest size, the best estimates may lie at an end of the range that is searched.
        is_on_every_curve = not is_free[0] or all(x[0] <= centre <= x[-1] for _, x, _ in curves)
        if is_on_every_curve and WIDTH_EXPONENTS[0] <= width_exponent <= WIDTH_EXPONENTS[1]:
            gain = least - collapse_mismatch(curves, nearby, in_logarithms)
            yield "fits_collapse", np.maximum(gain, 0.0), 1e-7 + _NEARBY * least


def _check_collapse(curves: list[SizedCurve], found: _Found, settings: FitsSettings) -> Findings:
    names = estimates_of("collapse", settings["along"])[:3]
    estimates = np.array([found[name] for name in names])
    if np.isnan(estimates).all():
        return
    curves = [curve for curve in curves if len(curve[1]) >= FEWEST_LABELS]
    in_logarithms = has_one_sign(curves) and not ends_in_a_tail(curves[-1])
    yield "fits_collapse", largest(collapse_mismatch(curves, estimates, in_logarithms) - found["mismatch"]), 1e-7
    yield "fits_collapse", largest([found[name] - value for name, value in settings["fixed"].items()]), 1e-7
    is_free = [name not in settings["fixed"] for name in names]
    yield from _check_least_mismatch(curves, estimates, is_free, in_logarithms)
    shifts = np.array([found[f"{name}_shift"] for name in names])
    yield from _check_least_mismatch(curves[1:], estimates + shifts, is_free, in_logarithms)


def _each_fit(values: xr.DataArray, found: _Found, along: str) -> Iterator[tuple[Floats, _Found]]:
    """The values of each fit, over N0 and any other dimension that it runs `along`, with its estimates."""
    fitted_dims = tuple(dict.fromkeys(["N0", along]))
    arranged = values.transpose(..., *fitted_dims)
    other_dims = arranged.dims[: -len(fitted_dims)]
    in_that_order = {}
    for name, estimate in found.items():
        has_sizes = estimate.ndim > len(other_dims)
        size_axis = [dim for dim in values.dims if dim in (*other_dims, "N0")].index("N0")
        in_that_order[name] = np.moveaxis(estimate, size_axis, -1) if has_sizes else estimate
    for place in np.ndindex(arranged.shape[: len(other_dims)]):
        yield arranged.values[place], {name: estimate[place] for name, estimate in in_that_order.items()}


def _check_scalar(kind: str, scalar: xr.DataArray, stored: _Found, settings: FitsSettings) -> Findings:
    sizes = scalar["N0"].values.astype(float)
    along = "N0" if kind == "power_law" else settings["along"]
    for values, found in _each_fit(scalar, stored, along):
        if kind == "power_law":
            yield from _check_power_law(sizes, values, found, settings["window"] or (0, math.inf))
            continue
        curves = _curves(sizes, scalar[along].values, values)
        if kind == "crossings":
            yield from _check_crossings(curves, dict(zip(sizes, found[""], strict=True)))
        elif kind == "maxima":
            yield from _check_maxima(curves, sizes, found)
        else:
            yield from _check_collapse(curves, found, settings)


def _by_second_methods(index: StudyIndex, stored: dict[str, Floats], settings: FitsSettings) -> Findings:
    for kind, scalars in settings["scalars"].items():
        for scalar in scalars:
            names = {name: stored_name(scalar, kind, name) for name in estimates_of(kind, settings["along"])}
            of_scalar = {name: stored[in_file] for name, in_file in names.items()}
            yield from _check_scalar(kind, read_scalar(index, scalar), of_scalar, settings)


def _by_a_second_fit(index: StudyIndex, stored: dict[str, Floats], settings: FitsSettings) -> Findings:
    for name, (array, _) in estimates(index, settings):
        tolerance = 1e-6 if any(part in name for part in _SEARCHED) else 1e-10
        yield "fits_repeat", mismatch(stored[name], array.values, np.fmax(1.0, np.abs(array.values))), tolerance


def check(results: Path) -> Iterator[PlacedFinding]:
    """Yield the worst finding of each check. A fit spans the sizes, so it is placed at the largest."""
    index = StudyIndex(read_manifest(results))
    stored = read_small(results / FITS_FILE)
    settings = read_parameters(results / FITS_FILE)
    findings = [*_by_second_methods(index, stored, settings), *_by_a_second_fit(index, stored, settings)]
    for finding in worst_of_each_check(findings):
        yield placed(index.manifest.sizes[-1], math.nan, finding)
