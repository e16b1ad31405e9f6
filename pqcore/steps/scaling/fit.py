"""scaling.nc: the scaling data with its fits.

The ansatz is j_crit = 1 + c N0^-nu and peak ~ N0^peak_exponent (Moslonka and Sekimoto, S3).
"""

from pathlib import Path
from typing import Any

import numpy as np

from pqcore.engine.derived_job import run_derived
from pqcore.identity import Json
from pqcore.numerics import numerics_version
from pqcore.physics import fits
from pqcore.physics.curie_weiss import asymptotics
from pqcore.physics.curie_weiss.critical import crossover_size, shift_limit
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import REGISTRY
from pqcore.steps.scaling.variables import AXES, VARIABLES
from pqcore.store.files.arrays import read_small, write_small
from pqcore.store.files.netcdf import file_attributes, open_file
from pqcore.store.format.layout import Axis, Variable

Entries = dict[str, tuple[Variable, Any]]

_WINDOW_AXES = {
    "first_size": Axis("smallest N0 of a fit window"),
    "last_size": Axis("largest N0 of a fit window"),
}
_J_CRIT_ROUNDING = 2e-15
_MOMENT_ROUNDING = 1e-11
# The peak is rounded to the lattice, which a fit has to bear with.
_LATTICE_DOUBT = 0.25


def _entry(description: str, values: Any, reason: str = "", dims: tuple[str, ...] = ("N0",)) -> tuple[Variable, Any]:
    """With the `reason` why it has a NaN, if it does."""
    comment = reason if np.isnan(values).any() else ""
    return Variable(dims if np.ndim(values) else (), description, comment=comment), values


def _limit(name: str, found: fits.Limit, meaning: str) -> Entries:
    described = f"limit of {meaning}, fitted as limit + b N0^-omega to the larger sizes"
    return {
        f"{name}_limit": _entry(described, found.limit, found.reason),
        f"{name}_omega": _entry(f"omega of the fit behind {name}_limit", found.omega, found.reason),
    }


def _power_law(
    name: str, amplitude: str, law: str, sign: int, data: tuple[Floats, Floats, Floats], inside: Any, doubt: float
) -> Entries:
    fit = fits.fit_power_law(data[0][inside], data[1][inside], data[2][inside], doubt)
    windows, reason = sign * fits.window_exponents(*data, doubt), fit.reason and f"in fit_window, {fit.reason}"
    first, last = np.flatnonzero(inside)[[0, -1]]
    return {
        name: _entry(
            f"exponent in {law}, by least squares in log-log over the fit window", sign * fit.exponent, reason
        ),
        amplitude: _entry(f"amplitude in {law}", fit.amplitude, reason),
        f"{name}_residual": _entry(f"log(data / fit) for {law}; not a statistical error", fit.residuals(*data[:2])),
        f"{name}_by_window": _entry(f"{name} for every window", windows, dims=tuple(_WINDOW_AXES)),
        f"{name}_window_sensitivity": _entry(
            f"largest change in {name} when the window's ends move by one size",
            fits.window_sensitivity(windows, first, last),
            reason or "no neighbouring window has a fit",
        ),
    }


def _drift(name: str, sign: int, data: tuple[Floats, Floats, Floats], crossover: float, meaning: str) -> Entries:
    sizes, effective = data[0], sign * fits.effective_exponents(*data)
    reason = "NaN where a value is not positive, or two sizes are so close that rounding would decide it"
    described = f"effective exponent of {meaning}, from the size before to this one"
    midpoints = np.sqrt(sizes * np.append(np.nan, sizes[:-1]))
    return {f"{name}_effective": _entry(described, effective, reason * bool(np.isnan(effective[1:]).any()))} | _limit(
        name, fits.extrapolate(midpoints, effective, crossover), f"{name}_effective"
    )


def _from_tables(results: Path, name: str, sizes: Floats) -> Floats:
    values = np.full(len(sizes), np.nan)
    with open_file(results / "summary.nc") as summary:
        couplings = summary["j"][:]
        for row, (N0, j_crit) in enumerate(zip(summary["N0"][:], summary["j_crit"][:], strict=True)):
            if N0 in sizes and j_crit in couplings:
                values[sizes == N0] = summary[name][row, np.searchsorted(couplings, j_crit)]
    return values


