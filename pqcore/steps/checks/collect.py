"""checks.nc: the residual and tolerance of every check at every point, and the worst of each."""

from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats
from pqcore.steps.checks.tables import CHECK_TABLES, CHECKS
from pqcore.steps.registry import STEPS
from pqcore.store.index import StudyIndex
from pqcore.store.layout import Variable
from pqcore.store.manifest import read_manifest
from pqcore.store.netcdf import (
    POINT_AXES,
    add_axis,
    add_variable,
    create,
    file_attributes,
    read_small,
    write_at_couplings,
)

_SCALING_CHECK = {"scaling_equals_tables": "j_crit, the final peak and the onset without tables against the tables'"}
_COUPLINGS_AT_ONCE = 4096
_WORST = {
    "points": "number of points that the check ran on",
    "failures": "number of points whose residual is above its tolerance",
    "worst_residual": "residual at the point where it is largest relative to its tolerance",
    "worst_tolerance": "tolerance at that point",
    "worst_N0": "N0 of that point",
    "worst_j": "j of that point",
}


def _severity(residual: Floats, tolerance: Floats) -> Floats:
    """Above 1 for a failure, and -1 where a check does not apply."""
    with np.errstate(over="ignore"):
        return np.where(np.isnan(tolerance), -1.0, residual / np.maximum(tolerance, 1e-300))


def _worst_over_units(index: StudyIndex, N0: int, couplings: Floats, names: list[str]) -> tuple[Floats, Floats]:
    layout = next(each for each in index.layouts_of(N0) if each.step == "checks")
    chosen = {"N0": [N0], "j": couplings, "unit": layout.items, "check": names}
    residual, tolerance = (index.read(name, chosen)[0] for name in ("residual", "tolerance"))
    worst = _severity(residual, tolerance).argmax(axis=1)[:, np.newaxis]
    return np.take_along_axis(residual, worst, 1)[:, 0], np.take_along_axis(tolerance, worst, 1)[:, 0]


def _scaling_residual(index: StudyIndex, scaling: dict[str, Any], N0: int) -> float:
    row, j = scaling["N0"].tolist().index(N0), index.manifest.j_crit[N0]
    tables = [j, *(index.read(name, {"N0": [N0], "j": [j]}).item() for name in ("final_peak", "onset"))]
    formulas = [scaling[name][row] for name in ("j_crit", "peak", "onset")]
    return float(np.abs(np.nan_to_num(tables, nan=-1.0) - np.nan_to_num(formulas, nan=-1.0)).max())


class _Worst:
    """The tally of each check over the points seen so far."""

    def __init__(self, checks: int) -> None:
        self.values = {name: np.full(checks, np.nan if name.startswith("worst") else 0.0) for name in _WORST}
        self._severity = np.full(checks, -1.0)

    def add(self, N0: int, couplings: Floats, residual: Floats, tolerance: Floats) -> None:
        self.values["points"] += np.isfinite(tolerance).sum(axis=0)
        self.values["failures"] += (residual > tolerance).sum(axis=0)
        severity = _severity(residual, tolerance)
        for check in np.flatnonzero(severity.max(axis=0) > self._severity):
            at = severity[:, check].argmax()
            self._severity[check] = severity[at, check]
            found = {
                "residual": residual[at, check],
                "tolerance": tolerance[at, check],
                "N0": N0,
                "j": couplings[at],
            }
            for name, value in found.items():
                self.values[f"worst_{name}"][check] = value


def make(results: Path, settings: dict[str, Any]) -> None:
    """Gather the check tables, and compare the scaling data with the tables where both exist."""
    index = StudyIndex(read_manifest(results))
    scaling = read_small(results / "scaling_data.nc") if settings["scaling"] else None
    active = {layout.step for layout in index.manifest.layouts.values()}
    meanings = {name: CHECKS[name] for step in STEPS if step in active for name in STEPS[step].checks}
    meanings |= _SCALING_CHECK if scaling else {}
    axes, worst = POINT_AXES | CHECK_TABLES.axes, _Worst(len(meanings))
    with create(results / "checks.nc", file_attributes("Checks", CHECK_TABLES.method, {})) as file:
        for name, labels in (("N0", index.labels["N0"]), ("j", index.labels["j"]), ("check", list(meanings))):
            add_axis(file, name, labels, axes[name])
        described = file.createVariable("meaning", str, ("check",))
        described.setncatts({"long_name": "what the check compares", "units": "1"})
        described[:] = np.array(list(meanings.values()), dtype=object)
        targets = [
            add_variable(file, name, ("N0", "j", "check"), variable, axes, most_couplings=256)
            for name, variable in CHECK_TABLES.variables.items()
        ]
        for row, N0 in enumerate(index.labels["N0"].tolist()):
            for first in range(0, len(index.couplings(N0)), _COUPLINGS_AT_ONCE):
                couplings = index.couplings(N0)[first : first + _COUPLINGS_AT_ONCE]
                residual, tolerance = _worst_over_units(index, N0, couplings, list(meanings))
                critical = couplings == index.manifest.j_crit[N0]
                if scaling and N0 in scaling["N0"] and critical.any():
                    residual[critical, -1], tolerance[critical, -1] = (
                        _scaling_residual(index, scaling, N0),
                        1e-12,
                    )
                worst.add(N0, couplings, residual, tolerance)
                for target, values in zip(targets, (residual, tolerance), strict=True):
                    write_at_couplings(target, row, np.searchsorted(index.labels["j"], couplings), values)
        for name, meaning in _WORST.items():
            add_variable(file, name, ("check",), Variable(("check",), meaning), axes)[:] = worst.values[name]
