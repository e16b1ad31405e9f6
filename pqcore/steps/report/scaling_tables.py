"""The critical couplings and the estimates of scaling.nc, as rows for the page."""

from typing import NamedTuple

from pqcore.physics.curie_weiss.critical import PUBLISHED_C, PUBLISHED_NU
from pqcore.plotting.thinning import spread
from pqcore.steps.report.fit_tables import Row, number
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import Manifest

_MOST_SIZES = 40


class CriticalTable(NamedTuple):
    """j_crit by size. It has no rows under a model of the user's."""

    rows: list[Row]
    size_count: int


class ScalingTables(NamedTuple):
    """What the page shows of scaling.nc."""

    power_laws: list[Row]
    large_sizes: list[Row]
    reasons: dict[str, str]  # why there is no value, by estimate


def critical_table(manifest: Manifest) -> CriticalTable:
    """The critical coupling of each size of the study, or of a spread of very many."""
    rows = []
    if manifest.has_j_crit:
        for N0 in spread(manifest.sizes, _MOST_SIZES).tolist():
            j_crit = manifest.j_crit[N0]
            rows.append([f"{N0:,}", number(j_crit, ".12f"), number(N0 * (j_crit - 1), ".4f")])
    return CriticalTable(rows, len(manifest.sizes))


def _exponent_row(scaling: Arrays, name: str, label: str, printed: float) -> Row:
    residuals = scaling[f"{name}_residual"][scaling["in_fit_window"] > 0]
    return [
        label,
        number(float(scaling[name]), ".4f"),
        number(printed, ".4g"),
        number(float(scaling[f"{name}_window_sensitivity"]), ".2g"),
        number(abs(residuals).max(), ".2g"),
        number(float(scaling[f"{name}_limit"]), ".5f"),
    ]


def _large_size_rows(scaling: Arrays) -> list[Row]:
    def estimate(name: str, style: str) -> str:
        return number(float(scaling[name]), style)

    onset = f"Onset / N₀ at N₀ = {scaling['N0'][-1]:,}, and 1/(2 + a), where a is the limit of N₀ (j_crit - 1)"
    return [
        [onset, number(scaling["onset_fraction"][-1]), estimate("onset_limit", ".6g")],
        ["Exponent of the susceptibility at j = 1", estimate("susceptibility_exponent", ".5f"), "1/2"],
        ["Exponent w of the collapse variable (j - 1) N₀ʷ", estimate("width_exponent", ".5f"), "1/2"],
        [
            "Binder cumulant at j = 1, extrapolated",
            estimate("binder_limit", ".7f"),
            estimate("binder_limit_exact", ".7f"),
        ],
    ]


def scaling_tables(manifest: Manifest) -> ScalingTables:
    """The estimates beside those of the paper and of theory."""
    path = manifest.results / "scaling.nc"
    scaling = read_small(path)
    power_laws = [
        ["c", number(float(scaling["c"]), ".4f"), str(PUBLISHED_C), "", "", ""],
        _exponent_row(scaling, "nu", "\N{GREEK SMALL LETTER NU}", PUBLISHED_NU),
        _exponent_row(scaling, "peak_exponent", "p (the paper: 1 - \N{GREEK SMALL LETTER NU}/2)", 1 - PUBLISHED_NU / 2),
    ]
    with open_file(path) as file:
        explained = {name: each.comment for name, each in file.variables.items() if "comment" in each.ncattrs()}
    reasons = {name: reason for name, reason in explained.items() if not name.endswith(("omega", "amplitude"))}
    return ScalingTables(power_laws, _large_size_rows(scaling), reasons)
