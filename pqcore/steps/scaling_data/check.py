"""Compare scaling_data.nc with direct sums and with the quadrature, whichever did not compute it."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from mpmath import mp

from pqcore.engine.checks.findings import Finding, largest, mismatch, placed
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.physics.independent.canonical import Canonical
from pqcore.physics.independent.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.independent.moments import even_moments
from pqcore.steps.critical.check import j_crit_findings
from pqcore.steps.scaling_data import VARIABLES
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.records import PlacedFinding


def _susceptibility_and_binder(N0: int, j: float) -> tuple[float, float]:
    M2, M4 = even_moments(N0, j) if j >= 0 else (math.nan, math.nan)
    return M2 / N0, 1.0 - M4 / (3.0 * M2**2)


def _check_moments(N0: int, stored: Arrays, scaled: np.ndarray) -> Iterator[Finding]:
    chi, binder = np.transpose([_susceptibility_and_binder(N0, j) for j in 1.0 + scaled / math.sqrt(N0)])
    error = max(mismatch(stored["susceptibility"], chi, scale=chi), mismatch(stored["binder"], binder))
    yield "scaling_moments", error, 1e-10
    step = 2.0 ** round(math.log2(2e-3 / math.sqrt(N0)))  # a power of two, so that 1 + step is exact
    around = [_susceptibility_and_binder(N0, 1.0 + count * step)[1] for count in (-2, -1, 1, 2)]
    slope = np.dot(around, [1, -8, 8, -1]) / (12 * step)  # the five-point stencil
    yield "scaling_moments", largest(slope / stored["binder_slope"] - 1), 1e-9


def _check_root(N0: int, j: float, root: float) -> Finding:
    gain = mp.mpf(j) * (N0 + 1) / N0
    if gain <= 1 or not root > 0:
        rightly_has_none = gain <= 1 + 1e-15 and math.isnan(root)
        return "scaling_formulas", 0.0 if rightly_has_none else 1.0, 0
    spin = mp.tanh(gain * root / (N0 + 1))
    newton_step = (spin * (N0 + 1) / root - 1) / (1 - gain * (1 - spin**2))
    return "scaling_formulas", abs(float(newton_step)), 1e-12 + 2e-15 / float(gain - 1)


def _check_saddle(N0: int, j: float, stored: Arrays) -> Finding:
    T = N0 // 2
    M = T - 2 * (3 * T // 8)
    exact = Canonical(N0, j).mean_spin(np.array([T]), np.array([M]))[0]
    leading = stored["saddle_error_leading"]
    printed = stored["saddle_error_printed"]
    corrected = stored["saddle_error_corrected"]
    saddle = exact + leading
    errors = [
        stored["saddle_m_eq"] - corrected - exact,
        saddle - math.tanh(j * (M + (N0 - T) * saddle) / N0),
        printed - (leading + corrected) / 2,
    ]
    return "scaling_formulas", largest(errors), 1e-12


def _check_rate(N0: int, j: float, stored: Arrays, fractions: np.ndarray) -> Finding:
    up = np.round(fractions * (N0 // 2)).astype(np.int64) + (N0 + 1) // 2
    p = up / N0
    rate = p * np.log(2 * p) + (1 - p) * np.log(np.maximum(2 - 2 * p, 1e-300)) - j * (2 * p - 1) ** 2 / 2
    log_weight = [mp.log(mp.binomial(N0, k)) + mp.mpf(j) * (2 * k - N0) ** 2 / (2 * N0) for k in up.tolist()]
    exact = [float((log_weight[0] - each) / N0) for each in log_weight]
    errors = [stored["rate_function"] - rate, stored["rate_function_error"] - (rate - rate[0] - exact)]
    return "scaling_formulas", largest(errors), 1e-12


def _check_size(N0: int, stored: Arrays, data: Arrays) -> Iterator[Finding]:
    j = float(stored["j_crit"])
    if not 0.0 <= j < 10.0:  # scaling_j_crit has failed
        return
    yield "scaling_canonical", peak_violation(N0, j, [(N0, float(stored["peak"]))]), TIE
    yield "scaling_canonical", onset_violation(N0, j, float(stored["onset"])), TIE
    yield from _check_moments(N0, stored, data["x"])
    yield _check_saddle(N0, j, stored)
    with mp.workdps(30):
        precise = [_check_root(N0, j, float(stored["peak_continuous"])), _check_rate(N0, j, stored, data["mu"])]
    yield from precise


def check(results: Path) -> Iterator[PlacedFinding]:
    """Check each size of scaling_data.nc."""
    data = read_small(results / "scaling_data.nc")
    j_crit = dict(zip(data["N0"].tolist(), data["j_crit"].tolist(), strict=True))
    parameters = read_parameters(results / "scaling_data.nc")
    yield from j_crit_findings(
        "scaling_j_crit", CriticalCouplings.of_sizes(j_crit), parameters["method"], parameters["reference"]
    )
    for row, N0 in enumerate(data["N0"].tolist()):
        stored = {name: data[name][row] for name in VARIABLES}
        for finding in _check_size(N0, stored, data):
            yield placed(N0, j_crit[N0], finding)
