"""Read any selection of a study by its labels, from only the tables that it touches."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.config.points import critical_keys
from pqcore.errors import StudyError
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.files.netcdf import POINT_AXES, as_array
from pqcore.store.files.open_tables import OpenTables, is_run
from pqcore.store.format.layout import Labels, Layout
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Table


def matches(wanted: Any, held: Any) -> tuple[Integers, Integers]:
    """The positions in `wanted` of the labels that `held` has, and their positions there."""
    if len(wanted) == len(held) and np.array_equal(wanted, held):
        return np.arange(len(held)), np.arange(len(held))
    order = np.argsort(held, kind="stable")
    nearest = order[np.minimum(np.searchsorted(held, wanted, sorter=order), len(held) - 1)]
    found = np.flatnonzero(held[nearest] == wanted)
    return found, nearest[found]


class StudyIndex:
    """The union of a study's tables. Threads need a `lock`, since the NetCDF library is not safe for them."""

    def __init__(self, manifest: Manifest, lock: AbstractContextManager[Any] | None = None) -> None:
        self.manifest, self._lock = manifest, lock or nullcontext()
        self._open = OpenTables(manifest.results)
        self.axes = POINT_AXES | manifest.axes
        self._tables: dict[int, list[Table]] = defaultdict(list)
        for table in manifest.tables:
            self._tables[table.N0].append(table)
        self._layouts: dict[int, list[Layout]] = defaultdict(list)
        for layout in manifest.requested:
            self._layouts[layout.N0].append(layout)
        self._couplings = {N0: np.array(manifest.couplings(N0)) for N0 in manifest.points}

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The labels of each dimension: ascending, except origins and other text, which keep their order."""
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
            merged[name] = union_of(list(map(as_array, pieces)))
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
        if not held or all(np.array_equal(each, held[0]) for each in held[1:]):
            return held[0] if held else np.empty(0, dtype=np.int64)
        return union_of(held)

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
            if "T" in wanted and not np.array_equal(wanted["T"], stages := self.labels_at(N0, "T")):  # likewise a stage
                own["T"] = np.where(np.isin(wanted["T"], stages), wanted["T"], -1)
            for table in self._tables[N0]:
                held = self.manifest.layout_of(table).variables
                into = {name: values[name][row] for name in names if name in held and values[name].size}
                if into and not keys.isdisjoint(table.keys):
                    self._copy(table, wanted | own, into)
        return values

    def _copy(self, table: Table, wanted: dict[str, Any], into: dict[str, Floats]) -> None:
        known = self.manifest.layout_of(table).axes_for(table.items)
        with self._lock:
            opened = self._open[table.path]
            named = set(critical_keys(table.keys)).intersection(critical_keys(self.manifest.points[table.N0]))
            if any(self.manifest.coupling(table.N0, key) not in opened.couplings for key in named):
                path = self.manifest.results / table.path
                raise StudyError(f"{path} holds another j_crit than study.json. Move it away, then run `pqcore run`.")
            dims = {dim for name in into for dim in self.dims(name)[1:]}
            matched = {
                dim: matches(wanted[dim], opened.couplings if dim == "j" else as_array(known[dim])) for dim in dims
            }
            for name, values in into.items():
                targets, sources = zip(*(matched[dim] for dim in self.dims(name)[1:]), strict=True)
                if not all(map(len, targets)):
                    continue
                if all(map(is_run, targets)):
                    values[tuple(slice(each[0], each[-1] + 1) for each in targets)] = opened.read(name, sources)
                else:
                    values[np.ix_(*targets)] = opened.read(name, sources)

    def close(self) -> None:
        """Let go of the open tables."""
        with self._lock:
            self._open.close()

    def __deepcopy__(self, memo: object) -> "StudyIndex":
        return self  # it never changes, and xarray copies a Dataset's encoding deeply


def union_of(pieces: list[Any]) -> Any:
    """Numbers ascending, and text in its order."""
    joined = np.concatenate(pieces)
    if joined.dtype.kind == "i" and len(joined):  # np.unique hashes integers, which takes minutes for a huge M
        joined.sort(kind="stable")
        return joined[np.append(True, joined[1:] != joined[:-1])]
    return np.array(list(dict.fromkeys(joined))) if joined.dtype.kind == "U" else np.unique(joined)


def _contains(outer: Any, inner: Any) -> bool:
    return isinstance(outer, range) and isinstance(inner, range) and inner[0] in outer and inner[-1] in outer
