"""checks.nc: the residual and tolerance of every check at every point, and the worst of each."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.engine.checks.residuals import severity
from pqcore.engine.checks.tables import CHECK_TABLES, CHECKS
from pqcore.engine.job import findings_of, run_derived
from pqcore.physics.lattice import Floats
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.steps.registry import STEPS
from pqcore.store.files.arrays import POINT_AXES, add_axis, add_variable, variable_attributes, write_at_couplings
from pqcore.store.files.netcdf import create, file_attributes
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import Record, product_record_path
from pqcore.store.reading.index import StudyIndex

_COUPLINGS_AT_ONCE = 4096
_WORST = {
    "points": "number of points, or of sizes for a derived file, that the check ran on",
    "failures": "number of them whose residual is above its tolerance",
    "worst_residual": "residual at the point where it is largest relative to its tolerance",
    "worst_tolerance": "tolerance at that point",
    "worst_N0": "N0 of that point",
    "worst_j": "j of that point; NaN for a whole size",
}


def _worst_along_axis_1(residual: Floats, tolerance: Floats) -> tuple[Floats, Floats]:
    worst = np.nan_to_num(severity(residual, tolerance), nan=-1.0).argmax(axis=1)[:, np.newaxis]
    return np.take_along_axis(residual, worst, 1)[:, 0], np.take_along_axis(tolerance, worst, 1)[:, 0]


class _Tally:
    """Each check over the points seen so far."""

    def __init__(self, checks: int) -> None:
        self.values = {name: np.full(checks, np.nan if name.startswith("worst") else 0.0) for name in _WORST}
        self._severity = np.full(checks, -1.0)

    def add(self, N0: int, couplings: Floats, residual: Floats, tolerance: Floats) -> None:
        self.values["points"] += np.isfinite(tolerance).sum(axis=0)
        self.values["failures"] += (residual > tolerance).sum(axis=0)
        severities = np.nan_to_num(severity(residual, tolerance), nan=-1.0)
        for check in np.flatnonzero(severities.max(axis=0) > self._severity):
            at = severities[:, check].argmax()
            self._severity[check] = severities[at, check]
            found = {"residual": residual[at, check], "tolerance": tolerance[at, check], "N0": N0, "j": couplings[at]}
            for name, value in found.items():
                self.values[f"worst_{name}"][check] = value


def _derived_findings(index: StudyIndex, checks: list[str]) -> Iterator[tuple[int, float, Floats, Floats]]:
    """N0, j, and the residuals and tolerances (1, check) that each derived step recorded there."""
    for name, product in index.manifest.content["products"].items():
        if not DERIVED_STEPS[name].checks:
            continue
        record = Record(index.manifest.results, product_record_path(name, product["fingerprint"]))
        if record.content.get("checked") == record.files:
            findings = record.content["findings"]
        else:  # those in the record are not about the file that is there now
            findings = findings_of(import_module(DERIVED_STEPS[name].checked_by).check, record.results)
        for N0, j in {finding[0]: finding[1] for finding in findings}.items():
            here = [finding[2:] for finding in findings if finding[0] == N0]
            table = np.full((2, 1, len(here), len(checks)), np.nan)
            for row, (check, residual, tolerance) in enumerate(here):
                table[:, 0, row, checks.index(check)] = np.nan_to_num(residual, nan=np.inf, posinf=np.inf), tolerance
            yield N0, j, *_worst_along_axis_1(*table)


def _point_findings(index: StudyIndex, N0: int, checks: list[str]) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Some couplings, and their residuals and tolerances (j, check)."""
    units = next(layout for layout in index.layouts_of(N0) if layout.step == "checks").items
    for first in range(0, len(index.couplings(N0)), _COUPLINGS_AT_ONCE):
        couplings = index.couplings(N0)[first : first + _COUPLINGS_AT_ONCE]
        found = index.read_several(
            ["residual", "tolerance"], {"N0": [N0], "j": couplings, "unit": units, "check": checks}
        )
        yield couplings, *_worst_along_axis_1(found["residual"][0], found["tolerance"][0])


def make(results: Path, settings: dict[str, Any]) -> None:
    """Gather the check tables, and the findings of the derived steps."""
    index = StudyIndex(read_manifest(results))
    active = {layout.step for layout in index.manifest.layouts.values()}
    meanings = {name: CHECKS[name] for step in STEPS if step in active for name in STEPS[step].checks}
    for name in index.manifest.content["products"]:
        meanings |= DERIVED_STEPS[name].checks
    axes, checks, tally = POINT_AXES | CHECK_TABLES.axes, list(meanings), _Tally(len(meanings))
    with (
        create(results / "checks.nc", file_attributes("Checks", str(CHECK_TABLES.method), {})) as file,
        np.errstate(over="ignore"),
    ):
        for name, labels in (("N0", index.labels["N0"]), ("j", index.labels["j"]), ("check", checks)):
            add_axis(file, name, labels, axes[name])
        described = file.createVariable("meaning", str, ("check",))
        described.setncatts(variable_attributes("meaning", Axis("what the check compares")))
        described[:] = np.array(list(meanings.values()), dtype=object)
        targets = [
            add_variable(file, name, ("N0", "j", "check"), variable, axes, most_couplings=256)
            for name, variable in CHECK_TABLES.variables.items()
        ]
        for row, N0 in enumerate(index.labels["N0"].tolist()):
            for couplings, *values in _point_findings(index, N0, checks):
                tally.add(N0, couplings, *values)
                for target, block in zip(targets, values, strict=True):
                    write_at_couplings(target, row, np.searchsorted(index.labels["j"], couplings), block)
        for N0, j, residual, tolerance in _derived_findings(index, checks):
            tally.add(N0, np.array([j]), residual, tolerance)
        for name, meaning in _WORST.items():
            add_variable(file, name, ("check",), Variable(("check",), meaning), axes)[:] = tally.values[name]


if __name__ == "__main__":
    run_derived(make)
