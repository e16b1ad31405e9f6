"""scaling.nc: the scaling data with the paper's fits. of_peaks.py has the scaling under `critical.between`.

The ansatz is j_crit = 1 + c N0^-nu and peak ~ N0^peak_exponent (Moslonka and Sekimoto, S3).
"""

from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from pqcore.common.versions import numerics_version
from pqcore.fitting import power_laws
from pqcore.model.models import FIELD
from pqcore.physics.curie_weiss import asymptotics, peak_formulas
from pqcore.physics.curie_weiss.critical import crossover_size, shift_limit
from pqcore.physics.lattice import Floats
from pqcore.steps.scaling import FitSettings, PeakSettings
from pqcore.steps.scaling.of_peaks import write_scaling_of_peaks
from pqcore.steps.scaling_data import AXES, VARIABLES
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.files.netcdf import file_attributes, open_file
from pqcore.store.files.small import Entries, small_dataset, write_small
from pqcore.store.format.layout import Axis, Variable

_WINDOW_AXES = {
    "first_size": Axis("smallest N0 of a fit window"),
    "last_size": Axis("largest N0 of a fit window"),
}
_J_CRIT_ROUNDING = 2e-15
_MOMENT_ROUNDING = 1e-11


class _Series(NamedTuple):
    """A quantity by size, with the relative error that rounding leaves in it."""

    sizes: Floats
    values: Floats
    rounding: Floats


def _entry(
    description: str, values: ArrayLike, reason: str = "", dims: tuple[str, ...] = ("N0",)
) -> tuple[Variable, ArrayLike]:
    """A variable of scaling.nc with its values. If one of them is NaN, it carries the `reason`."""
    comment = reason if np.isnan(values).any() else ""
    return Variable(dims if np.ndim(values) else (), description, comment=comment), values


def _limit(name: str, found: power_laws.Asymptote, meaning: str) -> Entries:
    described = f"limit of {meaning}, fitted as limit + b N0^-omega to the larger sizes"
    return {
        f"{name}_limit": _entry(described, found.limit, found.reason),
        f"{name}_omega": _entry(f"omega of the fit behind {name}_limit", found.omega, found.reason),
    }


def _power_law(
    series: _Series, inside: np.ndarray, *, exponent: str, amplitude: str, law: str, sign: int, doubt: float
) -> Entries:
    """The fit of `law` to the sizes `inside` the window. `exponent` and `amplitude` are the names to store."""
    sizes, values, rounding = series
    fit = power_laws.fit_power_law(sizes[inside], values[inside], rounding[inside], doubt)
    reason = f"in fit_window, {fit.reason}" if fit.reason else ""
    by_window = sign * power_laws.window_exponents(sizes, values, rounding, doubt)
    first, last = np.flatnonzero(inside)[[0, -1]]
    return {
        exponent: _entry(
            f"exponent in {law}, by least squares in log-log over the fit window", sign * fit.exponent, reason
        ),
        amplitude: _entry(f"amplitude in {law}", fit.amplitude, reason),
        f"{exponent}_residual": _entry(
            f"log(data / fit) for {law}; not a statistical error", fit.residuals(sizes, values)
        ),
        f"{exponent}_by_window": _entry(f"{exponent} for every window", by_window, dims=tuple(_WINDOW_AXES)),
        f"{exponent}_window_sensitivity": _entry(
            f"largest change in {exponent} when the window's ends move by one size",
            power_laws.window_sensitivity(by_window, first, last),
            reason or "no neighbouring window has a fit",
        ),
    }


def _drift(series: _Series, crossover: float, *, exponent: str, meaning: str, sign: int) -> Entries:
    """The exponent between neighbouring sizes, and its limit."""
    sizes, values, rounding = series
    effective = sign * power_laws.effective_exponents(sizes, values, rounding)
    reason = ""
    if np.isnan(effective[1:]).any():  # the first size has none before it
        reason = "NaN where a value is not positive, or two sizes are so close that rounding would decide it"
    name = f"{exponent}_effective"
    entries = {name: _entry(f"effective exponent of {meaning}, from the size before to this one", effective, reason)}
    return entries | _limit(exponent, power_laws.extrapolate_exponents(sizes, effective, crossover), name)


def _from_tables(results: Path, name: str, sizes: Floats) -> Floats:
    """A scalar of summary.nc at j_crit and h = 0, for those of `sizes` that the study has that point at."""
    values = np.full(len(sizes), np.nan)
    with open_file(results / "summary.nc") as summary:
        couplings = summary["j"][:]
        at_no_field: tuple[int, ...] = ()
        if FIELD in summary.dimensions:
            fields = summary[FIELD][:].tolist()
            if 0.0 not in fields:
                return values
            at_no_field = (fields.index(0.0),)
        for row, (N0, j_crit) in enumerate(zip(summary["N0"][:], summary["j_crit"][:], strict=True)):
            if N0 in sizes and j_crit in couplings:
                values[sizes == N0] = summary[name][(*at_no_field, row, np.searchsorted(couplings, j_crit))]
    return values