def _bimodality(results: Path, data: dict[str, Any], method: str, reference: float) -> Entries:
    sizes, j = data["N0"].astype(float), data["j_crit"]
    denominator = 2 + sizes * (j - 1)
    holds, reason = denominator >= 1, "NaN where it would put the onset beyond N0"
    if method == "susceptibility_peak":
        holds, reason = np.zeros(len(sizes), dtype=bool), "the formula needs j_crit - 1 well below 1 / sqrt(N0)"
    return {
        "peak_printed": _entry("the paper's peak formula at T = N0", asymptotics.printed_peak(sizes, j, sizes)),
        "peak_corrected": _entry(
            "the peak formula with the term -1/T, at T = N0", asymptotics.corrected_peak(sizes, j, sizes)
        ),
        "peak_from_tables": _entry("peak as the study's tables have it", _from_tables(results, "final_peak", sizes)),
        "onset_from_tables": _entry("onset as the study's tables have it", _from_tables(results, "onset", sizes)),
        "onset_fraction": _entry("onset / N0", data["onset"] / sizes),
        "onset_fraction_formula": _entry("1 / (2 + N0 (j_crit - 1))", 1 / np.where(holds, denominator, np.nan), reason),
        "onset_limit": _entry(
            "1 / (2 + a), where a is the limit of N0 (j_crit - 1)", 1 / (2 + shift_limit(method, reference))
        ),
    }


def _collapse(data: dict[str, Any]) -> Entries:
    sizes, at_one = data["N0"].astype(float), data["x"].tolist().index(0.0)
    larger = slice(min(len(sizes) // 2, len(sizes) - 2), None)
    height, width = (
        fits.fit_power_law(sizes[larger], values[larger], np.full(len(sizes[larger]), _MOMENT_ROUNDING))
        for values in (data["susceptibility"][:, at_one], data["binder_slope"])
    )
    return {
        "susceptibility_exponent": _entry(
            "g in susceptibility ~ N0^g at j = 1, over the larger sizes", height.exponent, height.reason
        ),
        "width_exponent": _entry(
            "w in the collapse variable (j - 1) N0^w, from binder_slope ~ N0^w", width.exponent, width.reason
        ),
        "binder_limit_exact": _entry("1 - Gamma(1/4)^4 / (24 pi^2)", asymptotics.BINDER_LIMIT),
    } | _limit("binder", fits.extrapolate(sizes, data["binder"][:, at_one]), "the Binder cumulant at j = 1")


def fitted(results: Path, settings: Json) -> Entries:
    """Every variable of scaling.nc."""
    data, (low, high) = read_small(results / "scaling_data.nc"), settings["fit_window"]
    sizes, j, estimator = data["N0"].astype(float), data["j_crit"], (settings["method"], settings["reference"])
    inside, crossover = (sizes >= low) & (sizes <= high), crossover_size(*estimator)
    with np.errstate(divide="ignore"):
        shift = sizes, j - 1.0, _J_CRIT_ROUNDING / np.abs(j - 1.0)
        peak = sizes, data["peak"], 1.0 / data["peak"]
        root = sizes, data["peak_continuous"], _J_CRIT_ROUNDING / np.abs(j - 1.0 + j / sizes)
    entries: Entries = {name: (variable, data[name]) for name, variable in VARIABLES.items()}
    entries["in_fit_window"] = _entry("1 for the sizes that c, nu and peak_exponent are fitted to", 1.0 * inside)
    entries |= _power_law("nu", "c", "j_crit = 1 + c N0^-nu", -1, shift, inside, fits.LARGEST_DOUBT)
    entries |= _drift("nu", -1, shift, crossover, "1 / (j_crit - 1)")
    entries |= _power_law("peak_exponent", "peak_amplitude", "peak ~ N0^peak_exponent", 1, peak, inside, _LATTICE_DOUBT)
    entries |= _drift("peak_exponent", 1, root, crossover, "peak_continuous")
    return entries | _bimodality(results, data, *estimator) | _collapse(data)


def make(results: Path, settings: Json) -> None:
    """Fit the scaling data, and set the tables' values beside it."""
    labels = read_small(results / "scaling_data.nc")
    parameters = {name: settings[name] for name in ("method", "reference", "fit_window")}
    parameters["numerics_version"] = numerics_version("scaling")
    write_small(
        results / "scaling.nc",
        file_attributes("Finite-size scaling", "least squares in log-log on exact data", parameters),
        AXES | _WINDOW_AXES,
        labels | dict.fromkeys(_WINDOW_AXES, labels["N0"]),
        fitted(results, settings),
    )


if __name__ == "__main__":
    run_derived(make, REGISTRY)
