"""Read any selection of a study by its labels, from only the tables that it touches."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pqcore.config.points import critical_keys
from pqcore.errors import StudyError
from pqcore.physics.lattice import Floats
from pqcore.store.files.arrays import POINT_AXES
from pqcore.store.files.open_tables import OpenTable, OpenTables
from pqcore.store.format.layout import Layout, variables_in
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Table
from pqcore.store.labels import LabelArray, as_indexer, labels_by_dim, union_of
from pqcore.store.reading.observations import Observations

# Some labels of some dimensions.
Chosen = Mapping[str, ArrayLike]


class StudyIndex:
    """The union of a study's tables. Threads need a `lock`, since the NetCDF library is not safe for them."""

    def __init__(
        self,
        manifest: Manifest,
        lock: AbstractContextManager[object] | None = None,
        observations: Observations | None = None,
    ) -> None:
        self.manifest = manifest
        self.observations = observations or Observations(manifest)
        # As in the manifest, but with what the user's functions have returned.
        returned = self.observations.results | self.observations.coordinates
        self.variables = manifest.variables | returned
        self.public_variables = [*manifest.public_variables, *returned]
        self.axes = POINT_AXES | self.observations.axes | manifest.axes
        self.requested = self.observations.requested()

        self._lock = lock or nullcontext()
        self._open = OpenTables(manifest.results)
        self._couplings = {N0: np.array(manifest.couplings(N0)) for N0 in manifest.points}
        self._tables: dict[int, list[Table]] = defaultdict(list)
        for table in manifest.tables:
            self._tables[table.N0].append(table)

    @cached_property
    def _layouts(self) -> dict[int, list[Layout]]:
        by_size = defaultdict(list)
        for layout in self.requested:
            by_size[layout.N0].append(layout)
        return by_size

    @cached_property
    def labels(self) -> dict[str, LabelArray]:
        """The labels of each dimension: ascending, except origins and other words, which keep their order."""
        # The largest size comes first because it has every origin.
        largest_first = sorted(self.requested, key=lambda layout: -layout.N0)
        sizes = np.array(sorted(self._couplings))
        return {"N0": sizes, "j": union_of(list(self._couplings.values())), **labels_by_dim(largest_first)}

    def couplings(self, N0: int) -> Floats:
        """The ascending j of one size."""
        return self._couplings[N0]

    def layouts_of(self, N0: int) -> list[Layout]:
        """The layouts of one size."""
        return self._layouts[N0]

    def variables_at(self, N0: int) -> set[str]:
        """The variables that one size has. A relaxation at a stage above N0, for one, is not among them."""
        return variables_in(self._layouts[N0])

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The labels of a dimension that one size has."""
        held = [layout.axes[dim] for layout in self._layouts[N0] if dim in layout.axes]
        return union_of(held) if held else np.empty(0, dtype=np.int64)

    def dims(self, name: str) -> tuple[str, ...]:
        """All dimensions of a variable."""
        return ("N0", "j", *self.variables[name].dims)

    def read(self, name: str, chosen: Chosen) -> Floats:
        """A variable at the outer product of the `chosen` labels, and at all labels of its other dimensions."""
        return self.read_several([name], chosen)[name]

    def _wanted_labels(self, dims: Iterable[str], chosen: Chosen) -> dict[str, LabelArray]:
        return {dim: np.asarray(chosen[dim]) if dim in chosen else self.labels[dim] for dim in dims}

    def read_several(self, names: Sequence[str], chosen: Chosen) -> dict[str, Floats]:
        """Several variables, by name, each as `read` gives it."""
        wanted: dict[str, LabelArray] = {}
        values = {}
        for name in names:
            wanted |= self._wanted_labels(self.dims(name), chosen)
            values[name] = np.full([len(wanted[dim]) for dim in self.dims(name)], np.nan)
        for row, N0 in enumerate(wanted["N0"].tolist()):
            of_size = self._without_dropped_labels(N0, wanted)
            keys = self._keys_of(N0, of_size["j"])
            for table in self._tables[N0]:
                if keys.isdisjoint(table.keys):
                    continue
                for name in self.observations.layout_of(table).variables:
                    if name in values and values[name].size:
                        self._copy(table, name, of_size, into=values[name][row])
        return values

    def _without_dropped_labels(self, N0: int, wanted: dict[str, LabelArray]) -> dict[str, LabelArray]:
        """A table may still hold a coupling or a stage that this size has dropped. Those get labels that none has."""
        masked = dict(wanted)
        masked["j"] = np.where(np.isin(wanted["j"], self._couplings[N0]), wanted["j"], np.nan)
        if "T" in wanted:
            stages = self.labels_at(N0, "T")
            if not np.array_equal(wanted["T"], stages):
                masked["T"] = np.where(np.isin(wanted["T"], stages), wanted["T"], -1)
        return masked

    def _keys_of(self, N0: int, couplings: Floats) -> set[str]:
        keys = {repr(j) for j in couplings[~np.isnan(couplings)].tolist()}
        for key in critical_keys(self.manifest.points[N0]):
            if self.manifest.coupling(N0, key) in couplings:
                keys.add(key)
        return keys

    def _require_same_j_crit(self, table: Table, opened: OpenTable) -> None:
        in_study = critical_keys(self.manifest.points[table.N0])
        for key in critical_keys(table.keys):
            if key in in_study and self.manifest.coupling(table.N0, key) not in opened.couplings:
                path = self.manifest.results / table.path
                raise StudyError(f"{path} holds another j_crit than study.json. Move it away, then run `pqcore run`.")

    def _copy(self, table: Table, name: str, wanted: dict[str, LabelArray], into: Floats) -> None:
        """Copy what a table has of the `wanted` labels to their places in `into`, which is (j, ...)."""
        dims = self.dims(name)[1:]
        with self._lock:
            opened = self._open.get(table, self.observations.layout_of(table))
            self._require_same_j_crit(table, opened)
            found = opened.read(name, dims, wanted)
        if found is None:
            return
        values, places = found
        indexers = tuple(as_indexer(places[dim]) for dim in dims)
        if all(isinstance(indexer, slice) for indexer in indexers):
            into[indexers] = values
        else:
            into[np.ix_(*places.values())] = values

    def close(self) -> None:
        """Let go of the open tables."""
        with self._lock:
            self._open.close()

    def __deepcopy__(self, memo: object) -> "StudyIndex":
        return self  # it never changes, and xarray copies a Dataset's encoding deeply
