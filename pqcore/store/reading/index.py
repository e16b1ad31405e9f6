"""Read any selection of a study by its labels, from only the tables that it touches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pqcore.common.errors import StudyError
from pqcore.model.critical_keys import critical_keys
from pqcore.model.models import ZERO_IF_EVEN
from pqcore.model.points import System
from pqcore.physics.lattice import Floats
from pqcore.store.files.arrays import point_axes
from pqcore.store.files.open_tables import OpenTable, OpenTables
from pqcore.store.format.completeness import FINISH_OR_READ_A_PART
from pqcore.store.format.layout import Layout, variables_in
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Table
from pqcore.store.labels import LabelArray, as_indexer, labels_by_dim, union_of
from pqcore.store.reading.observations import Observations

# Some labels of some dimensions.
Chosen = Mapping[str, ArrayLike]


_FEW_LAYOUTS = 30


def point_labels(couplings: Mapping[System, Floats]) -> dict[str, LabelArray]:
    """The ascending labels of the parameters, N0 and j, given the couplings of some systems."""
    by_dim = defaultdict(set)
    for system in couplings:
        for dim, label in system.labels.items():
            by_dim[dim].add(label)
    labels = {dim: np.array(sorted(of_dim)) for dim, of_dim in by_dim.items()}
    return labels | {"j": union_of(list(couplings.values()))}


def labels_of(system: System) -> dict[str, LabelArray]:
    """The choice of one system, for `read`."""
    return {dim: np.array([label]) for dim, label in system.labels.items()}


class StudyIndex:
    """The union of a study's tables. Threads need a `lock`, since the NetCDF library is not safe for them."""

    def __init__(self, manifest: Manifest, lock: AbstractContextManager[object] | None = None) -> None:
        self.manifest = manifest
        self.observations = Observations(manifest)
        # As in the manifest, but with what the user's functions have returned.
        returned = self.observations.results | self.observations.coordinates
        self.variables = manifest.variables | returned
        self.public_variables = [*manifest.public_variables, *returned]
        self.point_axes = point_axes(manifest.parameters, is_curie_weiss=manifest.user_model is None)
        self.axes = self.point_axes | self.observations.axes | manifest.axes
        self.requested = self.observations.requested()

        self._lock = lock or nullcontext()
        self._open = OpenTables(manifest.results, confirm=manifest.require_as_first_seen)
        self._couplings = {system: np.array(manifest.couplings(system)) for system in manifest.points}
        self._zero_if_even = [name for name in ZERO_IF_EVEN if name in manifest.variables]
        self._labels_at: dict[tuple[int, str], LabelArray] = {}
        self._tables: dict[System, list[Table]] = defaultdict(list)
        for table in manifest.tables:
            self._tables[manifest.system_of(table)].append(table)

    @cached_property
    def _layouts(self) -> dict[int, list[Layout]]:
        by_size = defaultdict(list)
        for layout in self.requested:
            by_size[layout.N0].append(layout)
        return by_size

    @cached_property
    def point_labels(self) -> dict[str, LabelArray]:
        """The labels of the parameters, N0 and j alone. Those of M take much memory at a huge size."""
        return point_labels(self._couplings)

    @cached_property
    def labels(self) -> dict[str, LabelArray]:
        """The labels of each dimension: ascending, except origins and other words, which keep their order."""
        # The largest size comes first because it has every origin.
        largest_first = sorted(self.requested, key=lambda layout: -layout.N0)
        return self.point_labels | labels_by_dim(largest_first)

    def place_of(self, system: System) -> tuple[int, ...]:
        """The position of a system along each dimension before j."""
        return tuple(int(self.point_labels[dim].searchsorted(label)) for dim, label in system.labels.items())

    def couplings(self, system: System) -> Floats:
        """The ascending j of one system."""
        return self._couplings[system]

    @property
    def point_count(self) -> int:
        """The number of points. A typed j that equals j_crit is the same point."""
        return sum(map(len, self._couplings.values()))

    def variables_at(self, N0: int) -> set[str]:
        """The variables that one size has. A relaxation at a stage above N0, for one, is not among them."""
        return variables_in(self._layouts[N0]).union(self._zero_if_even)

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The labels of a dimension that one size has."""
        if (N0, dim) in self._labels_at:
            return self._labels_at[N0, dim]
        held = [layout.axes[dim] for layout in self._layouts[N0] if dim in layout.axes]
        labels = union_of(held) if held else np.empty(0, dtype=np.int64)
        if len(held) > _FEW_LAYOUTS:  # with many values of a parameter, each read would join them all again
            self._labels_at[N0, dim] = labels
        return labels

    def dims(self, name: str) -> tuple[str, ...]:
        """All dimensions of a variable."""
        return (*self.point_axes, *self.variables[name].dims)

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
        for place, system in self._systems_in(wanted):
            of_system = self._without_dropped_labels(system, wanted)
            keys = self._keys_of(system, of_system["j"])
            for table in self._tables[system]:
                if keys.isdisjoint(table.keys):
                    continue
                if table.step == "pq" and values.keys() & self._zero_if_even:  # a missing point has no 0 either
                    self._require_computed(table, of_system["j"])
                for name in self.observations.layout_of(table).variables:
                    if name in values and values[name].size:
                        self._copy(table, name, of_system, into=values[name][place])
            if system.is_papers_model(self.manifest.user_model):  # whose tables leave out what symmetry makes 0
                for name in values.keys() & self._zero_if_even:
                    values[name][place][of_system["j"] >= 0] = 0.0
        return values

    def read_system(self, names: Sequence[str], system: System, chosen: Chosen) -> dict[str, Floats]:
        """Several variables of one system, each over j and its own dimensions."""
        first = (0,) * len(system.labels)
        found = self.read_several(names, {**chosen, **labels_of(system)})
        return {name: values[first] for name, values in found.items()}

    def _systems_in(self, wanted: dict[str, LabelArray]) -> Iterator[tuple[tuple[int, ...], System]]:
        """Each system of the study among the `wanted` labels, with its place there."""
        names = self.manifest.parameters
        numbered = [list(enumerate(wanted[dim].tolist())) for dim in (*names, "N0")]
        for combination in product(*numbered):
            place, (*values, N0) = zip(*combination, strict=True)
            system = System(N0, tuple(zip(names, values, strict=True)))
            if system in self._couplings:
                yield place, system

    def _without_dropped_labels(self, system: System, wanted: dict[str, LabelArray]) -> dict[str, LabelArray]:
        """A table may still hold a coupling or a stage that the study has dropped. Those get labels that none has."""
        masked = dict(wanted)
        masked["j"] = np.where(np.isin(wanted["j"], self._couplings[system]), wanted["j"], np.nan)
        if "T" in wanted:
            stages = self.labels_at(system.N0, "T")
            if not np.array_equal(wanted["T"], stages):
                masked["T"] = np.where(np.isin(wanted["T"], stages), wanted["T"], -1)
        return masked

    def _keys_of(self, system: System, couplings: Floats) -> set[str]:
        keys = {repr(j) for j in couplings[~np.isnan(couplings)].tolist()}
        for key in critical_keys(self.manifest.points[system]):
            if self.manifest.coupling(system.N0, key) in couplings:
                keys.add(key)
        return keys

    def _require_same_j_crit(self, table: Table, opened: OpenTable) -> None:
        in_study = critical_keys(self.manifest.points[self.manifest.system_of(table)])
        for key in critical_keys(table.keys):
            if key in in_study and self.manifest.coupling(table.N0, key) not in opened.couplings:
                path = self.manifest.results / table.path
                raise StudyError(f"{path} holds another j_crit than study.json. Move it away, then run `pqcore run`.")

    def _require_computed(self, table: Table, couplings: Floats) -> None:
        """If a table is not there, name the first of its points that was asked for."""
        path = self.manifest.results / table.path
        if path.exists():
            return
        system = self.manifest.system_of(table)
        asked = self._keys_of(system, couplings).intersection(table.keys)
        point = system.at(min(self.manifest.coupling(system.N0, key) for key in asked))
        raise StudyError(
            f"the point {point} is missing or not computed yet: there is no {path}. {FINISH_OR_READ_A_PART}"
        ) from None

    def _copy(self, table: Table, name: str, wanted: dict[str, LabelArray], into: Floats) -> None:
        """Copy what a table has of the `wanted` labels to their places in `into`, which is (j, ...)."""
        dims = ("j", *self.variables[name].dims)
        with self._lock:
            try:
                opened = self._open.get(table, self.observations.layout_of(table))
            except StudyError:
                self._require_computed(table, wanted["j"])
                raise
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
