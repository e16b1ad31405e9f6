"""scaling_data.nc: exact values at every scaling size, computed without tables."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pqcore.physics.curie_weiss import asymptotics, bimodality
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, critical_coupling
from pqcore.physics.curie_weiss.equilibrium import equilibrium_moments
from pqcore.physics.curie_weiss.quadrature import mean_spin
from pqcore.steps.scaling_data import AXES, VARIABLES, DataSettings
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.files.small import Entries, small_dataset, write_small

_X = np.arange(-16, 25) / 4
_MU = np.arange(19) / 20


def _values_at(N0: int, j: float) -> dict[str, ArrayLike]:
    """Every variable at one size, whose j_crit is `j`."""
    couplings = 1.0 + _X / np.sqrt(N0)
    scan = [equilibrium_moments(N0, each) if each >= 0 else None for each in couplings]
    T = N0 // 2
    M = T - 2 * (3 * T // 8)  # near N0 / 8, and on the lattice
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


def compute(results: Path, settings: DataSettings) -> None:
    """Write scaling_data.nc, with the values of every scaling size."""
    method, reference = settings["method"], settings["reference"]
    columns = defaultdict(list)
    for N0 in settings["sizes"]:
        for name, value in _values_at(N0, critical_coupling(N0, method, reference)).items():
            columns[name].append(value)
    how = f"quadrature and bisection; j_crit: {METHOD_DESCRIPTIONS[method]}"
    attributes = file_attributes("Finite-size scaling data", how, {"method": method, "reference": reference})
    entries: Entries = {name: (each, np.array(columns[name], dtype=float)) for name, each in VARIABLES.items()}
    labels = {"N0": list(settings["sizes"]), "x": _X, "mu": _MU}
    write_small(small_dataset(entries, labels, AXES, attributes), results / "scaling_data.nc")
