"""The page's tables: the settings, the critical couplings, the scaling and the verdict on a mean spin."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pqcore.common.phrases import abridged, counted
from pqcore.drawing.thinning import spread
from pqcore.model.critical_ids import as_typed
from pqcore.model.points import Points
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, PUBLISHED_C, PUBLISHED_NU
from pqcore.physics.lattice import Floats
from pqcore.physics.martingale import ROUNDING_OF_DISTANCE, ROUNDING_OF_DRIFT
from pqcore.report.estimates import EstimateRow, digits
from pqcore.steps.report import NOT_SHOWN_AS_WRITTEN
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.files.netcdf import read_comments
from pqcore.store.format.layout import Labels
from pqcore.store.format.manifest import Manifest
from pqcore.store.reading.index import StudyIndex

# A name, and some numbers as the page prints them.
Row = list[str]

_MOST_SIZES = 40

_ROUNDING = {"largest_drift": ROUNDING_OF_DRIFT, "largest_rq_distance": ROUNDING_OF_DISTANCE}


def number(value: float, style: str = ".6g") -> str:
    """A number for the page."""
    return digits(value, style) or "undefined"


def _setting(value: object) -> str:
    """A value of the config, as one short line."""
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_setting(each)}" for name, each in value.items())
    if isinstance(value, list):
        return abridged([f"({_setting(each)})" if isinstance(each, dict) else each for each in value])
    return value if isinstance(value, str) else json.dumps(value)


def _couplings(manifest: Manifest) -> str:
    parts = [as_typed(id_, manifest.critical_id) for id_ in manifest.points.critical_ids]
    if numbers := manifest.points.typed_couplings:
        parts.append(abridged(numbers))
    return "; ".join(parts)


def _some_stages(by_size: dict[int, Labels]) -> str:
    """In words, the stored stages of sizes that do not store them all."""
    if all(tuple(stages) == (N0,) for N0, stages in by_size.items()):
        return "only the last, T = N0"
    lists = {tuple(stages) for stages in by_size.values()}
    if len(lists) == 1:
        return f"T = {abridged(lists.pop())}"
    counts = sorted({len(stages) for stages in lists})
    if len(counts) == 1:
        return f"{counted(counts[0], 'stage')} for each size"
    return f"between {counts[0]:,} and {counts[-1]:,} stages, depending on the size"


def stages_in_words(by_size: dict[int, Labels]) -> str:
    """Which stages a study stores, given those of each size."""
    if not by_size:
        return "none"
    partial = {N0: stages for N0, stages in by_size.items() if len(stages) <= N0}
    complete = by_size.keys() - partial.keys()
    if not partial:
        return "every T from 0 to N0"
    if complete and max(complete) < min(partial):
        return f"every T for the sizes up to {max(complete):,}; above that, {_some_stages(partial)}"
    return _some_stages(by_size)


def _critical_method(manifest: Manifest) -> str:
    method = manifest.critical_method
    text = f"{method}: {METHOD_DESCRIPTIONS[method]}"
    if between := manifest.setting("critical", "between"):
        return f"{text}, for j from {between[0]} to {between[1]}"
    return f"{text} {manifest.setting('critical', 'reference')}" if method == "curie" else text


def settings_table(index: StudyIndex) -> dict[str, str]:
    """The rows of the table under "Settings". Most come from the tables, so the config's spelling does not matter."""
    manifest = index.manifest
    rows = {
        "points": f"{len(index.points):,}",
        "sizes": abridged(index.points.sizes),
        "couplings": _couplings(manifest),
        "stages": stages_in_words({layout.N0: layout.axes["T"] for layout in index.requested if "T" in layout.axes}),
    }
    for name in manifest.parameters:
        rows[f"parameter\N{NO-BREAK SPACE}{name}"] = abridged(index.points.labels(name).tolist())
    if manifest.has_j_crit:
        rows["critical"] = _critical_method(manifest)
    for name, value in manifest.config.items():
        if value and name not in NOT_SHOWN_AS_WRITTEN:
            rows[name] = _setting(value)
    return rows


class CriticalTable(NamedTuple):
    """j_crit by size. It has no rows under a model of the user's, or under `critical.between`."""

    rows: list[Row]
    size_count: int


class ScalingTables(NamedTuple):
    """What the page shows of scaling.nc."""

    power_laws: list[EstimateRow]
    large_sizes: list[EstimateRow]
    headline: dict[str, str]  # the main estimates by name. Each is "" if it has no value


