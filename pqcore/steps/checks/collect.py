"""checks.nc: the residual and tolerance of every check at every point, and the worst of each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.checks.findings import severity
from pqcore.engine.checks.tables import CHECK_METHOD, CHECK_TITLE
from pqcore.model.models import Parameters
from pqcore.model.points import System
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import REGISTRY
from pqcore.store.files.arrays import add_axis, add_variable, describe, variable_attributes, write_at_couplings
from pqcore.store.files.netcdf import create, file_attributes, open_file
from pqcore.store.format.layout import Axis, Item, Variable
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import ProductRecord
from pqcore.store.format.table import CHECK_AXES, CHECK_VARIABLES, CHECKS
from pqcore.store.reading.index import Chosen, StudyIndex

_COUPLINGS_AT_ONCE = 4096
_TALLY = {
    "points": "number of points, or of sizes for a derived file, that the check ran on",
    "failures": "number of them whose residual is above its tolerance",
    "worst_residual": "residual at the point where it is largest relative to its tolerance",
    "worst_tolerance": "tolerance at that point",
    "worst_N0": "N0 of that point",
    "worst_j": "j of that point; NaN for a whole size",
}


class _Residuals(NamedTuple):
    """Some points of one system. Both arrays are (j, check)."""

    system: System
    couplings: Floats
    residual: Floats
    tolerance: Floats


def _worst_of_each(system: System, couplings: Floats, residual: Floats, tolerance: Floats) -> _Residuals:
    """From arrays (j, several, check), the worst of the several findings of each check at each point."""
    worst = severity(residual, tolerance).argmax(axis=1, keepdims=True)
    return _Residuals(
        system,
        couplings,
        residual=np.take_along_axis(residual, worst, axis=1)[:, 0],
        tolerance=np.take_along_axis(tolerance, worst, axis=1)[:, 0],
    )


class _Tally:
    """Each check over the points seen so far."""

    def __init__(self, checks: int, parameters: Sequence[str]) -> None:
        self._parameters = parameters
        self.meanings = _TALLY | {at_worst(name): f"{name} of that point; NaN for a whole size" for name in parameters}
        self.values = {name: np.full(checks, np.nan if name.startswith("worst") else 0.0) for name in self.meanings}
        self._severity = np.full(checks, -1.0)

    def add(self, found: _Residuals) -> None:
        self.values["points"] += np.isfinite(found.tolerance).sum(axis=0)
        self.values["failures"] += (found.residual > found.tolerance).sum(axis=0)
        severities = severity(found.residual, found.tolerance)
        for check in np.flatnonzero(severities.max(axis=0) > self._severity):
            point = severities[:, check].argmax()
            self._severity[check] = severities[point, check]
            self.values["worst_residual"][check] = found.residual[point, check]
            self.values["worst_tolerance"][check] = found.tolerance[point, check]
            self.values["worst_N0"][check] = found.system.N0
            for name in self._parameters:
                self.values[at_worst(name)][check] = found.system.labels.get(name, np.nan)
            self.values["worst_j"][check] = found.couplings[point]


def _product_residuals(manifest: Manifest, name: str, checks: list[str]) -> Iterator[_Residuals]:
    """What the check of one product has found, a size at a time."""
    step = REGISTRY.derived_steps[name]
    if not step.checks:
        return
    findings = ProductRecord(manifest.results, manifest.products[name].record).findings
    if findings is None:  # those in the record are about another file, or from a weaker check
        findings = list(step.check(manifest.results))
    by_size = defaultdict(list)
    for finding in findings:
        by_size[finding.N0].append(finding)
    for N0, of_size in by_size.items():
        residual = np.full((1, len(of_size), len(checks)), np.nan)
        tolerance = residual.copy()
        for row, finding in enumerate(of_size):
            column = checks.index(finding.check)
            residual[0, row, column] = np.inf if np.isnan(finding.residual) else finding.residual
            tolerance[0, row, column] = finding.tolerance
        yield _worst_of_each(System(N0), np.array([of_size[-1].j]), residual, tolerance)


def _table_residuals(index: StudyIndex, checks: list[str]) -> Iterator[_Residuals]:
    """What the tables of checks hold, some couplings of one system at a time."""
    units: dict[System, list[Item]] = defaultdict(list)
    for layout in index.requested:
        if layout.step == CHECKS:
            units[index.manifest.system_of(layout)] += layout.items
    for system, of_system in units.items():
        for first in range(0, len(index.couplings(system)), _COUPLINGS_AT_ONCE):
            couplings = index.couplings(system)[first : first + _COUPLINGS_AT_ONCE]
            chosen: Chosen = {"j": couplings, "unit": np.array(of_system), "check": checks}
            found = index.read_system(["residual", "tolerance"], system, chosen)
            yield _worst_of_each(system, couplings, found["residual"], found["tolerance"])


def _meanings(manifest: Manifest) -> dict[str, str]:
    """What each check of the study's steps compares, by name."""
    in_study = {layout.step for layout in manifest.layouts.values()}.union(manifest.products)
    meanings: dict[str, str] = {}
    for step in REGISTRY.steps.values():
        if step.name in in_study:
            meanings |= step.checks
            if manifest.is_general:
                meanings |= step.general_checks
    return meanings


