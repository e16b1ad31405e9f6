"""A part of a study, chosen by its labels."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqcore.common.errors import InputError
from pqcore.model.critical_ids import method_in, placeholder
from pqcore.model.points import Points, is_same_label
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Label
from pqcore.store.format.manifest import Manifest
from pqcore.store.labels import LabelArray, union_of
from pqcore.store.reading.index import StudyIndex

_PIECE_CELLS = 2**21


def one_number(name: str, value: Any) -> Label:
    """An argument that must be a single number, as a Python number."""
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise InputError(f"{name}: {value!r} is not one number. Give one; for several, use .sel first.")
    return np.asarray(value).item()


def _readings(label: float) -> Iterator[float]:
    """The number, and then its digits if it is a float32. A run takes those, so 1.100000023841858 is the point 1.1."""
    yield label
    if label % 1 and float(np.float32(label)) == label:
        yield float(str(np.float32(label)))


def find_label(name: str, label: float, labels: LabelArray, where: str = "in the study") -> Label:
    """The one of `labels` that `label` means, or an InputError that names the nearest."""
    for meant in _readings(label) if len(labels) else ():
        held = labels[np.abs(labels - meant).argmin()].item()
        if is_same_label(meant, held):
            return held
    nearest = sorted(labels[np.argsort(np.abs(labels - label))[:3]].tolist())
    advice = f"The nearest are {', '.join(map(repr, nearest))}." if nearest else f"It has no {name}."
    raise InputError(f"{name} = {label!r} is not {where}. {advice}")


def _is_rounded_from(typed: float, exact: float) -> bool:
    """Whether `typed` is `exact` cut or rounded to three digits or more, as a figure or a table prints it."""
    _, digits, last_place = Decimal(repr(float(typed))).as_tuple()
    return len(digits) >= 3 and isinstance(last_place, int) and -0.5 <= (exact - typed) / 10.0**last_place < 1


def find_coupling(j: float, couplings: Floats, critical: Iterable[Mapping[str, float]], where: str) -> float:
    """As find_label. If `j` is one of the `critical` couplings of some lines to fewer digits, the error names it."""
    try:
        return float(find_label("j", j, couplings, where))
    except InputError as error:
        for named in critical:
            for name in sorted(named, key=lambda each: each != "critical"):
                if named[name] in couplings and _is_rounded_from(j, named[name]):
                    guess = f'Did you mean "{name}"?'
                    raise InputError(f"{error} {guess}") from None
        raise


@dataclass
class Selection:
    """Some variables at some points. `labels` has every dimension of their own."""

    index: StudyIndex
    variables: list[str]
    points: Points
    labels: dict[str, LabelArray]
    stages: dict[int, LabelArray] = field(default_factory=dict)  # by size, if the user has chosen stages

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The selected labels that one size has."""
        if dim == "T" and N0 in self.stages:
            return self.stages[N0]
        return _among(self.labels[dim], self.index.labels_at(N0, dim))

    def pieces(self, dims: Sequence[str]) -> Iterator[tuple[Integers, dict[str, LabelArray]]]:
        """Positions among its points, with labels of `dims`. They tile it in C order, a few megabytes at a time."""
        listed = self.index.point_dim
        for N0 in self.points.sizes:
            span = self.points.span_at({"N0": N0})
            labels = {listed: np.arange(span.start, span.stop)} | {dim: self.labels_at(N0, dim) for dim in dims}
            if all(len(each) for each in labels.values()):
                for tile in _tiles({}, labels):
                    yield tile.pop(listed), tile

    def read(self, name: str, positions: Integers, labels: Mapping[str, LabelArray]) -> Floats:
        """A variable in one of the pieces."""
        return self.index.read_points([name], self.points.take(positions).columns, labels)[name]


def _among(labels: LabelArray, others: LabelArray) -> LabelArray:
    """Those of `labels` that `others` has too, in their own order."""
    return labels[np.isin(labels, others)] if len(others) else labels[:0]


