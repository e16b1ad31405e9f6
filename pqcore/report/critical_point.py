"""The page's tables of `critical.between`: the limits at each value of the parameters, and j_crit by size."""

import numpy as np

from pqcore.common.phrases import with_error
from pqcore.drawing.thinning import spread
from pqcore.model.points import Place
from pqcore.report.estimates import MOST_ROWS, EstimateRow, EstimateTable, digits, place_text, rows_to_show
from pqcore.steps.critical import LIMIT_NAMES
from pqcore.steps.peak_search.peaks import Peaks
from pqcore.steps.scaling.stored_limits import StoredLimits
from pqcore.store.files.reasons import StoredReasons
from pqcore.store.format.manifest import Manifest


def _remark(reasons: StoredReasons, parameters: Place) -> str:
    """A reason that holds for j_c mostly holds for the exponents too, and is given once."""
    of_j_c = reasons.at("j_c", parameters)
    remarks = [of_j_c] if of_j_c else []
    for name in LIMIT_NAMES:
        if (reason := reasons.at(name, parameters)) not in ("", of_j_c):
            remarks.append(f"the {name.replace('_', ' ')}: {reason}")
    return "; ".join(remarks)


def limits_table(manifest: Manifest, stored: StoredLimits) -> EstimateTable:
    """j_c and the two exponents, with their errors."""
    reasons = StoredReasons(manifest.results / "scaling.nc")
    rows = []
    for position in rows_to_show(np.isfinite(stored.values["j_c"])):
        parameters = stored.combinations.point(position).parameters
        cells = []
        for name in LIMIT_NAMES:
            value, error = stored.values[name][position], stored.values[f"{name}_error"][position]
            cells.append("" if np.isnan(value) else with_error(value, error))
        rows.append(EstimateRow(place_text(parameters), "", cells, _remark(reasons, parameters)))
    return EstimateTable(rows, len(rows), len(stored.combinations))


def peaks_table(manifest: Manifest, parameters: Place) -> EstimateTable:
    """j_crit and the height of the peak for the study's own sizes, at some parameters."""
    assert manifest.searches is not None
    sizes = manifest.points_asked_for.at(parameters).sizes
    peaks = Peaks.of_study(manifest, manifest.searches.points.at(parameters).among("N0", spread(sizes, MOST_ROWS)))
    rows = []
    for position, N0 in enumerate(peaks.lines.sizes):
        cells = [digits(peaks.j_crit[position], ".9f"), digits(peaks.heights[position], ".9g")]
        rows.append(EstimateRow(place_text({"N0": N0, **parameters}), "", cells, peaks.remark(position)))
    return EstimateTable(rows, len(rows), len(sizes))
