"""Compare fits.nc with a second fit to the tables, and each kind of estimate with a second method."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from pqcore.engine.checks.findings import Findings, largest, mismatch, placed
from pqcore.fitting.curves import FEWEST_COUPLINGS
from pqcore.numerics import numerics_version
from pqcore.physics.independent.collapse_mismatch import SizedCurve, collapse_mismatch
from pqcore.physics.lattice import Floats
from pqcore.steps.fits import FITS_FILE, FitsSettings, stored_name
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


def _check_power_laws(
    sizes: Floats, values: Floats, exponents: Floats, amplitudes: Floats, window: Sequence[float]
) -> Findings:
    """`values` is (sizes, couplings), and the estimates are by coupling."""
    for column in np.flatnonzero(~np.isnan(exponents)):
        used = (sizes >= window[0]) & (sizes <= window[1]) & ~np.isnan(values[:, column])
        largest_size, by_size = sizes[used][-1], values[used, column]
        slope, at_largest = np.polyfit(np.log(sizes[used] / largest_size), np.log(np.abs(by_size)), 1)
        fitted = np.log(amplitudes[column] * np.sign(by_size[0])) + exponents[column] * np.log(largest_size)
        yield "fits_power_law", largest([slope - exponents[column], at_largest - fitted]), 1e-6


def _check_crossings(curves: list[SizedCurve], crossing_by_size: dict[float, float]) -> Findings:
    for (_, j_before, before), (N0, j, values) in pairwise(curves):
        crossing = crossing_by_size[N0]
        if not math.isnan(crossing):
            gap = make_interp_spline(j, values)(crossing) - make_interp_spline(j_before, before)(crossing)
            yield "fits_crossings", abs(gap) / max(largest(before), largest(values)), 1e-9


def _check_collapse(curves: list[SizedCurve], found: Floats, stored_mismatch: float) -> Findings:
    """`found` has j_c, the width exponent and the exponent."""
    if np.isnan(found).all():
        return
    curves = [curve for curve in curves if len(curve[1]) >= FEWEST_COUPLINGS]
    yield "fits_collapse", abs(collapse_mismatch(curves, *found) - stored_mismatch), 1e-7
    _, couplings, _ = curves[-1]
    steps = _NEARBY * np.diag([np.ptp(couplings), 1.0, 1.0])
    for step, sign in product(steps, (-1, 1)):
        gain = stored_mismatch - collapse_mismatch(curves, *(found + sign * step))
        yield "fits_collapse", np.maximum(gain, 0.0), 1e-7 + _NEARBY * stored_mismatch


def _by_second_methods(index: StudyIndex, stored: dict[str, Floats], settings: FitsSettings) -> Findings:
    sizes, couplings = index.labels["N0"].astype(float), index.labels["j"]
    for kind, scalars in settings["scalars"].items():
        for scalar in scalars:
            values = read_scalar(index, scalar).values
            for place in np.ndindex(values.shape[:-2]):  # each combination of the parameters
                curves = _curves(sizes, couplings, values[place])
                if kind == "power_law":
                    exponents = stored[stored_name(scalar, kind, "exponent")][place]
                    amplitudes = stored[stored_name(scalar, kind, "amplitude")][place]
                    window = settings["window"] or (0, math.inf)
                    yield from _check_power_laws(sizes, values[place], exponents, amplitudes, window)
                elif kind == "crossings":
                    by_size = dict(zip(sizes, stored[stored_name(scalar, kind)][place], strict=True))
                    yield from _check_crossings(curves, by_size)
                else:
                    names = ("j_c", "width_exponent", "exponent", "mismatch")
                    *found, remaining = [stored[stored_name(scalar, kind, name)][place] for name in names]
                    yield from _check_collapse(curves, np.array(found), float(remaining))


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
    worst: dict[str, PlacedFinding] = {}
    for finding in findings:
        found = placed(index.manifest.sizes[-1], math.nan, finding)
        if _severity(found) >= _severity(worst.get(found.check, found)):
            worst[found.check] = found
    yield from worst.values()


def _severity(found: PlacedFinding) -> float:
    return largest(found.residual) / found.tolerance
