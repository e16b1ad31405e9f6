"""checks.nc: the residual and tolerance of every check at every point, and the worst of each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.checks.findings import severity
from pqcore.engine.checks.tables import CHECK_METHOD, CHECK_TITLE
from pqcore.model.models import Kind, Model
from pqcore.model.points import Columns, Point
from pqcore.physics.lattice import Floats, Integers
from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from pqcore.store.arrangement import Arrangement
from pqcore.store.files.arrays import add_axis, add_variable, describe, variable_attributes
from pqcore.store.files.netcdf import create, file_attributes, open_file
from pqcore.store.files.point_arrays import PointArrays
from pqcore.store.format.layout import Axis, Item, Variable
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import ProductRecord
from pqcore.store.format.table import CHECK_AXES, CHECK_VARIABLES, CHECKS
from pqcore.store.reading.index import StudyIndex

_POINTS_AT_ONCE = 8192
_TALLY = {
    "points": "number of points, or of sizes for a derived file, that the check ran on",
    "failures": "number of them whose residual is above its tolerance",
    "worst_residual": "residual at the point where it is largest relative to its tolerance",
    "worst_tolerance": "tolerance at that point",
    "worst_N0": "N0 of that point",
    "worst_j": "j of that point; NaN for a whole size or a search",
}


class _Residuals(NamedTuple):
    """Some points. Both arrays are (point, check)."""

    points: Columns  # for the check of a whole size, there are no parameters
    residual: Floats
    tolerance: Floats


def _worst_of_each(points: Columns, residual: Floats, tolerance: Floats) -> _Residuals:
    """From arrays (point, several, check), the worst of the several findings of each check at each point."""
    worst = severity(residual, tolerance).argmax(axis=1, keepdims=True)
    return _Residuals(
        points,
        residual=np.take_along_axis(residual, worst, axis=1)[:, 0],
        tolerance=np.take_along_axis(tolerance, worst, axis=1)[:, 0],
    )


class _Tally:
    """Each check over the points seen so far."""

    def __init__(self, checks: int, parameters: Sequence[str]) -> None:
        self._dims = ["N0", "j", *parameters]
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
            for dim in self._dims:
                self.values[at_worst(dim)][check] = found.points[dim][point] if dim in found.points else np.nan


def _product_residuals(manifest: Manifest, name: str, checks: list[str]) -> Iterator[_Residuals]:
    """What the check of one product has found, a size at a time."""
    by_size = defaultdict(list)
    for finding in ProductRecord(manifest.results, manifest.products[name].record).findings:
        by_size[finding.N0].append(finding)
    for N0, of_size in by_size.items():
        residual = np.full((1, len(of_size), len(checks)), np.nan)
        tolerance = residual.copy()
        for row, finding in enumerate(of_size):
            column = checks.index(finding.check)
            residual[0, row, column] = np.inf if np.isnan(finding.residual) else finding.residual
            tolerance[0, row, column] = finding.tolerance
        yield _worst_of_each({"N0": np.array([N0]), "j": np.array([of_size[-1].j])}, residual, tolerance)


def _table_residuals(index: StudyIndex, checks: list[str]) -> Iterator[tuple[Integers, _Residuals]]:
    """What the tables of checks hold, with the positions of their points. They come some points of a size at a time."""
    units: dict[int, list[Item]] = defaultdict(list)
    for layout in index.requested:
        if layout.step == CHECKS:
            units[layout.N0] += layout.items
    for N0, of_size in units.items():
        span = index.points.span_at({"N0": N0})
        at_once = max(1, _POINTS_AT_ONCE // len(of_size))
        for first in range(span.start, span.stop, at_once):
            positions = np.arange(first, min(first + at_once, span.stop))
            points = index.points.take(positions).columns
            found = index.read_points(["residual", "tolerance"], points, {"unit": np.array(of_size), "check": checks})
            yield positions, _worst_of_each(points, found["residual"], found["tolerance"])


def _meanings(manifest: Manifest) -> dict[str, str]:
    """What each check of the study's steps compares, by name."""
    in_study = {layout.step for part in manifest.parts for layout in part.layouts.values()}.union(manifest.products)
    model = manifest.user_model or Model(Kind.FIELD if manifest.is_general else Kind.EVEN)
    meanings: dict[str, str] = {}
    for step in REGISTRY.steps.values():
        if step.name in in_study:
            meanings |= step.checks_of(model)
    return meanings


def compute(results: Path, settings: Json) -> None:
    """Gather the tables of checks, and the findings in the records of the products."""
    index = StudyIndex(read_manifest(results))
    meanings = _meanings(index.manifest)
    checks = list(meanings)
    axes = index.point_axes | CHECK_AXES
    tally = _Tally(len(checks), index.manifest.parameters)
    arrangement = Arrangement.of(index.points, index.point_dim)
    attributes = file_attributes(CHECK_TITLE, CHECK_METHOD, {})
    with create(results / "checks.nc", attributes) as file, np.errstate(over="ignore"):
        arrays = PointArrays(file, arrangement, axes)
        arrays.add_points()
        add_axis(file, "check", checks, axes["check"])
        described = file.createVariable("meaning", str, ("check",))
        describe(described, variable_attributes("meaning", Axis("what the check compares")))
        described[:] = np.array(list(meanings.values()), dtype=object)
        for name, variable in CHECK_VARIABLES.items():
            arrays.add_variable(name, replace(variable, dims=("check",)))
        for positions, found in _table_residuals(index, checks):
            tally.add(found)
            arrays.write("residual", positions, found.residual)
            arrays.write("tolerance", positions, found.tolerance)
        if index.manifest.searches:  # they are no points of the study, so only the tally has them
            for _, found in _table_residuals(StudyIndex(index.manifest.searches), checks):
                tally.add(found._replace(points={dim: each for dim, each in found.points.items() if dim != "j"}))
        for name in index.manifest.products:
            if DERIVED_STEPS[name].checks:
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
    worst: Point  # for the check of a whole size, it has no parameters


def at_worst(parameter: str) -> str:
    """The variable of checks.nc that has a parameter at the worst point of each check."""
    return f"worst_{parameter}"


def read_check_summary(results: Path) -> list[CheckSummary]:
    """The checks that ran on at least one point."""
    with open_file(results / "checks.nc") as file:
        tally = {name: each[:].tolist() for name, each in file.variables.items() if each.dimensions == ("check",)}
    prefix = at_worst("")
    parameter_names = [each.removeprefix(prefix) for each in tally if each.startswith(prefix) and each not in _TALLY]
    summaries = []
    for row, name in enumerate(tally["check"]):
        if tally["points"][row]:
            values = {each: tally[at_worst(each)][row] for each in parameter_names}
            parameters = {each: value for each, value in values.items() if not math.isnan(value)}
            summary = CheckSummary(
                name=name,
                meaning=tally["meaning"][row],
                points=int(tally["points"][row]),
                failures=int(tally["failures"][row]),
                residual=tally["worst_residual"][row],
                tolerance=tally["worst_tolerance"][row],
                worst=Point(int(tally["worst_N0"][row]), tally["worst_j"][row], parameters),
            )
            summaries.append(summary)
    return summaries
