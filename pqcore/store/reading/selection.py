"""A part of a study, chosen by its labels."""

import difflib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pqcore.errors import InputError
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import Label
from pqcore.store.format.manifest import not_stored
from pqcore.store.labels import LabelArray, union_of
from pqcore.store.reading.index import StudyIndex

_PIECE_CELLS = 2**21
_COUPLING_PRECISION = 1e-9


def find_label(name: str, label: float, labels: LabelArray, where: str = "in the study") -> Label:
    """The one of `labels` that equals `label`, for j within 1e-9 relative. InputError names the nearest."""
    distance = np.abs(labels - label)
    allowed = _COUPLING_PRECISION * abs(label) + 1e-15 if name == "j" else 0
    if len(labels) and distance.min() <= allowed:
        return labels[distance.argmin()].item()
    nearest = sorted(labels[np.argsort(distance)[:3]].tolist())
    advice = f"The nearest are {', '.join(map(repr, nearest))}." if nearest else f"It has no {name}."
    raise InputError(f"{name} = {label!r} is not {where}. {advice}")


@dataclass
class Selection:
    """Some variables at some points. `labels` has every dimension that they use."""

    index: StudyIndex
    variables: list[str]
    couplings: dict[int, Floats]
    labels: dict[str, LabelArray]
    stages: dict[int, LabelArray] = field(default_factory=dict)  # by size, if the user has chosen stages

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The selected labels that one size has."""
        if dim == "T" and N0 in self.stages:
            return self.stages[N0]
        return _among(self.labels[dim], self.index.labels_at(N0, dim))

    def pieces(self, N0: int, dims: Sequence[str]) -> Iterator[dict[str, LabelArray]]:
        """Labels that tile one size over ("j", *dims) in C order, a few megabytes at a time."""
        labels = {"j": self.couplings[N0]}
        for dim in dims:
            labels[dim] = self.labels_at(N0, dim)
        if all(len(each) for each in labels.values()):
            yield from _tiles({"N0": np.array([N0])}, labels)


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
    known = [*index.public_variables, "j_crit"]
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


def select(
    index: StudyIndex,
    variables: Sequence[str],
    *,
    sizes: Sequence[int],
    couplings: Sequence[float | str],
    stages: Sequence[int | str],
) -> Selection:
    """Select `variables` at some labels. An empty list selects all. A coupling may be a name, and a stage "final"."""
    _require_known(index, variables)
    sizes = [find_label("N0", N0, index.labels["N0"]) for N0 in sizes] or index.labels["N0"].tolist()
    points = {N0: index.couplings(N0) for N0 in sorted(set(sizes))}
    if couplings:
        points = _at_couplings(index, points, couplings)

    names = [name for name in variables if name != "j_crit"]
    for name in list(names):
        names += index.variables[name].coordinates
    dims = ["T"] if "T" in index.labels else []  # the chosen stages must exist, even if no variable has T
    for name in names:
        dims += index.variables[name].dims

    labels = {"N0": np.array(list(points)), "j": union_of(list(points.values()))}
    for dim in dict.fromkeys(dims):
        held = [_among(index.labels[dim], index.labels_at(N0, dim)) for N0 in points]
        labels[dim] = _among(index.labels[dim], np.concatenate(held))
    selection = Selection(index, list(dict.fromkeys(names)), points, labels)
    if stages:
        stored = labels.get("T", np.empty(0))
        numbers = [find_label("T", T, stored) for T in stages if isinstance(T, int)]
        for N0 in points:
            selection.stages[N0] = _chosen_stages(index, N0, numbers, with_final="final" in stages)
        labels["T"] = union_of(list(selection.stages.values()))
    return selection


def _at_couplings(index: StudyIndex, points: dict[int, Floats], couplings: Sequence[float | str]) -> dict[int, Floats]:
    """Those of `points` that lie at one of `couplings`."""
    every = union_of(list(points.values()))
    numbers = [find_label("j", j, every) for j in couplings if not isinstance(j, str)]
    names = [name for name in couplings if isinstance(name, str)]
    named = {N0: index.manifest.named_couplings(N0) for N0 in points}
    for name in names:
        if not any(name in of_size for of_size in named.values()):
            raise InputError(f"the study has no point at the coupling {name!r} of these sizes. Give --j as numbers.")
    chosen = {}
    for N0, held in points.items():
        by_name = [named[N0][name] for name in names if name in named[N0]]
        found = held[np.isin(held, numbers + by_name)]
        if len(found):
            chosen[N0] = found
    return chosen
