"""Which curves a panel has: those that the user has chosen, and a sensible choice wherever they have made none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pqcore.common.errors import InputError
from pqcore.common.phrases import readable_label
from pqcore.config.values import parse_couplings
from pqcore.drawing.thinning import MOST_CURVES, MOST_SHADES, spread
from pqcore.drawing.view import StudyView, as_text, equations, legend_title
from pqcore.engine.figures import shown_coupling, shown_line
from pqcore.model.critical_ids import as_typed
from pqcore.model.points import Points

# One label along each of some dimensions. That of j may be a Coupling, and that of T may be "final".
Where = Mapping[str, Any]
# Some such labels along each of some dimensions.
Choice = Mapping[str, Sequence[Any]]
NO_CHOICE: Choice = {}


@dataclass(frozen=True)
class Scaled:
    """The coupling j = 1 + x / sqrt(N0)."""

    x: float


# What the points of a curve share, although their j may differ. A word is "critical" or a method's name.
Coupling = float | str | Scaled


class Titles(NamedTuple):
    """The words that some curves need."""

    of_figure: str  # what is the same for all curves
    of_legend: str  # what tells them apart


class ChosenCurve(NamedTuple):
    """The points of one curve."""

    points: Points
    where: Where  # what they share
    label: str  # in the legend
    is_scattered: bool = False  # then no line may join its points

    @property
    def cells(self) -> Where:
        """Where it is taken along the variable's own dimensions."""
        return {dim: label for dim, label in self.where.items() if dim not in self.points.columns}


def _has_label(view: StudyView, points: Points, dim: str, label: Any) -> NDArray[np.bool_]:
    if isinstance(label, Scaled):
        return np.isclose(points["j"], 1 + label.x / np.sqrt(points["N0"]), rtol=1e-11, atol=1e-14)
    if label == "critical":
        return points["j"] == view.j_crit.at(points.columns)
    if isinstance(label, str):
        by_method = view.manifest.j_crit_by_method if view.study else {}
        return points["j"] == (by_method[label].at(points.columns) if label in by_method else np.nan)
    return np.asarray(points[dim] == label)


def _points_among(view: StudyView, points: Points, choice: Choice) -> Points:
    """Those of `points` that have one of the chosen labels along each dimension."""
    for dim in points.columns.keys() & choice.keys():
        if len(points):
            points = points.take(np.logical_or.reduce([_has_label(view, points, dim, each) for each in choice[dim]]))
    return points


def chosen_points(view: StudyView, choice: Choice) -> Points:
    """The points of a view that the user has chosen. There must be some."""
    points = _points_among(view, view.points, choice)
    if not points:
        raise InputError("the study has no point with these labels together. pq.scalars() lists its points.")
    return points


def _points_at(view: StudyView, points: Points, where: Where) -> Points:
    return _points_among(view, points, {dim: [label] for dim, label in where.items()})


def label_text(dim: str, label: Any) -> str:
    """A label, for a legend."""
    if isinstance(label, Scaled):
        return rf"$1 {label.x:+.6g} / \sqrt{{N_0}}$" if label.x else "1"
    if isinstance(label, float):
        return readable_label(label)
    if dim == "N0":
        return f"{label:,}"
    if dim == "j" and label == "critical":
        return r"$j_\mathrm{crit}$"
    if dim == "T" and label == "final":
        return "$N_0$"
    return as_text(str(label))


def _in_words(view: StudyView, where: Where) -> str:
    """Some labels, for a title."""
    point_dims = [dim for dim in view.points.columns if dim in where]  # N0 comes first
    own_dims = [dim for dim in where if dim not in point_dims]
    parts = []
    for dim in (*point_dims, *own_dims):
        label = where[dim]
        if isinstance(label, int | float):
            parts.append(equations({dim: label}))
        else:
            parts.append(f"{view.axis_label(dim)} = {label_text(dim, label)}")
    return ", ".join(parts)


def _recurring_couplings(view: StudyView, plane: Points, along: str) -> tuple[list[Coupling], int]:
    """A few of the couplings that several points of `plane` have, and how many couplings it has in all."""
    if view.study is None:
        return [], 1
    manifest = view.manifest
    named = [as_typed(id_, manifest.critical_id) for id_ in manifest.points.critical_ids]
    typed = plane["j"][np.isin(plane["j"], manifest.points["j"])]
    scaled: list[Coupling] = []
    if along == "N0" and "couplings" in view.config:
        as_asked = parse_couplings(view.config["couplings"])
        typed = typed[np.isin(typed, as_asked.fixed)]
        scaled = [Scaled(x) for x in as_asked.scaled if x or 1.0 not in as_asked.fixed]
    numbers, counts = np.unique(typed, return_counts=True)

    def recurs(coupling: Coupling) -> bool:
        return bool(np.count_nonzero(_has_label(view, plane, "j", coupling)) > 1)

    critical: list[Coupling] = list(filter(recurs, named))
    others = np.array([*numbers[counts > 1].tolist(), *scaled], dtype=object)
    some = filter(recurs, spread(others, MOST_CURVES - len(critical)).tolist())
    return [*critical, *some], len(named) + len(numbers) + len(scaled)


