"""Read any selection of a study by its labels, from only the tables that it touches."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.config.points import critical_keys
from pqcore.errors import StudyError
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.batches import Batch
from pqcore.store.layout import Labels, Layout
from pqcore.store.manifest import Manifest
from pqcore.store.netcdf import POINT_AXES, as_array, open_file, read_labels, unreadable

_SMALL_BOX_CELLS = 2**20


def _matches(wanted: Any, held: Any) -> tuple[Integers, Integers]:
    """The positions in `wanted` of the labels that `held` has, and their positions there."""
    if len(wanted) == len(held) and np.array_equal(wanted, held):
        return np.arange(len(held)), np.arange(len(held))
    order = np.argsort(held, kind="stable")
    nearest = order[np.minimum(np.searchsorted(held, wanted, sorter=order), len(held) - 1)]
    found = np.flatnonzero(held[nearest] == wanted)
    return found, nearest[found]


def _is_run(positions: Integers) -> bool:
    return bool(np.all(np.diff(positions) == 1))


def _read_outer(variable: Any, positions: list[Integers]) -> Floats:
    """variable[np.ix_(*positions)], read as a box wherever that wastes little."""
    spans = [int(each.max() - each.min()) + 1 for each in positions]
    small = math.prod(spans) <= _SMALL_BOX_CELLS
    keys: list[Any] = []
    within = []
    for each, span in zip(positions, spans, strict=True):
        if small or span <= 2 * len(each):
            keys.append(slice(each.min(), each.max() + 1))
            within.append(each - each.min())
        else:
            distinct, inverse = np.unique(each, return_inverse=True)
            keys.append(distinct)
            within.append(inverse)
    values = variable[tuple(keys)]
    for axis, each in enumerate(within):
        if not _is_run(each):
            values = values.take(each, axis)
    return values


class StudyIndex:
    """The union of a study's tables. Threads need a `lock`, since the NetCDF library is not safe for them."""

    def __init__(self, manifest: Manifest, lock: AbstractContextManager[Any] | None = None) -> None:
        self.manifest, self._lock = manifest, lock or nullcontext()
        self.axes = POINT_AXES | manifest.axes
        self._tables: dict[int, list[Batch]] = defaultdict(list)
        for table in manifest.tables:
            self._tables[table.N0].append(table)
        self._layouts: dict[int, list[Layout]] = defaultdict(list)
        for layout in manifest.requested:
            self._layouts[layout.N0].append(layout)
        self._couplings = {N0: np.array(manifest.couplings(N0)) for N0 in manifest.points}

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The labels of each dimension: ascending, except origins, which keep the config's order."""
        parts: dict[str, list[Labels]] = defaultdict(list)
        # The largest size comes first because it has every origin.
        for layout in sorted(self.manifest.requested, key=lambda layout: -layout.N0):
            for name, labels in layout.axes.items():
                if not (parts[name] and _contains(parts[name][0], labels)):
                    parts[name].append(labels)
        merged = {
            "N0": np.array(sorted(self._couplings)),
            "j": np.unique(np.concatenate([*self._couplings.values()])),
        }
        for name, pieces in parts.items():
            joined = np.concatenate([as_array(piece) for piece in pieces])
            merged[name] = np.array(list(dict.fromkeys(joined))) if self.axes[name].parts else np.unique(joined)
        return merged

    def couplings(self, N0: int) -> Floats:
        """The ascending j of one size."""
        return self._couplings[N0]

    def layouts_of(self, N0: int) -> list[Layout]:
        """The layouts of one size."""
        return self._layouts[N0]

    def labels_at(self, N0: int, dim: str) -> Any:
        """The labels of a dimension that one size has."""
        held = [as_array(layout.axes[dim]) for layout in self._layouts[N0] if dim in layout.axes]
        if self.axes[dim].parts and held:
            return np.array(list(dict.fromkeys(np.concatenate(held))))
        return max(held, key=len, default=np.empty(0, dtype=np.int64))

    def dims(self, name: str) -> tuple[str, ...]:
        """All dimensions of a variable."""
        return ("N0", "j", *self.manifest.variables[name].dims)

    def read(self, name: str, chosen: Mapping[str, Any]) -> Floats:
        """A variable at the outer product of the `chosen` labels, and at all labels of its other dimensions."""
        return self.read_several([name], chosen)[name]

    def read_several(self, names: Sequence[str], chosen: Mapping[str, Any]) -> dict[str, Floats]:
        """Like `read`, opening each table once for all the variables."""
        dims = {dim for name in names for dim in self.dims(name)}
        wanted = {dim: np.asarray(chosen[dim]) if dim in chosen else self.labels[dim] for dim in dims}
        values = {name: np.full([len(wanted[dim]) for dim in self.dims(name)], np.nan) for name in names}
        for row, N0 in enumerate(wanted["N0"].tolist()):
            # A table may still hold a coupling that this size has dropped.
            couplings = np.where(np.isin(wanted["j"], self._couplings[N0]), wanted["j"], np.nan)
            keys = {repr(j) for j in couplings[couplings == couplings].tolist()}
            keys.update(
                key for key in critical_keys(self.manifest.points[N0]) if self.manifest.coupling(N0, key) in couplings
            )
            own = {"j": couplings}
            if "T" in wanted:  # likewise a stage
                own["T"] = np.where(np.isin(wanted["T"], self.labels_at(N0, "T")), wanted["T"], -1)
            for table in self._tables[N0]:
                held = self.manifest.layouts[table.layout].variables
                into = {name: values[name][row] for name in names if name in held and values[name].size}
                if into and not keys.isdisjoint(table.keys):
                    self._copy(table, wanted | own, into)
        return values

    def _copy(self, table: Batch, wanted: dict[str, Any], into: dict[str, Floats]) -> None:
        path = self.manifest.results / table.path
        with self._lock, open_file(path) as file:
            dims = {dim for name in into for dim in self.dims(name)[1:]}
            # The layout knows the long axes, which are slow to read.
            known = self.manifest.layouts[table.layout].axes_for(table.items)
            held = {
                dim: as_array(known[dim]) if dim in known else read_labels(file, dim, self.axes[dim]) for dim in dims
            }
            named = set(critical_keys(table.keys)).intersection(critical_keys(self.manifest.points[table.N0]))
            if any(self.manifest.coupling(table.N0, key) not in held["j"] for key in named):
                raise StudyError(f"{path} holds another j_crit than study.json. Run `pqcore run` to index it again.")
            matches = {dim: _matches(wanted[dim], held[dim]) for dim in dims}
            for name, values in into.items():
                targets, sources = zip(*(matches[dim] for dim in self.dims(name)[1:]), strict=True)
                if not all(map(len, targets)):
                    continue
                try:
                    block = _read_outer(file[name], [np.zeros(1, dtype=np.int64), *sources])[0]
                except RuntimeError as error:
                    raise unreadable(path, str(error)) from None
                if all(map(_is_run, targets)):
                    values[tuple(slice(each[0], each[-1] + 1) for each in targets)] = block
                else:
                    values[np.ix_(*targets)] = block


def _contains(outer: Any, inner: Any) -> bool:
    return isinstance(outer, range) and inner[0] in outer and inner[-1] in outer
