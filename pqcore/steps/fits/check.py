"""Compare fits.nc with a second fit to the tables, and each kind of estimate with a second method."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from pqcore.common.versions import numerics_version
from pqcore.engine.checks.findings import Findings, largest, mismatch, placed, worst_of_each_check
from pqcore.fitting.collapse import WIDTH_EXPONENTS
from pqcore.fitting.curves import FEWEST_COUPLINGS
from pqcore.physics.independent import second_fits
from pqcore.physics.independent.second_fits import SizedCurve, collapse_mismatch
from pqcore.physics.lattice import Floats
from pqcore.steps.fits import ESTIMATES, FITS_FILE, FitsSettings, stored_name
from pqcore.steps.fits.compute import estimates, read_scalar
from pqcore.store.files.arrays import read_small
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.index import StudyIndex

# A search finds these estimates, and where it stops may differ between machines.
_SEARCHED = ("_limit", "_collapse_")
_NEARBY = 1e-3


def _curves(sizes: Floats, couplings: Floats, values: Floats) -> list[SizedCurve]:
    exists = np.isfinite(values)
    return [(N0, couplings[exists[row]], values[row, exists[row]]) for row, N0 in enumerate(sizes) if exists[row].any()]


def _check_power_law(sizes: Floats, values: Floats, found: dict[str, Floats], window: Sequence[float]) -> Findings:
    """`values` is by size, at one coupling. `found` has the estimates there, by name."""
    exists = ~np.isnan(values)
    sizes, values, effective = sizes[exists], values[exists], found["effective_exponent"][exists]
    if not np.isnan(found["exponent"]):
        used = (sizes >= window[0]) & (sizes <= window[1])
        exponent, at_last_size = second_fits.power_law(sizes[used], values[used])
        fitted = np.log(found["amplitude"] * np.sign(values[used][0])) + found["exponent"] * np.log(sizes[used][-1])
        yield "fits_power_law", largest([exponent - found["exponent"], at_last_size - fitted]), 1e-6
    has_slope = ~np.isnan(effective)
    if has_slope.any():
        yield "fits_power_law", largest((effective - second_fits.slopes(sizes, values))[has_slope]), 1e-6
    if not np.isnan(limit := float(found["exponent_limit"])):
        error = second_fits.limit_error(second_fits.midpoints(sizes), effective, limit)
        yield "fits_power_law", error, second_fits.LIMIT_TOLERANCE


def _check_crossings(curves: list[SizedCurve], crossing_by_size: dict[float, float]) -> Findings:
    for (_, j_before, before), (N0, j, values) in pairwise(curves):
        crossing = crossing_by_size[N0]
        if not math.isnan(crossing):
            gap = make_interp_spline(j, values)(crossing) - make_interp_spline(j_before, before)(crossing)
            yield "fits_crossings", abs(gap) / max(largest(before), largest(values)), 1e-9


def _check_least_mismatch(curves: list[SizedCurve], estimates: Floats) -> Findings:
    """`estimates` are j_c, the width exponent and the exponent."""
    least = collapse_mismatch(curves, *estimates)
    _, couplings, _ = curves[-1]
    steps = _NEARBY * np.diag([np.ptp(couplings), 1.0, 1.0])
    for step, sign in product(steps, (-1, 1)):
        j_c, width_exponent, exponent = estimates + sign * step
        # Without the smallest size, the best estimates may lie at an end of the range that is searched.
        is_on_every_curve = all(j[0] <= j_c <= j[-1] for _, j, _ in curves)
        if is_on_every_curve and WIDTH_EXPONENTS[0] <= width_exponent <= WIDTH_EXPONENTS[1]:
            gain = least - collapse_mismatch(curves, j_c, width_exponent, exponent)
            yield "fits_collapse", np.maximum(gain, 0.0), 1e-7 + _NEARBY * least


def _check_collapse(curves: list[SizedCurve], found: dict[str, Floats]) -> Findings:
    """`found` has the estimates, by name."""
    names = ("j_c", "width_exponent", "exponent")
    estimates = np.array([found[name] for name in names])
    if np.isnan(estimates).all():
        return
    curves = [curve for curve in curves if len(curve[1]) >= FEWEST_COUPLINGS]
    yield "fits_collapse", abs(collapse_mismatch(curves, *estimates) - found["mismatch"]), 1e-7
    yield from _check_least_mismatch(curves, estimates)
    shifts = np.array([found[f"{name}_shift"] for name in names])
    yield from _check_least_mismatch(curves[1:], estimates + shifts)


def _by_second_methods(index: StudyIndex, stored: dict[str, Floats], settings: FitsSettings) -> Findings:
    sizes, couplings = index.labels["N0"].astype(float), index.labels["j"]
    for kind, scalars in settings["scalars"].items():
        for scalar in scalars:
            values = read_scalar(index, scalar).values
            for place in np.ndindex(values.shape[:-2]):  # each combination of the parameters
                curves = _curves(sizes, couplings, values[place])
                found = {name: stored[stored_name(scalar, kind, name)][place] for name in ESTIMATES[kind]}
                if kind == "power_law":
                    window = settings["window"] or (0, math.inf)
                    for column, by_size in enumerate(values[place].T):
                        at_coupling = {name: each[..., column] for name, each in found.items()}
                        yield from _check_power_law(sizes, by_size, at_coupling, window)
                elif kind == "crossings":
                    (crossings,) = found.values()
                    yield from _check_crossings(curves, dict(zip(sizes, crossings, strict=True)))
                else:
                    yield from _check_collapse(curves, found)


def _by_a_second_fit(index: StudyIndex, stored: dict[str, Floats], settings: FitsSettings) -> Findings:
    for name, array in estimates(index, settings):
        tolerance = 1e-6 if any(part in name for part in _SEARCHED) else 1e-10
        yield "fits_repeat", mismatch(stored[name], array.values, np.fmax(1.0, np.abs(array.values))), tolerance


def check(results: Path) -> Iterator[PlacedFinding]:
    """Yield the worst finding of each check. A fit spans the sizes, so it is placed at the largest."""
    index = StudyIndex(read_manifest(results))
    stored = read_small(results / FITS_FILE)
    parameters = read_parameters(results / FITS_FILE)
    settings = FitsSettings(scalars=parameters["scalars"], window=parameters["window"])
    findings = list(_by_second_methods(index, stored, settings))
    if parameters["numerics_version"] == numerics_version("fits"):  # another version may give up at other data
        findings += _by_a_second_fit(index, stored, settings)
    for finding in worst_of_each_check(findings):
        yield placed(index.manifest.sizes[-1], math.nan, finding)