def _shown_coupling(view: StudyView, line: Points) -> Coupling:
    """The coupling that the figures of one point would show on a line."""
    named = view.named_couplings(line)
    wanted = view.j if view.j is not None else "critical"
    if isinstance(wanted, str) and wanted in named:
        return wanted
    return shown_coupling(line["j"], None if isinstance(wanted, str) else wanted, view.j_crit.of(line.place))


class _Family(NamedTuple):
    """Some curves: what tells them apart, and what they share."""

    varied: Choice  # each combination of these labels is one curve
    fixed: Where
    total: int = 0  # the number of labels, if `varied` has only a few of them


def _lists_in(choice: Choice, along: str) -> Choice:
    """The dimensions whose chosen labels tell curves apart."""
    return {dim: labels for dim, labels in choice.items() if dim != along and len(labels) > 1}


def _family(view: StudyView, points: Points, along: str, choice: Choice) -> _Family:
    """The user's choice, with labels for every dimension that it leaves open."""
    shown = shown_line(points, view.N0, view.parameters)
    varied = _lists_in(choice, along)
    fixed: dict[str, Any] = {name: shown.place[name] for name in points.parameters if name not in (along, *choice)}
    fixed |= {dim: labels[0] for dim, labels in choice.items() if dim != along and len(labels) == 1}
    at_shown_size = {} if "N0" in (along, *choice) else {"N0": shown.N0}
    needs_a_list = along in points.columns and not varied

    if "j" not in (along, *choice):
        couplings: list[Coupling] = []
        if needs_a_list:
            couplings, total = _recurring_couplings(view, _points_at(view, points, fixed | at_shown_size), along)
            if len(couplings) > 1 or (couplings and along == "N0"):
                return _Family({"j": couplings}, fixed | at_shown_size, total)
        fixed["j"] = couplings[0] if couplings else _shown_coupling(view, shown)
    if needs_a_list and at_shown_size:
        sizes = _points_at(view, points, fixed).sizes
        return _Family({"N0": spread(sizes, MOST_SHADES).tolist()}, fixed, len(sizes))
    return _Family(varied, fixed | at_shown_size)


def _scattered_family(view: StudyView, points: Points, along: str, choice: Choice, fixed: Where) -> _Family:
    """A family with any size and coupling. Its parameters are free too, if that alone leaves several labels of x."""
    varied = _lists_in(choice, along)
    with_parameters = {dim: label for dim, label in fixed.items() if dim in choice or dim not in ("N0", "j")}
    if len(_points_at(view, points, with_parameters).labels(along)) > 1:
        return _Family(varied, with_parameters)
    return _Family(varied, {dim: label for dim, label in fixed.items() if dim in choice})


def _curves_of(view: StudyView, points: Points, family: _Family) -> list[ChosenCurve]:
    plane = _points_at(view, points, family.fixed)
    curves = []
    for labels in product(*family.varied.values()):
        own = dict(zip(family.varied, labels, strict=True))
        label = ", ".join(map(label_text, own, labels))
        curves.append(ChosenCurve(_points_at(view, plane, own), {**family.fixed, **own}, label))
    return curves


def choose_curves(view: StudyView, along: str, choice: Choice) -> tuple[list[ChosenCurve], Titles]:
    """The curves along one dimension. Several chosen labels of another dimension give a curve for each.

    If there are none such, a sweep has a curve for each of a few couplings, or else for each size.
    Any other dimension without a choice has the label of the shown point.
    """
    points = chosen_points(view, choice)
    family = _family(view, points, along, choice)
    curves = _curves_of(view, points, family)
    has_no_line = all(len(curve.points) <= 1 for curve in curves)
    if has_no_line and along in points.columns and len(points.labels(along)) > 1:
        family = _scattered_family(view, points, along, choice, family.fixed)
        curves = [
            curve._replace(label=curve.label or "scattered", is_scattered=True)
            for curve in _curves_of(view, points, family)
        ]
    for curve in curves:
        if not curve.points:
            missing = ", ".join(f"{dim} = {curve.where[dim]}" for dim in points.columns if dim in curve.where)
            raise InputError(f"the study has no point at {missing}. pq.scalars() lists its points.")
    names = ", ".join(map(view.axis_label, family.varied))
    return curves, Titles(_in_words(view, family.fixed), legend_title(names, len(curves), family.total or len(curves)))
