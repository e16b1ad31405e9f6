"""scaling_data.nc: exact values at every scaling size, computed without tables."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics import asymptotics, bimodality
from pqcore.physics.critical import METHOD_DESCRIPTIONS, critical_coupling
from pqcore.physics.equilibrium import equilibrium_moments
from pqcore.physics.quadrature import mean_spin
from pqcore.store.layout import Axis, Variable
from pqcore.store.netcdf import J_CRIT, POINT_AXES, file_attributes, write_small

_X = np.arange(-16, 25) / 4
_MU = np.arange(19) / 20
AXES = {"N0": POINT_AXES["N0"], "x": Axis("scaled coupling (j - 1) sqrt(N0)"), "mu": Axis("M / N0 at T = N0")}
_SADDLE = "at j_crit, T = N0 / 2, M = N0 / 8"
VARIABLES = {
    "j_crit": J_CRIT,
    "peak": Variable(("N0",), "peak at T = N0 and j_crit"),
    "peak_continuous": Variable(("N0",), "root of the peak condition at T = N0 and j_crit, not rounded to the lattice"),
    "onset": Variable(("N0",), "onset of bimodality at j_crit"),
    "susceptibility": Variable(("N0", "x"), "<M^2> / N0 at j = 1 + x / sqrt(N0)"),
    "binder": Variable(("N0", "x"), "Binder cumulant at j = 1 + x / sqrt(N0)"),
    "binder_slope": Variable(("N0",), "derivative in j of the Binder cumulant at j = 1"),
    "saddle_m_eq": Variable(("N0",), f"saddle-point m_eq with its correction, {_SADDLE}"),
    "saddle_error_leading": Variable(("N0",), f"saddle m* minus the exact m_eq, {_SADDLE}"),
    "saddle_error_printed": Variable(("N0",), f"error with the printed correction 1 / (2 N), {_SADDLE}"),
    "saddle_error_corrected": Variable(("N0",), f"error with the correction 1 / N, {_SADDLE}"),
    "rate_function": Variable(("N0", "mu"), "rate function phi of S3 at j_crit, at the M nearest to mu N0"),
    "rate_function_error": Variable(("N0", "mu"), "phi minus -log P / N0, both measured from the smallest M >= 0"),
}


def _values_at(N0: int, j: float) -> dict[str, Any]:
    scan = [equilibrium_moments(N0, each) if each >= 0 else None for each in 1.0 + _X / np.sqrt(N0)]
    T = N0 // 2
    M = T - 2 * (3 * T // 8)
    exact = mean_spin(N0, j, T, M)
    saddle, correction = asymptotics.saddle_point_mean_spin(N0, j, T, M)
    final_M = N0 % 2 + 2 * np.round(_MU * (N0 // 2))
    rate = asymptotics.rate_function(final_M / N0, j)
    return {
        "j_crit": j,
        "peak": bimodality.peak(N0, j, N0),
        "peak_continuous": asymptotics.continuous_final_peak(N0, j),
        "onset": bimodality.onset(N0, j),
        "susceptibility": [moments.susceptibility if moments else np.nan for moments in scan],
        "binder": [moments.binder if moments else np.nan for moments in scan],
        "binder_slope": equilibrium_moments(N0, 1.0).binder_slope,
        "saddle_m_eq": saddle + correction,
        "saddle_error_leading": saddle - exact,
        "saddle_error_printed": saddle + correction / 2 - exact,
        "saddle_error_corrected": saddle + correction - exact,
        "rate_function": rate,
        "rate_function_error": rate - rate[0] - asymptotics.exact_rate(N0, j, final_M),
    }


def make(results: Path, settings: dict[str, Any]) -> None:
    """Compute every size."""
    sizes, estimator = settings["sizes"], {name: settings[name] for name in ("method", "reference")}
    columns = defaultdict(list)
    for N0 in sizes:
        for name, value in _values_at(N0, critical_coupling(N0, **estimator)).items():
            columns[name].append(value)
    method = f"quadrature and bisection; j_crit: {METHOD_DESCRIPTIONS[settings['method']]}"
    write_small(
        results / "scaling_data.nc",
        file_attributes("Finite-size scaling data", method, estimator),
        {name: (AXES[name], labels) for name, labels in (("N0", sizes), ("x", _X), ("mu", _MU))},
        {name: (variable, np.array(columns[name], dtype=float)) for name, variable in VARIABLES.items()},
    )
