"""Read any selection of a study by its labels, from only the tables that it touches."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pqcore.common.errors import StudyError
from pqcore.model.models import LARGEST_DISTANCE, ZERO_IF_EVEN
from pqcore.model.points import ABSENT, Columns, positions_by_value
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.arrangement import point_dim, points_on_grid
from pqcore.store.files.arrays import point_axes
from pqcore.store.files.open_tables import OpenTables
from pqcore.store.format.completeness import how_to_go_on
from pqcore.store.format.layout import Layout, variables_in
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Holders, Table
from pqcore.store.labels import LabelArray, as_indexer, labels_by_dim, union_of
from pqcore.store.reading.observations import Observations

# Some labels of some dimensions.
Chosen = Mapping[str, ArrayLike]
EVERY_LABEL: Chosen = {}


class StudyIndex:
    """The union of a study's tables. Threads need a `lock`, since the NetCDF library is not safe for them."""

    def __init__(self, manifest: Manifest, lock: AbstractContextManager[object] | None = None) -> None:
        self.manifest = manifest
        # These have the value of each j_crit. `_origins` is where each stands among the manifest's points.
        self.points, self._origins = manifest.points.resolved(manifest.critical_value)
        self.observations = Observations(manifest)
        # As in the manifest, but with what the user's functions have returned.
        returned = self.observations.results | self.observations.coordinates
        self.variables = manifest.variables | returned
        self.public_variables = [*manifest.public_variables, *returned]
        self.point_axes = point_axes(manifest.parameters, is_curie_weiss=manifest.user_model is None)
        self.axes = self.point_axes | self.observations.axes | manifest.axes
        self.requested = self.observations.requested()

        self._lock = lock or nullcontext()
        self._open = OpenTables(manifest.results, confirm=manifest.require_sound)
        self._zero_if_even = [name for name in ZERO_IF_EVEN if name in manifest.variables]
        self._holders: dict[str, Holders] = {}  # by step

    @cached_property
    def point_dim(self) -> str:
        """The name of the dimension that lists its points."""
        further = [name for axis in self.axes.values() for name in axis.further]
        return point_dim({*self.axes, *self.variables, *further})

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
        return {dim: self.points.labels(dim) for dim in self.point_axes} | labels_by_dim(largest_first)

    def variables_at(self, N0: int) -> set[str]:
        """The variables that one size has. A relaxation at a stage above N0, for one, is not among them."""
        return variables_in(self._layouts[N0]).union(self._zero_if_even)

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The labels of a dimension that one size has."""
        held = [layout.axes[dim] for layout in self._layouts[N0] if dim in layout.axes]
        return union_of(held) if held else np.empty(0, dtype=np.int64)

    def dims(self, name: str) -> tuple[str, ...]:
        """All dimensions of a variable, on the grid."""
        return (*self.point_axes, *self.variables[name].dims)

    def _wanted_labels(self, dims: Iterable[str], chosen: Chosen) -> dict[str, LabelArray]:
        return {dim: np.asarray(chosen[dim]) if dim in chosen else self.labels[dim] for dim in dims}

    def read(self, name: str, chosen: Chosen) -> Floats:
        """A variable at the outer product of the `chosen` labels, and at all labels of its other dimensions."""
        return self.read_grid([name], chosen)[name]

    def read_grid(self, names: Sequence[str], chosen: Chosen) -> dict[str, Floats]:
        """Several variables, by name, each as `read` gives it. They are NaN where the study has no point."""
        labels = {dim: np.asarray(chosen[dim] if dim in chosen else self.points.labels(dim)) for dim in self.point_axes}
        shape = [len(of_dim) for of_dim in labels.values()]
        positions, places = points_on_grid(self.points, labels)
        cells = np.ravel_multi_index(tuple(places.values()), shape) if len(positions) else positions
        grids = {}
        for name, values in self._read_into(names, positions, chosen, cells, math.prod(shape)).items():
            grids[name] = values.reshape(*shape, *values.shape[1:])
            for axis, of_dim in enumerate(labels.values()):
                grids[name] = _with_repeats_filled(grids[name], axis, of_dim)
        return grids

    def read_points(self, names: Sequence[str], points: Columns, chosen: Chosen = EVERY_LABEL) -> dict[str, Floats]:
        """Several variables, by name, each over some points and its own dimensions. The points may come in any order.

        A dimension that is not `chosen` has all its labels. A point that the study lacks gets NaN.
        """
        positions = self.points.find(points)
        (known,) = np.nonzero(positions != ABSENT)
        return self._read_into(names, positions[known], chosen, known, len(positions))

    def _read_into(
        self, names: Sequence[str], positions: Integers, chosen: Chosen, targets: Integers, count: int
    ) -> dict[str, Floats]:
        """Each variable as (count, ...). The points at `positions` go to the `targets`, and all else is NaN."""
        self._require_passed(positions)
        wanted: dict[str, LabelArray] = {}
        values = {}
        for name in names:
            wanted |= self._wanted_labels(self.variables[name].dims, chosen)
            values[name] = np.full([count, *(len(wanted[dim]) for dim in self.variables[name].dims)], np.nan)
        for step in dict.fromkeys(self._step_of[name] for name in names):
            for table, held in self._holders_of(step).of(self._origins[positions]).items():
                in_table = self.observations.layout_of(table).variables
                into = {name: values[name] for name in in_table if name in values and values[name].size}
                if into:
                    self._copy(table, positions[held], wanted, into, targets[held])
                if table.model.is_even:  # its tables leave out what symmetry makes 0
                    for name in values.keys() & self._zero_if_even:
                        self._require_computed(table, positions[held])
                        values[name][targets[held]] = 0.0
        if self.manifest.may_hold_lower_bounds:
            self._drop_lower_bounds(values, positions, targets)
        return values

    def _has_rq_at_every_stage(self, positions: Integers) -> NDArray[np.bool_]:
        """Whether the tables show that, at each of some points."""
        of_rq = [name for name in ("rq_distance", "rq_gap", "log_rq_gap") if name in self.public_variables]
        is_shown = np.zeros(len(positions), dtype=bool)
        for N0, of_size in positions_by_value(self.points["N0"][positions]):
            if of_rq and len(self.labels_at(N0, "T")) >= N0:
                points = self.points.take(positions[of_size]).columns
                by_stage = self.read_points([of_rq[0]], points, {"T": np.arange(1, N0 + 1)})[of_rq[0]]
                is_shown[of_size] = ~np.isnan(by_stage).any(axis=1)
        return is_shown

    def _drop_lower_bounds(self, values: dict[str, Floats], positions: Integers, targets: Integers) -> None:
        """Put NaN where the largest distance may be one, also in observables that use it."""
        names = values.keys() & {LARGEST_DISTANCE}
        if any(LARGEST_DISTANCE in text for text in self.manifest.code.values()):
            names |= values.keys() & self.observations.results
        for name in names:
            doubtful = targets[~self._has_rq_at_every_stage(positions)]
            if not np.isnan(values[name][doubtful]).all():
                values[name][doubtful] = np.nan
                warnings.warn(
                    f"{name} is NaN where a table may hold a lower bound as {LARGEST_DISTANCE}. "
                    "Run the study once, and it has its value wherever there is one.",
                    stacklevel=1,
                )

    @cached_property
    def _step_of(self) -> dict[str, str]:
        """The step whose tables hold each variable."""
        steps = dict.fromkeys(self._zero_if_even, "pq")
        for layout in (*self.manifest.layouts.values(), *self.requested):
            steps |= dict.fromkeys(layout.variables, layout.step)
        return steps

    def _holders_of(self, step: str) -> Holders:
        if step not in self._holders:
            tables = [table for table in self.manifest.tables if table.step == step]
            self._holders[step] = Holders(self.manifest.points, tables)
        return self._holders[step]

    def _without_dropped_stages(self, N0: int, wanted: dict[str, LabelArray]) -> dict[str, LabelArray]:
        """A table may still hold a stage that the study has dropped. That gets a label which no table has."""
        if "T" not in wanted:
            return wanted
        stages = self.labels_at(N0, "T")
        if np.array_equal(wanted["T"], stages):
            return wanted
        return wanted | {"T": np.where(np.isin(wanted["T"], stages), wanted["T"], -1)}

    def _require_passed(self, positions: Integers) -> None:
        if self.manifest.is_failed is None:
            return
        failed = positions[self.manifest.is_failed[self._origins[positions]]]
        if len(failed):
            point = self.points.point(int(failed.min()))
            raise StudyError(f"the point {point} has failed a check. {how_to_go_on(self.manifest.results)}")

    def _require_computed(self, table: Table, positions: Integers) -> None:
        """If a table is not there, name the first of its points that was asked for."""
        path = self.manifest.results / table.path
        if not path.exists():
            point = self.points.point(int(positions.min()))
            raise StudyError(
                f"the point {point} is missing or not computed yet: there is no {path}. "
                f"{how_to_go_on(self.manifest.results)}"
            ) from None

    def _copy(
        self,
        table: Table,
        positions: Integers,
        wanted: dict[str, LabelArray],
        into: dict[str, Floats],
        targets: Integers,
    ) -> None:
        """Copy what a table has of some points and of the `wanted` labels, to the `targets` of each array."""
        wanted = self._without_dropped_stages(table.N0, wanted)
        with self._lock:
            try:
                opened = self._open.get(table, self.observations.layout_of(table))
            except StudyError:
                self._require_computed(table, positions)
                raise
            in_file = opened.points.find(self.points.take(positions).columns)
            for name, array in into.items():
                if found := opened.read(name, in_file, self.variables[name].dims, wanted):
                    values, places = found
                    array[_outer_indexer([targets, *places.values()])] = values

    def close(self) -> None:
        """Let go of the open tables."""
        with self._lock:
            self._open.close()

    def __deepcopy__(self, memo: object) -> "StudyIndex":
        return self  # it never changes, and xarray copies a Dataset's encoding deeply


def _outer_indexer(positions: Sequence[Integers]) -> tuple[slice | Integers, ...]:
    """The outer product of some positions along each axis. NumPy is much quicker with slices, where those will do."""
    indexers = tuple(map(as_indexer, positions))
    return indexers if sum(not isinstance(each, slice) for each in indexers) <= 1 else np.ix_(*positions)


def _with_repeats_filled(grid: Floats, axis: int, labels: LabelArray) -> Floats:
    """A label that was asked for twice has its values at its first place alone. This copies them to the others."""
    if (labels[1:] > labels[:-1]).all():
        return grid
    _, first_places, of_label = np.unique(labels, return_index=True, return_inverse=True)
    return grid if len(first_places) == len(labels) else grid.take(first_places[of_label], axis)
