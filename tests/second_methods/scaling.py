"""Compare scaling.nc with another least-squares solver, with the known limits, and with the tables."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pqcore.common.identity import Json
from pqcore.engine.checks.findings import Finding, largest, mismatch, placed
from pqcore.physics.curie_weiss.critical import PUBLISHED_NU
from pqcore.physics.lattice import Floats
from pqcore.steps.critical.check import by_definition
from pqcore.steps.scaling import FitSettings
from pqcore.steps.scaling.compute import fitted
from pqcore.steps.scaling.of_peaks import ScalingOfPeaks
from pqcore.steps.scaling.stored_limits import StoredLimits
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from tests.second_methods import solvers
from tests.second_methods.findings import worst_of_each_check
from tests.second_methods.limits import Quantity, check_limit

CHECKS = {
    "scaling_fits": (
        "Other solvers find the same exponents, amplitudes and limits. Every cell is also fitted again, which "
        "only repeats the computation."
    ),
    "scaling_limits": "Each extrapolated limit is near its known value.",
    "scaling_equals_tables": (
        "The final peak and the onset equal those in the tables. Unless the tables come from the sweep, this "
        "repeats their computation."
    ),
    "scaling_critical_point": (
        "Linear equations give the same j_c and exponents as Wynn's algorithm. Every cell is also made again from "
        "the tables of the searches, which only repeats the computation."
    ),
}

_HUGE = 10**9
_LIMIT_OF: dict[str, tuple[str, Quantity]] = {
    "j_c": ("j_crit", "value"),
    "width_exponent": ("j_crit", "approach"),
    "susceptibility_exponent": ("peak_susceptibility", "exponent"),
}
_FINAL_NU = {"curie": 1.0, "curie_fit": 1.0, "susceptibility_peak": 0.5, "published_fit": PUBLISHED_NU}


def _where_given(stored: ArrayLike, expected: ArrayLike) -> float:
    """The largest difference, relative above 1. A NaN is passed over, since a fit may give up."""
    return largest(np.where(np.isnan(stored), 0.0, np.subtract(stored, expected) / np.fmax(1.0, np.abs(expected))))


def _check_exponents(stored: Arrays) -> Iterator[Finding]:
    inside = stored["in_fit_window"] > 0
    for exponent, values in ((-stored["nu"], stored["j_crit"] - 1), (stored["peak_exponent"], stored["peak"])):
        if np.isfinite(exponent):
            slope, _ = solvers.power_law(stored["N0"][inside], values[inside])
            yield "scaling_fits", largest(slope - exponent), 1e-6


def _check_power_law(stored: Arrays, values: Floats, exponent: str, amplitude: str, sign: int) -> Iterator[Finding]:
    """`exponent` and `amplitude` name the fit of `values`, which go as N0^(sign exponent)."""
    sizes, inside = stored["N0"].astype(float), stored["in_fit_window"] > 0
    by_window = stored[f"{exponent}_by_window"]
    for first, last in np.argwhere(~np.isnan(by_window)):
        window = slice(first, last + 1)
        slope = solvers.power_law(sizes[window], values[window])[0] if first < last else math.nan
        yield "scaling_fits", largest(sign * slope - by_window[first, last]), 1e-6
    if np.isnan(stored[exponent]):
        return
    slope, at_last_size = solvers.power_law(sizes[inside], values[inside])
    log_law = at_last_size + slope * np.log(sizes / sizes[inside][-1])
    from_amplitude = np.log(stored[amplitude]) + sign * stored[exponent] * np.log(sizes)
    yield "scaling_fits", largest((from_amplitude - log_law)[inside]), 1e-6
    yield "scaling_fits", _where_given(stored[f"{exponent}_residual"], np.log(values) - from_amplitude), 1e-6

    first, last = np.flatnonzero(inside)[[0, -1]]
    rows, columns = np.indices(by_window.shape)
    is_neighbour = (np.abs(rows - first) <= 1) & (np.abs(columns - last) <= 1) & ~np.isnan(by_window)
    change = largest(by_window[is_neighbour] - stored[exponent])
    yield "scaling_fits", _where_given(stored[f"{exponent}_window_sensitivity"], change), 1e-6


def _check_limit(stored: Arrays, name: str, sizes: Floats, values: Floats) -> Iterator[Finding]:
    limit, omega = float(stored[f"{name}_limit"]), float(stored[f"{name}_omega"])
    if not math.isnan(limit):
        yield "scaling_fits", solvers.limit_error(sizes, values, limit, omega), solvers.LIMIT_TOLERANCE


def _check_large_sizes(stored: Arrays) -> Iterator[Finding]:
    """The effective exponents, the limits, and the two exponents of the collapse."""
    sizes = stored["N0"].astype(float)
    for name, values in (("nu", 1 / (stored["j_crit"] - 1)), ("peak_exponent", stored["peak_continuous"])):
        effective = stored[f"{name}_effective"]
        yield "scaling_fits", _where_given(effective, solvers.slopes(sizes, values)), 1e-6
        yield from _check_limit(stored, name, solvers.midpoints(sizes), effective)
    (at_one,) = np.flatnonzero(stored["x"] == 0)
    yield from _check_limit(stored, "binder", sizes, stored["binder"][:, at_one])
    larger = slice(-max(2, math.ceil(len(sizes) / 2)), None)
    at_j_1 = {"susceptibility_exponent": stored["susceptibility"][:, at_one], "width_exponent": stored["binder_slope"]}
    for name, values in at_j_1.items():
        if not np.isnan(stored[name]):
            yield "scaling_fits", largest(stored[name] - solvers.power_law(sizes[larger], values[larger])[0]), 1e-6


def _check_formulas(stored: Arrays, method: str, reference: float) -> Iterator[Finding]:
    """The peak formulas by their squares, and the limit of the onset by j_crit of a huge size."""
    N0, shift = stored["N0"].astype(float), stored["j_crit"] - 1
    for name, factor, added in (("peak_printed", N0 + 2, 2), ("peak_corrected", N0 + 1, 1)):
        square = np.maximum(3 * (N0 * shift + added), 0.0)
        yield "scaling_fits", _where_given(N0 * (stored[name] / factor) ** 2, square), 1e-6
    if method in ("curie", "curie_fit") and reference <= 0.9:  # nearer to 1, that size is not huge enough
        a = _HUGE * (by_definition(_HUGE, math.nan, method, reference) - 1)
        yield "scaling_fits", largest(stored["onset_limit"] * (2 + a) - 1), 1e-4


def _by_second_methods(stored: Arrays, method: str, reference: float) -> Iterator[Finding]:
    yield from _check_power_law(stored, stored["j_crit"] - 1, "nu", "c", sign=-1)
    yield from _check_power_law(stored, stored["peak"], "peak_exponent", "peak_amplitude", sign=1)
    yield from _check_large_sizes(stored)
    yield from _check_formulas(stored, method, reference)


def _tolerance_of(name: str) -> float:
    """A search finds omega, and where it stops may differ between machines. The limits follow omega."""
    if name.endswith("omega"):
        return 1e-3
    return 1e-6 if name.endswith("limit") else 1e-10


def _check_fits(results: Path, stored: Arrays) -> Iterator[Finding]:
    yield from _check_exponents(stored)
    parameters = read_parameters(results / "scaling.nc")
    nu = _FINAL_NU[parameters["method"]]
    known_limits = {"nu_limit": nu, "peak_exponent_limit": 1 - nu / 2, "binder_limit": stored["binder_limit_exact"]}
    for name, known in known_limits.items():
        yield "scaling_limits", np.nan_to_num(np.abs(stored[name] - np.asarray(known))), 0.02
    with np.errstate(all="ignore"):  # a wrong value is reported as a failure, not as a warning
        findings = list(_by_second_methods(stored, parameters["method"], parameters["reference"]))
    yield from worst_of_each_check(findings)
    settings = FitSettings(
        method=parameters["method"], reference=parameters["reference"], fit_window=parameters["fit_window"]
    )
    for name, (_, values) in fitted(results, settings).items():
        yield "scaling_fits", mismatch(stored[name], values, scale=np.fmax(1.0, np.abs(values))), _tolerance_of(name)


def _check_one_critical_point(sizes: Floats, found: dict[str, Floats]) -> Iterator[Finding]:
    """`found` has the variables at one combination of the parameters."""
    last_run = slice(np.flatnonzero(np.isnan(found["j_crit"])).max(initial=-1) + 1, None)
    for name, (variable, quantity) in _LIMIT_OF.items():
        if not np.isnan(found[name]):
            values, error = found[variable][last_run], found[f"{name}_error"]
            yield from check_limit("scaling_critical_point", sizes[last_run], values, quantity, found[name], error)


def _check_scaling_of_peaks(results: Path, parameters: Json) -> Iterator[Finding]:
    manifest = read_manifest(results)
    stored = StoredLimits.read(manifest)
    for row in range(len(stored.combinations)):
        yield from _check_one_critical_point(stored.sizes, {name: each[row] for name, each in stored.values.items()})
    in_file = read_small(results / "scaling.nc")
    for name, (_, values) in ScalingOfPeaks.of_study(manifest, parameters["sizes"]).variables().items():
        # A limit magnifies the last bit of a logarithm, which may differ between machines.
        error = in_file.get(name if name.endswith("_error") else f"{name}_error", 0.0)
        yield (
            "scaling_critical_point",
            mismatch(in_file[name], values, scale=1e-12 + 0.1 * np.nan_to_num(error)),
            1.0,
        )


def check(results: Path) -> Iterator[PlacedFinding]:
    """Check the limits of the peaks. Or check the paper's fits, and each size that the tables have at j_crit."""
    parameters = read_parameters(results / "scaling.nc")
    if "between" in parameters:
        for finding in worst_of_each_check(_check_scaling_of_peaks(results, parameters)):
            yield placed(parameters["sizes"][-1], math.nan, finding)
        return
    stored = read_small(results / "scaling.nc")
    for finding in _check_fits(results, stored):
        yield placed(stored["N0"][-1], stored["j_crit"][-1], finding)
    for row in np.flatnonzero(np.isfinite(stored["peak_from_tables"])):
        error = max(mismatch(stored[name][row], stored[f"{name}_from_tables"][row]) for name in ("peak", "onset"))
        yield placed(stored["N0"][row], stored["j_crit"][row], ("scaling_equals_tables", error, 0))
