"""The labels of a dimension as arrays: finding some among others, and joining those of several tables."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqcore.physics.lattice import Integers
from pqcore.store.format.layout import Labels, Layout

# Whole numbers, floats or words, by the dimension.
LabelArray = NDArray[Any]


def as_array(labels: Labels | LabelArray) -> LabelArray:
    """Labels as an array, quickly also for a long range."""
    if isinstance(labels, range):
        return np.arange(labels.start, labels.stop)
    return np.asarray(labels)


def joined_labels(columns: Iterable[LabelArray]) -> LabelArray:
    """Labels such as "8,4", from the coordinates that hold their parts."""
    rows = zip(*columns, strict=True)
    return np.array([",".join(map(str, row)) for row in rows])


def is_text(labels: LabelArray) -> bool:
    """Whether the labels are words."""
    return labels.dtype.kind == "U"


def is_run(positions: Integers) -> bool:
    """Whether one or more positions ascend in steps of 1."""
    if positions[-1] - positions[0] != len(positions) - 1:
        return False
    return bool((positions[1:] > positions[:-1]).all())  # np.diff would copy a huge row


def as_indexer(positions: Integers) -> slice | Integers:
    """The positions as a slice if they can be one, since a slice is much cheaper to read or write."""
    if len(positions) and is_run(positions):
        return slice(positions[0], positions[-1] + 1)
    return positions


def as_range_if_consecutive(labels: LabelArray) -> Labels | LabelArray:
    """Consecutive whole numbers as a range, in which `matches` needs no search. Other labels stay as they are."""
    is_consecutive = labels.dtype == np.int64 and len(labels) and is_run(labels)
    return range(labels[0], labels[-1] + 1) if is_consecutive else labels


def matches(wanted: LabelArray, held: Labels | LabelArray) -> tuple[Integers, Integers]:
    """For each wanted label that `held` has: its position in `wanted`, and its position in `held`."""
    if isinstance(held, range) and wanted.dtype == np.int64:  # as with M, which can be too long to search
        (found,) = np.nonzero((wanted >= held.start) & (wanted < held.stop))
        return found, wanted[found] - held.start
    held = as_array(held)
    if not len(held):
        return np.arange(0), np.arange(0)
    if len(wanted) == len(held) and np.array_equal(wanted, held):
        every = np.arange(len(held))
        return every, every
    order = held.argsort(kind="stable")
    ranks = held.searchsorted(wanted, sorter=order)
    nearest = order.take(ranks, mode="clip")
    (found,) = (held[nearest] == wanted).nonzero()
    return found, nearest[found]


def union_of(pieces: Sequence[Labels | LabelArray]) -> LabelArray:
    """Every label of `pieces` once. Numbers ascend, and words keep the order in which they first come."""
    if all(isinstance(piece, range) for piece in pieces):
        longest = max(pieces, key=len)
        if all(piece[0] in longest and piece[-1] in longest for piece in pieces):  # as with M, which can be huge
            return as_array(longest)
    joined = np.concatenate([as_array(piece) for piece in pieces])
    if is_text(joined):
        return np.array(list(dict.fromkeys(joined)))
    if joined.dtype.kind == "i" and len(joined):  # np.unique hashes integers, which takes minutes for a huge M
        joined.sort(kind="stable")
        return joined[np.append(True, joined[1:] != joined[:-1])]
    return np.unique(joined)


def labels_by_dim(layouts: Iterable[Layout]) -> dict[str, LabelArray]:
    """For each dimension of `layouts`, the union of its labels."""
    pieces = defaultdict(list)
    for layout in layouts:
        for dim, labels in layout.axes.items():
            pieces[dim].append(labels)
    return {dim: union_of(of_dim) for dim, of_dim in pieces.items()}


def free_name(name: str, taken: Container[object]) -> str:
    """A name of ours that gives way to a parameter or an observable: point becomes point_."""
    while name in taken:
        name += "_"
    return name
