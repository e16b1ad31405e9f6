"""critical.nc: j_crit of each size, or of each line."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pqcore.common.errors import StudyError
from pqcore.common.identity import Json
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import method_in
from pqcore.model.points import Points, in_words
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, critical_coupling
from pqcore.physics.lattice import Floats
from pqcore.steps.critical import CriticalSettings
from pqcore.steps.peak_search.peaks import Peaks
from pqcore.store.arrangement import Arrangement, point_dim
from pqcore.store.files.arrays import point_axes
from pqcore.store.files.netcdf import create, file_attributes
from pqcore.store.files.point_arrays import PointArrays
from pqcore.store.format.layout import J_CRIT, Variable

_ByName = dict[str, tuple[Variable, CriticalCouplings]]


def _allowed_difference(peaks: Peaks) -> Floats:
    """By how much the j_crit of two machines may differ: about 1e-6 of the peak's width."""
    return 1e-5 * peaks.spans + 1e-12 * np.abs(peaks.j_crit)


def _recorded(settings: CriticalSettings, critical_id: str) -> CriticalCouplings:
    return settings["recorded"].get(critical_id, CriticalCouplings.of_sizes({}))


def _by_formula(settings: CriticalSettings, critical_id: str) -> CriticalCouplings:
    recorded = _recorded(settings, critical_id)
    by_size = dict(zip(recorded.lines["N0"].tolist(), recorded.values.tolist(), strict=True))
    for N0 in settings["sizes"]:
        if N0 not in by_size:
            by_size[N0] = critical_coupling(N0, method_in(critical_id), settings["reference"])
    return CriticalCouplings.of_sizes(by_size)


def _by_search(results: Path, peaks: Peaks, recorded: CriticalCouplings) -> _ByName:
    lines = peaks.lines
    j_crit = np.where(recorded.knows(lines), recorded.at(lines.columns), peaks.j_crit)
    agrees = (np.abs(j_crit - peaks.j_crit) <= _allowed_difference(peaks)) | (np.isnan(j_crit) & np.isnan(peaks.j_crit))
    if not agrees.all():
        line = lines.take(~agrees).take([0])
        raise StudyError(
            f"at {in_words(line.place)}, the search finds j_crit = {peaks.j_crit[~agrees][0]:.12g}, but tables were "
            f"computed at {j_crit[~agrees][0]:.12g}. Has a file changed that the model reads? "
            f"Move the folders {results}/tables/*/N0={line.N0} away, and run again."
        )
    values = {"j_crit": j_crit, "peak_susceptibility": peaks.heights}
    return {
        name: (variable, CriticalCouplings.of_lines(lines.columns, values[name]))
        for name, variable in peaks.described().items()
    }


def compute(results: Path, settings: CriticalSettings) -> None:
    """Estimate j_crit, keeping the values that existing tables were computed with."""
    own_id, *other_ids = settings["ids"]
    about: Json = {"method": settings["method"], "reference": settings["reference"]}
    if "lines" in settings:
        lines = settings["lines"]
        peaks = Peaks.read(lines, [results / path for path in settings["tables"]])
        variables = _by_search(results, peaks, _recorded(settings, own_id))
        about |= {"between": settings["between"], "by_parameters": lines.parameters}
    else:
        lines = Points.of(settings["sizes"], 0.0)
        variables = {"j_crit": (J_CRIT, _by_formula(settings, own_id))}
    for critical_id in other_ids:
        method = method_in(critical_id)
        described = replace(J_CRIT, description=f"critical coupling by {method}: {METHOD_DESCRIPTIONS[method]}")
        variables[f"j_crit_{method}"] = described, _by_formula(settings, critical_id)

    arrangement = Arrangement.of(lines, point_dim(lines.parameters)).without("j")
    method = METHOD_DESCRIPTIONS[settings["method"]]
    attributes = file_attributes("Critical coupling", method, about)
    with create(results / "critical.nc", attributes) as file:
        arrays = PointArrays(file, arrangement, point_axes(lines.parameters, settings.get("is_curie_weiss", True)))
        arrays.add_points()
        for name, (variable, by_line) in variables.items():
            arrays.add_by_line(name, variable, by_line)
