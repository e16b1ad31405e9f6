"""What the page shows of `critical.between`: j_crit by size, and its limits by the values of the parameters."""

from typing import NamedTuple

import numpy as np

from pqcore.common.phrases import with_error
from pqcore.engine.figures import shown_line
from pqcore.model.points import Place
from pqcore.report.drawing.thinning import spread
from pqcore.report.tables import Row, number
from pqcore.steps.critical import LIMIT_NAMES
from pqcore.steps.scaling.stored_limits import StoredLimits
from pqcore.store.files.netcdf import open_file, read_comments
from pqcore.store.files.point_arrays import read_j_crit
from pqcore.store.format.manifest import Manifest

_MOST_ROWS = 40


class CriticalPointTables(NamedTuple):
    """The rows are a spread of what the files have."""

    between: list[float]
    parameters: Place  # those of `by_size`
    by_size: list[Row]  # N0, j_crit and the height
    limits: list[Row]  # the parameters, and each limit with its error. Without the scaling, there are none
    combination_count: int
    reasons: dict[str, list[str]]  # by variable


def _limit_rows(stored: StoredLimits) -> list[Row]:
    rows = []
    for position in spread(range(len(stored.combinations)), _MOST_ROWS).tolist():
        parameters = stored.combinations.point(position).parameters
        row = [", ".join(f"{name} = {value:.6g}" for name, value in parameters.items()) or "The model"]
        for name in LIMIT_NAMES:
            value, error = stored.values[name][position], stored.values[f"{name}_error"][position]
            row.append(number(value) if np.isnan(value) else with_error(value, error))
        rows.append(row)
    return rows


def critical_point_tables(manifest: Manifest) -> CriticalPointTables:
    """The tables of a study that has searches."""
    shown = shown_line(manifest.points, manifest.setting("report", "N0"), manifest.setting("report", "parameters"))
    parameters = shown.point(0).parameters
    with open_file(manifest.results / "critical.nc") as file:
        heights = read_j_crit(file, "peak_susceptibility", manifest.parameters)
    by_size = []
    for N0 in spread(manifest.points_asked_for.at(parameters).sizes, _MOST_ROWS).tolist():
        place = {**parameters, "N0": N0}
        by_size.append([f"{N0:,}", number(manifest.j_crit.of(place), ".9f"), number(heights.of(place), ".9g")])

    comments = {"j_crit": read_comments(manifest.results / "critical.nc").get("j_crit", "")}
    limits: list[Row] = []
    combination_count = 0
    if "scaling" in manifest.products:
        stored = StoredLimits.read(manifest)
        limits, combination_count = _limit_rows(stored), len(stored.combinations)
        of_scaling = read_comments(manifest.results / "scaling.nc")
        comments |= {name: of_scaling.get(name, "") for name in LIMIT_NAMES}
    # A reason that holds for j_c mostly holds for the exponents too, and is listed once.
    reasons: dict[str, list[str]] = {}
    for name, comment in comments.items():
        listed = [reason for of_variable in reasons.values() for reason in of_variable]
        reasons[name] = [reason for reason in comment.splitlines() if reason not in listed]
    between = manifest.setting("critical", "between")
    return CriticalPointTables(between, parameters, by_size, limits, combination_count, reasons)