def _bimodality(results: Path, data: Arrays, method: str, reference: float) -> Entries:
    sizes = data["N0"].astype(float)
    j = data["j_crit"]
    if method == "susceptibility_peak":
        onset_formula = np.full(len(sizes), np.nan)
        reason = "the formula needs j_crit - 1 well below 1 / sqrt(N0)"
    else:
        denominator = 2 + sizes * (j - 1)
        onset_formula = 1 / np.where(denominator >= 1, denominator, np.nan)
        reason = "NaN where it would put the onset beyond N0"
    return {
        "peak_printed": _entry("the paper's peak formula at T = N0", peak_formulas.printed_peak(sizes, j, sizes)),
        "peak_corrected": _entry(
            "the peak formula with the term -1/T, at T = N0", peak_formulas.corrected_peak(sizes, j, sizes)
        ),
        "peak_from_tables": _entry("peak as the study's tables have it", _from_tables(results, "final_peak", sizes)),
        "onset_from_tables": _entry("onset as the study's tables have it", _from_tables(results, "onset", sizes)),
        "onset_fraction": _entry("onset / N0", data["onset"] / sizes),
        "onset_fraction_formula": _entry("1 / (2 + N0 (j_crit - 1))", onset_formula, reason),
        "onset_limit": _entry(
            "1 / (2 + a), where a is the limit of N0 (j_crit - 1)", 1 / (2 + shift_limit(method, reference))
        ),
    }


def _collapse(data: Arrays) -> Entries:
    sizes = data["N0"].astype(float)
    at_one = data["x"].tolist().index(0.0)  # the column of j = 1
    larger = slice(min(len(sizes) // 2, len(sizes) - 2), None)
    rounding = np.full(len(sizes[larger]), _MOMENT_ROUNDING)
    height = power_laws.fit_power_law(sizes[larger], data["susceptibility"][larger, at_one], rounding)
    width = power_laws.fit_power_law(sizes[larger], data["binder_slope"][larger], rounding)
    entries = {
        "susceptibility_exponent": _entry(
            "g in susceptibility ~ N0^g at j = 1, over the larger sizes", height.exponent, height.reason
        ),
        "width_exponent": _entry(
            "w in the collapse variable (j - 1) N0^w, from binder_slope ~ N0^w", width.exponent, width.reason
        ),
        "binder_limit_exact": _entry("1 - Gamma(1/4)^4 / (24 pi^2)", asymptotics.BINDER_LIMIT),
    }
    binder = power_laws.extrapolate(sizes, data["binder"][:, at_one])
    return entries | _limit("binder", binder, "the Binder cumulant at j = 1")


def fitted(results: Path, settings: FitSettings) -> Entries:
    """Every variable of scaling.nc."""
    data = read_small(results / "scaling_data.nc")
    method, reference = settings["method"], settings["reference"]
    sizes = data["N0"].astype(float)
    j = data["j_crit"]
    smallest, largest = settings["fit_window"]
    inside = (sizes >= smallest) & (sizes <= largest)
    crossover = crossover_size(method, reference)
    with np.errstate(divide="ignore"):
        shift = _Series(sizes, j - 1.0, rounding=_J_CRIT_ROUNDING / np.abs(j - 1.0))
        peak = _Series(sizes, data["peak"], rounding=1.0 / data["peak"])
        root = _Series(sizes, data["peak_continuous"], rounding=_J_CRIT_ROUNDING / np.abs(j - 1.0 + j / sizes))

    entries: Entries = {name: (variable, data[name]) for name, variable in VARIABLES.items()}
    entries["in_fit_window"] = _entry(
        "1 for the sizes that c, nu and peak_exponent are fitted to", inside.astype(float)
    )
    entries |= _power_law(
        shift,
        inside,
        exponent="nu",
        amplitude="c",
        law="j_crit = 1 + c N0^-nu",
        sign=-1,
        doubt=power_laws.LARGEST_DOUBT,
    )
    entries |= _drift(shift, crossover, exponent="nu", meaning="1 / (j_crit - 1)", sign=-1)
    entries |= _power_law(
        peak,
        inside,
        exponent="peak_exponent",
        amplitude="peak_amplitude",
        law="peak ~ N0^peak_exponent",
        sign=1,
        doubt=power_laws.LATTICE_DOUBT,
    )
    entries |= _drift(root, crossover, exponent="peak_exponent", meaning="peak_continuous", sign=1)
    entries |= _bimodality(results, data, method, reference)
    entries |= _collapse(data)
    return entries


def _write_papers_scaling(results: Path, settings: FitSettings) -> None:
    """Fit the scaling data, and set the tables' values beside it."""
    data = read_small(results / "scaling_data.nc")
    labels = {dim: data[dim] for dim in AXES} | dict.fromkeys(_WINDOW_AXES, data["N0"])
    parameters = {**settings, "numerics_version": numerics_version("scaling")}
    attributes = file_attributes("Finite-size scaling", "least squares in log-log on exact data", parameters)
    dataset = small_dataset(fitted(results, settings), labels, AXES | _WINDOW_AXES, attributes)
    write_small(dataset, results / "scaling.nc")


def compute(results: Path, settings: FitSettings | PeakSettings) -> None:
    """Write scaling.nc."""
    if "between" in settings:
        write_scaling_of_peaks(results, cast(PeakSettings, settings))
    else:
        _write_papers_scaling(results, cast(FitSettings, settings))