def compute(results: Path, settings: Json) -> None:
    """Gather the tables of checks, and the findings in the records of the products."""
    index = StudyIndex(read_manifest(results))
    meanings = _meanings(index.manifest)
    checks = list(meanings)
    axes = index.point_axes | CHECK_AXES
    tally = _Tally(len(checks), index.manifest.parameters)
    attributes = file_attributes(CHECK_TITLE, CHECK_METHOD, {}, index.manifest.is_general)
    with create(results / "checks.nc", attributes) as file, np.errstate(over="ignore"):
        for dim, axis in index.point_axes.items():
            add_axis(file, dim, index.labels[dim], axis)
        add_axis(file, "check", checks, axes["check"])
        described = file.createVariable("meaning", str, ("check",))
        describe(described, variable_attributes("meaning", Axis("what the check compares")))
        described[:] = np.array(list(meanings.values()), dtype=object)
        targets = {
            name: add_variable(file, name, (*index.point_axes, "check"), variable, axes, most_couplings=256)
            for name, variable in CHECK_VARIABLES.items()
        }
        for found in _table_residuals(index, checks):
            tally.add(found)
            place = index.place_of(found.system)
            positions = np.searchsorted(index.labels["j"], found.couplings)
            write_at_couplings(targets["residual"], place, positions, found.residual)
            write_at_couplings(targets["tolerance"], place, positions, found.tolerance)
        for name in index.manifest.products:
            for found in _product_residuals(index.manifest, name, checks):
                tally.add(found)
        for name, meaning in tally.meanings.items():
            add_variable(file, name, ("check",), Variable(("check",), meaning), axes)[:] = tally.values[name]


@dataclass(frozen=True)
class CheckSummary:
    """One check over a whole study, with its worst point."""

    name: str
    meaning: str
    points: int
    failures: int
    residual: float
    tolerance: float
    N0: int
    j: float
    parameters: Parameters  # none for the check of a whole size

    @property
    def place(self) -> str:
        """Its worst point, for a message."""
        return System(self.N0, self.parameters).at(self.j)


def at_worst(parameter: str) -> str:
    """The variable of checks.nc that has a parameter at the worst point of each check."""
    return f"worst_{parameter}"


def read_check_summary(results: Path) -> list[CheckSummary]:
    """The checks that ran on at least one point."""
    with open_file(results / "checks.nc") as file:
        tally = {name: each[:].tolist() for name, each in file.variables.items() if each.dimensions == ("check",)}
        names = file["residual"].dimensions[:-3]  # of the parameters, which come before N0, j and check
    summaries = []
    for row, name in enumerate(tally["check"]):
        if tally["points"][row]:
            values = [(each, tally[at_worst(each)][row]) for each in names]
            summary = CheckSummary(
                name=name,
                meaning=tally["meaning"][row],
                points=int(tally["points"][row]),
                failures=int(tally["failures"][row]),
                residual=tally["worst_residual"][row],
                tolerance=tally["worst_tolerance"][row],
                N0=int(tally["worst_N0"][row]),
                j=tally["worst_j"][row],
                parameters=tuple((each, value) for each, value in values if not math.isnan(value)),
            )
            summaries.append(summary)
    return summaries
