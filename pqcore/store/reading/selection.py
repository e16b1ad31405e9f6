"""A part of a study, chosen by its labels."""

import difflib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pqcore.errors import InputError
from pqcore.physics.lattice import Floats
from pqcore.store.format.manifest import not_stored
from pqcore.store.reading.index import StudyIndex

_PIECE_CELLS = 2**21
_COUPLING_PRECISION = 1e-9


def find_label(name: str, label: Any, labels: Any, where: str = "in the study") -> Any:
    """The one of `labels` within 1e-9 relative of `label`, or InputError with the nearest."""
    distance = np.abs(labels - label)
    if len(labels) and distance.min() <= (_COUPLING_PRECISION * abs(label) + 1e-15 if name == "j" else 0):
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
    labels: dict[str, Any]
    own_labels: dict[tuple[int, str], Any] = field(default_factory=dict)  # where a size has a narrower choice

    def labels_at(self, N0: int, dim: str) -> Any:
        """The selected labels that one size has."""
        if (N0, dim) in self.own_labels:
            return self.own_labels[N0, dim]
        held = self.index.labels_at(N0, dim)
        return self.labels[dim][np.isin(self.labels[dim], held)] if len(held) else self.labels[dim][:0]

    def pieces(self, N0: int, dims: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Labels that tile one size over ("j", *dims) in C order, a few megabytes at a time."""
        labels = {"j": self.couplings[N0]} | {dim: self.labels_at(N0, dim) for dim in dims}
        if all(map(len, labels.values())):
            yield from _tiles({"N0": np.array([N0])}, labels)


def _tiles(fixed: dict[str, Any], free: dict[str, Any]) -> Iterator[dict[str, Any]]:
    dim, *others = free
    rest = {other: free[other] for other in others}
    inner = math.prod(map(len, rest.values()))
    step = max(1, _PIECE_CELLS // inner)
    for first in range(0, len(free[dim]), step):
        part = fixed | {dim: free[dim][first : first + step]}
        yield from _tiles(part, rest) if inner > _PIECE_CELLS else [part | rest]


def select(
    index: StudyIndex,
    variables: Sequence[str],
    sizes: Sequence[int] | None,
    couplings: Sequence[float | str] | None,
    stages: Sequence[int | str] | None,
) -> Selection:
    """None selects every label. A coupling may be a name, and a stage "final"."""
    known = [*index.manifest.public_variables, "j_crit"]
    for name in variables:
        if name in index.manifest.content.get("unstored_variables", ()):
            raise InputError(not_stored(name))
        if name not in known:
            close = difflib.get_close_matches(name, known) or known
            raise InputError(f"the study has no variable {name!r}. Choose from: {', '.join(close)}.")
    sizes = [find_label("N0", N0, index.labels["N0"]) for N0 in sizes or []]
    chosen = {N0: index.couplings(N0) for N0 in sorted(set(sizes or index.labels["N0"].tolist()))}
    if couplings:
        chosen = _at_couplings(index, chosen, couplings)
    names = [name for name in variables if name != "j_crit"]
    names += [coordinate for name in names for coordinate in index.manifest.variables[name].coordinates]
    selection = Selection(index, list(dict.fromkeys(names)), chosen, dict(index.labels))
    dims = [dim for name in selection.variables for dim in index.manifest.variables[name].dims]
    labels = {"N0": np.array(list(chosen)), "j": np.unique(np.concatenate(list(chosen.values())))}
    for dim in dict.fromkeys(["T"] * ("T" in index.labels) + dims):
        held = np.concatenate([selection.labels_at(N0, dim) for N0 in chosen])
        labels[dim] = index.labels[dim][np.isin(index.labels[dim], held)]
    if stages:
        numbers = [find_label("T", T, labels.get("T", np.empty(0))) for T in stages if T != "final"]
        for N0 in chosen:
            held = index.labels_at(N0, "T")
            final = [find_label("T", N0, held, f"stored at N0 = {N0}")] if "final" in stages else []
            selection.own_labels[N0, "T"] = held[np.isin(held, numbers + final)]
        labels["T"] = np.unique(np.concatenate([selection.own_labels[N0, "T"] for N0 in chosen]))
    selection.labels = labels
    return selection


def _at_couplings(index: StudyIndex, sizes: dict[int, Floats], couplings: Sequence[float | str]) -> dict[int, Floats]:
    every = np.unique(np.concatenate(list(sizes.values())))
    numbers = [find_label("j", j, every) for j in couplings if not isinstance(j, str)]
    named = {N0: index.manifest.named_couplings(N0) for N0 in sizes}
    for name in couplings:
        if isinstance(name, str) and not any(name in of_size for of_size in named.values()):
            raise InputError(f"the study has no point at the coupling {name!r} of these sizes. Give --j as numbers.")
    chosen = {
        N0: held[np.isin(held, numbers + [j for name, j in named[N0].items() if name in couplings])]
        for N0, held in sizes.items()
    }
    return {N0: held for N0, held in chosen.items() if len(held)}