def critical_table(manifest: Manifest) -> CriticalTable:
    """The critical coupling of each size of the study, or of a spread of very many."""
    rows = []
    if manifest.has_j_crit and not manifest.searches:
        for N0 in spread(manifest.sizes, _MOST_SIZES).tolist():
            j_crit = manifest.j_crit.of({"N0": N0})
            rows.append([f"{N0:,}", number(j_crit, ".12f"), number(N0 * (j_crit - 1), ".4f")])
    return CriticalTable(rows, len(manifest.sizes))


def _exponent_row(scaling: Arrays, reasons: Mapping[str, str], name: str, label: str, printed: float) -> EstimateRow:
    residuals = scaling[f"{name}_residual"][scaling["in_fit_window"] > 0]
    cells = [
        digits(float(scaling[name]), ".4f"),
        digits(printed, ".4g"),
        digits(float(scaling[f"{name}_window_sensitivity"]), ".2g"),
        digits(abs(residuals).max(), ".2g"),
        digits(float(scaling[f"{name}_limit"]), ".5f"),
    ]
    remarks = [reasons[name]] if name in reasons else []
    if of_limit := reasons.get(f"{name}_limit"):
        remarks.append(f"not extrapolated: {of_limit}")
    return EstimateRow(label, "", cells, "; ".join(remarks))


def _large_size_rows(scaling: Arrays, reasons: Mapping[str, str]) -> list[EstimateRow]:
    def estimate(name: str, style: str) -> str:
        return digits(float(scaling[name]), style)

    def row(label: str, name: str, *cells: str) -> EstimateRow:
        return EstimateRow(label, "", list(cells), reasons.get(name, ""))

    onset = f"Onset / N₀ at N₀ = {scaling['N0'][-1]:,}, and 1/(2 + a), where a is the limit of N₀ (j_crit - 1)"
    susceptibility = "Exponent of the susceptibility at j = 1"
    width = "Exponent w of the collapse variable (j - 1) N₀ʷ"
    binder = "Binder cumulant at j = 1, extrapolated"
    return [
        row(onset, "onset_limit", digits(scaling["onset_fraction"][-1], ".6g"), estimate("onset_limit", ".6g")),
        row(susceptibility, "susceptibility_exponent", estimate("susceptibility_exponent", ".5f"), "1/2"),
        row(width, "width_exponent", estimate("width_exponent", ".5f"), "1/2"),
        row(binder, "binder_limit", estimate("binder_limit", ".7f"), estimate("binder_limit_exact", ".7f")),
    ]


def scaling_tables(manifest: Manifest) -> ScalingTables:
    """The estimates beside those of the paper and of theory."""
    path = manifest.results / "scaling.nc"
    scaling, reasons = read_small(path), read_comments(path)
    nu = "\N{GREEK SMALL LETTER NU}"
    power_laws = [
        EstimateRow("c", "", [digits(float(scaling["c"]), ".4f"), str(PUBLISHED_C), "", "", ""], reasons.get("c", "")),
        _exponent_row(scaling, reasons, "nu", nu, PUBLISHED_NU),
        _exponent_row(scaling, reasons, "peak_exponent", f"p (the paper: 1 - {nu}/2)", 1 - PUBLISHED_NU / 2),
    ]
    names = ("c", "nu", "nu_limit", "susceptibility_exponent", "width_exponent")
    headline = {name: digits(float(scaling[name]), ".3f") for name in names}
    return ScalingTables(power_laws, _large_size_rows(scaling, reasons), headline)


@dataclass(frozen=True, kw_only=True)
class Largest:
    """One of the two scalars, over all points of a study."""

    value: float  # NaN if no point has one
    place: str
    points: int  # that have a value
    points_at_zero: int
    rounding: float


def _largest(points: Points, values: Floats, rounding: float) -> Largest:
    count = int(np.count_nonzero(~np.isnan(values)))
    position = int(np.nanargmax(values)) if count else 0
    return Largest(
        value=float(values[position]),
        place=str(points.point(position)) if count else "",
        points=count,
        points_at_zero=int(np.count_nonzero(values <= rounding)),
        rounding=rounding,
    )


def martingale_findings(index: StudyIndex) -> dict[str, Largest]:
    """The largest drift and the largest distance from RQ, by the scalar's name. Empty for any other kind of model."""
    names = [name for name in _ROUNDING if name in index.manifest.variables]
    if not names:
        return {}
    found = index.read_points(names, index.points.columns)
    return {name: _largest(index.points, values, _ROUNDING[name]) for name, values in found.items()}
