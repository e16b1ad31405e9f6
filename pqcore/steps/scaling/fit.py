"""scaling.nc: the scaling data with its fits.

The ansatz is j_crit = 1 + c N0^-nu and peak ~ N0^peak_exponent (Moslonka and Sekimoto, S3).
"""

from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics import asymptotics, fits
from pqcore.physics.lattice import Floats
from pqcore.steps.scaling.data import AXES, VARIABLES
from pqcore.store.layout import Axis, Variable
from pqcore.store.netcdf import file_attributes, open_file, read_small, write_small

Entries = dict[str, tuple[Variable, Any]]

_WINDOW_AXES = {
    "first_size": Axis("smallest N0 of a fit window"),
    "last_size": Axis("largest N0 of a fit window"),
}


def _entry(long_name: str, values: Any, dims: tuple[str, ...] = ("N0",)) -> tuple[Variable, Any]:
    return Variable(dims if np.ndim(values) else (), long_name), values


def _limit(name: str, sizes: Floats, values: Floats, meaning: str) -> Entries:
    limit, omega = fits.extrapolate(sizes, values)
    return {
        f"{name}_limit": _entry(f"limit of {meaning}, fitted as limit + b N0^-omega to the larger sizes", limit),
        f"{name}_omega": _entry(f"omega of the fit behind {name}_limit", omega),
    }


def _power_law(name: str, amplitude: str, law: str, sign: int, sizes: Floats, values: Floats, inside: Any) -> Entries:
    fit = fits.fit_power_law(sizes[inside], values[inside])
    windows = sign * fits.window_exponents(sizes, values)
    first, last = np.flatnonzero(inside)[[0, -1]]
    if np.isnan(fit.exponent):
        print(f"{name} is undefined, and stored as NaN: {law} meets a value <= 0. Start fit_window at a larger size.")
    return {
        name: _entry(f"exponent in {law}, by least squares in log-log over the fit window", sign * fit.exponent),
        amplitude: _entry(f"amplitude in {law}", fit.amplitude),
        f"{name}_residual": _entry(f"log(data / fit) for {law}; not a statistical error", fit.residuals(sizes, values)),
        f"{name}_by_window": _entry(f"{name} for every window", windows, tuple(_WINDOW_AXES)),
        f"{name}_window_sensitivity": _entry(
            f"largest change in {name} when the window's ends move by one size",
            fits.window_sensitivity(windows, first, last),
        ),
    }


def _drift(name: str, sizes: Floats, effective: Floats, meaning: str) -> Entries:
    described = _entry(f"effective exponent of {meaning}, from the size before to this one", effective)
    return {f"{name}_effective": described} | _limit(name, sizes, effective, f"{name}_effective")


def _from_tables(results: Path, name: str, sizes: Floats) -> Floats:
    values = np.full(len(sizes), np.nan)
    with open_file(results / "summary.nc") as summary:
        couplings = summary["j"][:]
        for row, (N0, j_crit) in enumerate(zip(summary["N0"][:], summary["j_crit"][:], strict=True)):
            if N0 in sizes and j_crit in couplings:
                values[sizes == N0] = summary[name][row, np.searchsorted(couplings, j_crit)]
    return values


def _bimodality(results: Path, data: dict[str, Any], settings: dict[str, Any]) -> Entries:
    sizes, j = data["N0"].astype(float), data["j_crit"]
    # N0 (j_crit - 1) tends to a for Curie's law, and grows without bound for the other estimators.
    a = (1 + settings["reference"]) / (1 - settings["reference"]) if settings["method"] == "curie" else np.inf
    return {
        "peak_printed": _entry("the paper's peak formula at T = N0", asymptotics.printed_peak(sizes, j, sizes)),
        "peak_corrected": _entry("the corrected peak formula at T = N0", asymptotics.corrected_peak(sizes, j, sizes)),
        "peak_from_tables": _entry("peak as the study's tables have it", _from_tables(results, "final_peak", sizes)),
        "onset_from_tables": _entry("onset as the study's tables have it", _from_tables(results, "onset", sizes)),
        "onset_fraction": _entry("onset / N0", data["onset"] / sizes),
        "onset_fraction_formula": _entry("1 / (2 + N0 (j_crit - 1))", _onset_formula(sizes, j)),
        "onset_limit": _entry("1 / (2 + a), where a is the limit of N0 (j_crit - 1)", 1 / (2 + a)),
    }


def _onset_formula(sizes: Floats, j: Floats) -> Floats:
    denominator = 2 + sizes * (j - 1)
    return 1 / np.where(denominator >= 1, denominator, np.nan)


def _collapse(data: dict[str, Any]) -> Entries:
    sizes, at_one = data["N0"].astype(float), data["x"].tolist().index(0.0)
    larger = slice(min(len(sizes) // 2, len(sizes) - 2), None)
    height = fits.fit_power_law(sizes[larger], data["susceptibility"][larger, at_one])
    width = fits.fit_power_law(sizes[larger], data["binder_slope"][larger])
    return {
        "susceptibility_exponent": _entry(
            "g in susceptibility ~ N0^g at j = 1, over the larger sizes", height.exponent
        ),
        "width_exponent": _entry("w in the collapse variable (j - 1) N0^w, from binder_slope ~ N0^w", width.exponent),
        "binder_limit_exact": _entry("1 - Gamma(1/4)^4 / (24 pi^2)", asymptotics.BINDER_LIMIT),
    } | _limit("binder", sizes, data["binder"][:, at_one], "the Binder cumulant at j = 1")


def make(results: Path, settings: dict[str, Any]) -> None:
    """Fit the scaling data, and set the tables' values beside it."""
    data = read_small(results / "scaling_data.nc")
    sizes, shift, (low, high) = data["N0"].astype(float), data["j_crit"] - 1.0, settings["fit_window"]
    inside = (sizes >= low) & (sizes <= high)
    entries: Entries = {name: (variable, data[name]) for name, variable in VARIABLES.items()}
    entries["in_fit_window"] = _entry(
        "1 for the sizes that c, nu and peak_exponent are fitted to", inside.astype(float)
    )
    entries |= _power_law("nu", "c", "j_crit = 1 + c N0^-nu", -1, sizes, shift, inside)
    entries |= _drift("nu", sizes, -fits.effective_exponents(sizes, shift), "1 / (j_crit - 1)")
    entries |= _power_law("peak_exponent", "peak_amplitude", "peak ~ N0^peak_exponent", 1, sizes, data["peak"], inside)
    entries |= _drift(
        "peak_exponent", sizes, fits.effective_exponents(sizes, data["peak_continuous"]), "peak_continuous"
    )
    entries |= _bimodality(results, data, settings) | _collapse(data)
    parameters = {name: settings[name] for name in ("method", "reference", "fit_window")}
    write_small(
        results / "scaling.nc",
        file_attributes("Finite-size scaling", "least squares in log-log on exact data", parameters),
        {name: (axis, data[name]) for name, axis in AXES.items()}
        | {name: (axis, data["N0"]) for name, axis in _WINDOW_AXES.items()},
        entries,
    )
