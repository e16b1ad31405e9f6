"""A part of a study, chosen by its labels."""

import difflib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pqcore.errors import InputError
from pqcore.physics.lattice import Floats
from pqcore.store.index import StudyIndex
from pqcore.store.netcdf import as_array

_PIECE_CELLS = 2**21


def _require_labels(name: str, wanted: Sequence[Any], labels: Any) -> None:
    for label in wanted:
        if label not in labels:
            nearest = sorted(labels[np.argsort(np.abs(labels - label))[:3]].tolist())
            raise InputError(
                f"{name} = {label!r} is not in the study. The nearest are {', '.join(map(repr, nearest))}."
            )


@dataclass
class Selection:
    """Some variables at some points. `labels` has every dimension that they use."""

    index: StudyIndex
    variables: list[str]
    couplings: dict[int, Floats]
    labels: dict[str, Any]

    def labels_at(self, N0: int, dim: str) -> Any:
        """The selected labels that one size has."""
        held = [as_array(each.axes[dim]) for each in self.index.layouts_of(N0) if dim in each.axes]
        return self.labels[dim][np.isin(self.labels[dim], np.concatenate(held))] if held else self.labels[dim][:0]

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
    stages: Sequence[int] | None,
) -> Selection:
    """None selects every label. A coupling may be "critical". InputError names the labels nearest a wrong one."""
    known = [*index.manifest.content["public_variables"], "j_crit"]
    for name in variables:
        if name not in known:
            close = difflib.get_close_matches(name, known) or known
            raise InputError(f"the study has no variable {name!r}. Choose from: {', '.join(close)}.")
    _require_labels("N0", sizes or [], index.labels["N0"])
    chosen = {N0: index.couplings(N0) for N0 in sorted(set(sizes or index.labels["N0"].tolist()))}
    if couplings:
        numbers = [j for j in couplings if not isinstance(j, str)]
        _require_labels("j", numbers, np.unique(np.concatenate(list(chosen.values()))))
        critical = {N0: [index.manifest.j_crit[N0]] if "critical" in couplings else [] for N0 in chosen}
        if "critical" in couplings and not any(critical[N0][0] in held for N0, held in chosen.items()):
            raise InputError("the study has no point at the critical coupling of these sizes. Give --j as numbers.")
        chosen = {N0: held[np.isin(held, numbers + critical[N0])] for N0, held in chosen.items()}
        chosen = {N0: held for N0, held in chosen.items() if len(held)}

    selection = Selection(
        index, [name for name in dict.fromkeys(variables) if name != "j_crit"], chosen, dict(index.labels)
    )
    dims = dict.fromkeys(["T", *(dim for name in selection.variables for dim in index.manifest.variables[name].dims)])
    labels = {"N0": np.array(list(chosen)), "j": np.unique(np.concatenate(list(chosen.values())))}
    for dim in dims:
        held = np.concatenate([selection.labels_at(N0, dim) for N0 in chosen])
        labels[dim] = index.labels[dim][np.isin(index.labels[dim], held)]
    if stages:
        _require_labels("T", stages, labels["T"])
        labels["T"] = np.unique(stages)
    selection.labels = labels
    return selection
