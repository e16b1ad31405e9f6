"""A part of a study, chosen by its labels."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from pqcore.common.errors import InputError
from pqcore.model.points import System, sizes_of
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import Label
from pqcore.store.format.manifest import not_stored
from pqcore.store.labels import LabelArray, union_of
from pqcore.store.reading.index import StudyIndex, labels_of, point_labels

_PIECE_CELLS = 2**21
_PRECISION = 1e-9


def one_number(name: str, value: Any) -> Label:
    """An argument that must be a single number, as a Python number."""
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise InputError(f"{name}: {value!r} is not one number. Give one; for several, use .sel first.")
    return np.asarray(value).item()


def _readings(label: float) -> Iterator[float]:
    """The number, and then its digits if it is a float32. A run takes those, so 1.100000023841858 is the point 1.1."""
    yield label
    if isinstance(label, float) and abs(label) < 1e38 and float(np.float32(label)) == label:
        yield float(str(np.float32(label)))


def find_label(name: str, label: float, labels: LabelArray, where: str = "in the study") -> Label:
    """The one of `labels` that equals `label`, for j or a parameter within 1e-9 relative.

    InputError names the nearest.
    """
    for meant in _readings(label):
        distance = np.abs(labels - meant)
        allowed = _PRECISION * abs(meant) + 1e-15 if labels.dtype.kind == "f" else 0
        if len(labels) and distance.min() <= allowed:
            return labels[distance.argmin()].item()
    nearest = sorted(labels[np.argsort(np.abs(labels - label))[:3]].tolist())
    advice = f"The nearest are {', '.join(map(repr, nearest))}." if nearest else f"It has no {name}."
    raise InputError(f"{name} = {label!r} is not {where}. {advice}")


def _is_rounded_from(typed: float, exact: float) -> bool:
    """Whether `typed` is `exact` cut or rounded to three digits or more, as a figure or a table prints it."""
    _, digits, last_place = Decimal(repr(float(typed))).as_tuple()
    return len(digits) >= 3 and isinstance(last_place, int) and -0.5 <= (exact - typed) / 10.0**last_place < 1


def find_coupling(j: float, couplings: Floats, critical: Iterable[Mapping[str, float]], where: str) -> float:
    """As find_label. If `j` is one of the `critical` couplings of some systems to fewer digits, the error names it."""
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
    """Some variables at some points. `labels` has every dimension that they use."""

    index: StudyIndex
    variables: list[str]
    couplings: dict[System, Floats]
    labels: dict[str, LabelArray]
    stages: dict[int, LabelArray] = field(default_factory=dict)  # by size, if the user has chosen stages

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The selected labels that one size has."""
        if dim == "T" and N0 in self.stages:
            return self.stages[N0]
        return _among(self.labels[dim], self.index.labels_at(N0, dim))

    def pieces(self, system: System, dims: Sequence[str]) -> Iterator[dict[str, LabelArray]]:
        """Labels that tile one system over ("j", *dims) in C order, a few megabytes at a time."""
        labels = {"j": self.couplings[system]}
        for dim in dims:
            labels[dim] = self.labels_at(system.N0, dim)
        if all(len(each) for each in labels.values()):
            yield from _tiles(labels_of(system), labels)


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


def _require_known(index: StudyIndex, variables: Sequence[str]) -> None:
    known = list(index.public_variables)
    if index.manifest.has_j_crit:
        known.append("j_crit")
    for name in variables:
        if name in index.manifest.unstored_variables:
            raise InputError(not_stored(name))
        if name not in known:
            close = difflib.get_close_matches(name, known) or known
            raise InputError(f"the study has no variable {name!r}. Choose from: {', '.join(close)}.")


def _chosen_stages(index: StudyIndex, N0: int, numbers: list[int], with_final: bool) -> LabelArray:
    held = index.labels_at(N0, "T")
    wanted = list(numbers)
    if with_final:
        wanted.append(find_label("T", N0, held, f"stored at N0 = {N0}"))
    return held[np.isin(held, wanted)]


def _chosen_systems(index: StudyIndex, chosen: Mapping[str, Sequence[float]]) -> list[System]:
    systems = list(index.manifest.points)
    for dim, labels in chosen.items():
        if labels:
            found = {find_label(dim, label, index.labels[dim]) for label in labels}
            systems = [system for system in systems if system.labels[dim] in found]
    if not systems:
        raise InputError("no point of the study has these sizes and parameters together. Widen the selection.")
    return systems


def select(
    index: StudyIndex,
    variables: Sequence[str],
    *,
    systems: Mapping[str, Sequence[float]],
    couplings: Sequence[float | str],
    stages: Sequence[int | str],
) -> Selection:
    """Select `variables` at some labels. An empty list selects all. A coupling may be a name, and a stage "final".

    `systems` has the labels of N0 and of the parameters, by dimension.
    """
    _require_known(index, variables)
    points = {system: index.couplings(system) for system in _chosen_systems(index, systems)}
    if couplings:
        points = _at_couplings(index, points, couplings)

    names = [name for name in variables if name != "j_crit"]
    for name in list(names):
        names += index.variables[name].coordinates
    dims = ["T"] if "T" in index.labels else []  # the chosen stages must exist, even if no variable has T
    for name in names:
        dims += index.variables[name].dims

    labels = point_labels(points)
    sizes = sizes_of(points)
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


def _at_couplings(
    index: StudyIndex, points: dict[System, Floats], couplings: Sequence[float | str]
) -> dict[System, Floats]:
    """Those of `points` that lie at one of `couplings`."""
    every = union_of(list(points.values()))
    numbers = [
        find_coupling(j, every, map(index.manifest.named_couplings, points), "in the study")
        for j in couplings
        if not isinstance(j, str)
    ]
    names = [name for name in couplings if isinstance(name, str)]
    named = {system: index.manifest.named_couplings(system) for system in points}
    for name in names:
        if not any(name in of_system for of_system in named.values()):
            raise InputError(f"the study has no point at the coupling {name!r} of these sizes. Give --j as numbers.")
    chosen = {}
    for system, held in points.items():
        by_name = [named[system][name] for name in names if name in named[system]]
        found = held[np.isin(held, numbers + by_name)]
        if len(found):
            chosen[system] = found
    return chosen