def _tiles(fixed: dict[str, LabelArray], free: dict[str, LabelArray]) -> Iterator[dict[str, LabelArray]]:
    """Cut along the first of the `free` dimensions. If one label of it is still too much, cut along the next too."""
    inner = dict(free)
    dim = next(iter(inner))
    labels = inner.pop(dim)
    cells_per_label = math.prod(len(each) for each in inner.values())
    at_once = max(1, _PIECE_CELLS // cells_per_label)
    for first in range(0, len(labels), at_once):
        part = fixed | {dim: labels[first : first + at_once]}
        if cells_per_label > _PIECE_CELLS:
            yield from _tiles(part, inner)
        else:
            yield part | inner


def _chosen_stages(index: StudyIndex, N0: int, numbers: list[int], with_final: bool) -> LabelArray:
    held = index.labels_at(N0, "T")
    wanted = list(numbers)
    if with_final:
        wanted.append(find_label("T", N0, held, f"stored at N0 = {N0}"))
    return held[np.isin(held, wanted)]


def _chosen_lines(points: Points, chosen: Mapping[str, Sequence[float]]) -> Points:
    found = points
    for dim, labels in chosen.items():
        if labels:
            found = found.among(dim, [find_label(dim, label, points.labels(dim)) for label in labels])
    if not found:
        raise InputError("no point of the study has these sizes and parameters together. Widen the selection.")
    return found


def select(
    index: StudyIndex,
    variables: Sequence[str],
    *,
    places: Mapping[str, Sequence[float]],
    couplings: Sequence[float | str],
    stages: Sequence[int | str],
) -> Selection:
    """Select `variables` at some labels. An empty list selects all. A coupling may be a name, and a stage "final".

    `places` has the labels of N0 and of the parameters, by dimension.
    """
    points = _chosen_lines(index.points, places)
    if couplings:
        points = _at_couplings(index.manifest, points, couplings)

    names = [name for name in variables if name != "j_crit"]
    for name in list(names):
        names += index.variables[name].coordinates
    dims = ["T"] if "T" in index.labels else []  # the chosen stages must exist, even if no variable has T
    for name in names:
        dims += index.variables[name].dims

    labels = {}
    sizes = points.sizes
    for dim in dict.fromkeys(dims):
        held = [_among(index.labels[dim], index.labels_at(N0, dim)) for N0 in sizes]
        labels[dim] = _among(index.labels[dim], np.concatenate(held))
    selection = Selection(index, list(dict.fromkeys(names)), points, labels)
    if stages:
        stored = labels.get("T", np.empty(0))
        numbers = [find_label("T", T, stored) for T in stages if isinstance(T, int)]
        for N0 in sizes:
            selection.stages[N0] = _chosen_stages(index, N0, numbers, with_final="final" in stages)
        labels["T"] = union_of(list(selection.stages.values()))
    return selection


def _is_at_name(manifest: Manifest, points: Points, name: str) -> NDArray[np.bool_]:
    """Which of `points` lie at a critical coupling. A typed j counts only for the config's own method."""
    is_there = np.zeros(len(points), dtype=bool)
    if manifest.has_j_crit and name in ("critical", manifest.critical_method):
        is_there = points["j"] == manifest.j_crit.at(points.columns)
    for critical_id in manifest.points.critical_ids:
        if method_in(critical_id) == name:
            of_id, _ = manifest.points.at({"j": placeholder(critical_id)}).resolved(manifest.critical_value)
            is_there[points.positions_of(of_id)] = True
    return is_there


def _at_couplings(manifest: Manifest, points: Points, couplings: Sequence[float | str]) -> Points:
    """Those of `points` that lie at one of `couplings`."""
    is_chosen = np.zeros(len(points), dtype=bool)
    for j in couplings:
        if not isinstance(j, str):
            named = (manifest.named_couplings(points.at({"N0": N0}).place) for N0 in points.sizes)
            is_chosen |= points["j"] == find_coupling(j, points.labels("j"), named, "in the study")
        elif (is_at_name := _is_at_name(manifest, points, j)).any():
            is_chosen |= is_at_name
        else:
            raise InputError(f"the study has no point at the coupling {j!r} of these sizes. Give --j as numbers.")
    return points.take(is_chosen)
