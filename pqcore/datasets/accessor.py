"""study.pq: a study's points without the NaN that pads their union. It follows any selection made before it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from tqdm import tqdm

from pqcore.common.errors import InputError
from pqcore.common.phrases import abridged
from pqcore.common.progress import progress_stream
from pqcore.config.values import coupling_or_name
from pqcore.drawing.view import StudyView
from pqcore.engine.step import is_thinned
from pqcore.model.points import Columns, Place, Point, Points, in_words, positions_by_value
from pqcore.physics.lattice import Integers
from pqcore.store.arrangement import Arrangement, is_worth_a_grid, points_on_grid
from pqcore.store.format.layout import ACCESSOR, Label
from pqcore.store.labels import as_indexer, free_name, matches
from pqcore.store.reading.dataset import index_of, is_of_a_study, labels_in, require_own_labels
from pqcore.store.reading.index import StudyIndex
from pqcore.store.reading.one_point import POINT_DESCRIPTION, SOLVED_TITLE, stage_of
from pqcore.store.reading.returned import Results, Returned, as_arrays, gather, require_same_at_more_stages
from pqcore.store.reading.selection import find_coupling, find_label, one_number
from pqcore.store.reading.stacking import is_stacked, labels_of_points, locate, stack
from pqcore.store.reading.sums import careful_sums

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _with_own_labels(dataset: xr.Dataset, index: StudyIndex, points: Points) -> xr.Dataset:
    """A Dataset of one size, without the labels and variables that only other points of the study have."""
    own_positions = {}
    absent_dims = []
    for dim in map(str, dataset.dims):
        labels = labels_in(dataset, dim, index.axes[dim]) if dim in index.axes else None
        if labels is None:
            continue
        held = points.labels(dim) if dim in index.point_axes else index.labels_at(points.N0, dim)
        positions = np.flatnonzero(np.isin(labels, held))
        if len(positions) or dim == "j":
            own_positions[dim] = as_indexer(positions)
        else:
            absent_dims.append(dim)
    absent_variables = index.variables.keys() - index.variables_at(points.N0)
    return dataset.drop_dims(absent_dims).drop_vars(absent_variables, errors="ignore").isel(own_positions)


def _each_point(stacked: xr.Dataset, index: StudyIndex, positions: Integers) -> Iterator[xr.Dataset]:
    """Some points of a lazy stacked Dataset. Each has values of its own, so that no function can change the study."""
    # A lazy variable is read anew for each point, and an index cannot be changed. The rest would be shared.
    along_points = {name for name, variable in stacked.variables.items() if index.point_dim in variable.dims}
    shared = (stacked.variables.keys() - along_points - stacked.indexes.keys()) | index.point_axes.keys()
    for position in positions.tolist():
        point = stacked.isel({index.point_dim: position}).copy()
        for name in shared:  # a deep copy of the whole point would take longer than many a function
            point.variables[name].values = point.variables[name].values.copy()
        yield point


def _has_thinned_stages(sized: xr.Dataset, index: StudyIndex, N0: int) -> bool:
    """Whether `stages: auto` has left out some stages of a size, and the user has not chosen among the rest."""
    has_all_stored = "T" in sized.dims and sized.sizes["T"] == len(index.labels_at(N0, "T"))
    return has_all_stored and is_thinned(index.manifest.config["stages"], N0)


def _at_fewer_stages(function: Callable[[xr.Dataset], object], point: xr.Dataset, name: str) -> dict[str, Returned]:
    """What a function returns for every second stage. Nothing if it needs one of the others."""
    fewer = point.isel(T=slice(None, None, 2)).copy(deep=True)
    try:
        return as_arrays(function(fewer), name, fewer)
    except Exception:
        return {}


class StudyAccessor:
    """The methods of a study from open_study. `stage` and `plot` also serve one point from `solve`."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def _index(self) -> StudyIndex:
        return index_of(self._dataset)

    def _require_followable(self) -> None:
        index = self._index
        require_own_labels(self._dataset, index)
        for dim in index.point_axes:
            along = index.point_dim if is_stacked(self._dataset, index) else dim
            if self._dataset.variables[dim].dims not in ((), (along,)):
                raise InputError(
                    f"`pq` cannot follow a selection that ties {dim} to another dimension. Select after it."
                )

    def _find(self, given: Mapping[str, Any], names: Sequence[str]) -> dict[str, Label]:
        """The labels that the user means by an N0 and by some values of the parameters, which have these `names`."""
        found = {}
        for dim, value in given.items():
            if dim != "N0" and dim not in names:
                raise InputError(f"the study has no parameter {dim}. It has {', '.join(names) or 'none'}.")
            held = np.unique(self._dataset[dim].values)
            found[dim] = find_label(dim, one_number(dim, value), held)
        return found

    def _at(self, place: Place) -> tuple[xr.Dataset, Points]:
        """The Dataset at a size and some values of the parameters, and the lines of the study that it has there."""
        index, dataset = self._index, self._dataset
        labels = labels_of_points(dataset, index)
        if is_stacked(dataset, index):
            is_there = np.logical_and.reduce([labels[dim] == label for dim, label in place.items()])
            dataset = dataset.isel({index.point_dim: np.flatnonzero(is_there)})
            positions = np.unique(locate(dataset, index)[0])
        else:
            dataset = dataset.sel({dim: label for dim, label in place.items() if dataset.variables[dim].ndim})
            del labels["j"]
            positions, _ = points_on_grid(index.points, labels | {dim: np.array([place[dim]]) for dim in place})
        if not len(positions):
            raise InputError(f"the study has no point at {in_words(place)}. pq.scalars() lists its points.")
        points = index.points.take(positions)
        return _with_own_labels(dataset, index, points), points

    def size(self, N0: int, **parameters: float) -> xr.Dataset:
        """One size, with its own couplings, stages and M. A parameter that is given no value stays a dimension."""
        self._require_followable()
        sized, _ = self._at(self._find({"N0": N0} | parameters, self._index.manifest.parameters))
        return sized

    def _coupling(self, sized: xr.Dataset, line: Points, j: float | str) -> float:
        held = np.intersect1d(sized.j.values, line["j"])
        named = self._index.manifest.named_couplings(line.place)
        place = in_words(line.place)
        if not isinstance(j, str):
            return find_coupling(one_number("j", j), held, [named], f"a coupling of {place}")
        try:
            name = coupling_or_name(j)
        except ValueError as error:
            raise InputError(f"j: {error}") from None
        if isinstance(name, str) and not self._index.manifest.has_j_crit:
            raise InputError(
                f"j: {name!r} is a coupling of Curie-Weiss, and the study has another model. Give a number."
            )
        if isinstance(name, str) and name not in named:
            j_crit = self._index.manifest.j_crit.of(line.place)
            if np.isnan(j_crit) and self._index.manifest.searches:
                raise InputError(f"{place} has no j_crit; critical.nc has the reason. Give j as a number.")
            nearest = sorted(held[np.argsort(np.abs(held - j_crit))[:3]].tolist())
            raise InputError(f"{place} has no point at the coupling {name!r}. Add it, or use one of {nearest}.")
        return self._coupling(sized, line, named[name] if isinstance(name, str) else name)

    def point(self, N0: int, j: float | str, T: int | str | None = None, **parameters: float) -> xr.Dataset:
        """One point, like the Dataset of `solve`; with `T`, one stage of it and that stage's T + 1 cells.

        `j` is found within 1e-9 relative, or is "critical" or a method's name. `T` may be "final".
        Each parameter that has several values needs one, as in `point(64, 1.2, h=0.01)`.
        """
        self._require_followable()
        sized, line = self._at(self._find({"N0": N0} | parameters, self._index.manifest.parameters))
        if not line.is_one_line:
            name = line.swept_parameters[0]
            values = abridged(line.labels(name).tolist())
            raise InputError(f"a point needs a value of {name}. Add {name}=..., with one of {values}.")
        labels = line.place | {"j": self._coupling(sized, line, j)}
        positions = {}
        for name, label in labels.items():
            coordinate = sized.variables[name]
            if coordinate.ndim:  # otherwise its label is selected already
                positions[coordinate.dims[0]] = (coordinate.values == label).argmax()
        point = sized.isel(positions)
        if T is not None:
            return stage_of(point, T)
        # A copy, or arithmetic in place would change a study that is loaded.
        return point.copy(deep=True).assign_attrs(description=POINT_DESCRIPTION)

    def stage(self, T: int | str) -> xr.Dataset:
        """One stage of one point's Dataset, with that stage's T + 1 cells and no NaN between them.

        `T` may be "final". The point may come from `solve` or `pq.point`, or be the one that an observable is given.
        """
        dataset = self._dataset
        if any(dim not in dataset.coords or dataset[dim].size != 1 for dim in ("N0", "j")):
            raise InputError("`stage` needs the Dataset of one point. In a study, use pq.point(N0, j, T).")
        if is_of_a_study(dataset):  # which may still have the stages of other sizes
            return self.point(dataset.N0.item(), dataset.j.item(), T)
        return stage_of(dataset.squeeze([dim for dim in ("N0", "j") if dim in dataset.dims]), T)

    def stacked(self) -> xr.Dataset:
        """The points one after the other, along the one dimension `point`. It is lazy, as the study is.

        N0, j and the parameters are coordinates along `point`. There is no NaN for a point that the study lacks, so
        this is the way to read scattered points, whose grid would be huge. `pq` works on the result too.
        """
        self._require_followable()
        index, dataset = self._index, self._dataset
        positions, places = locate(dataset, index)
        if not is_stacked(dataset, index):  # the lines come in the study's order, and their j in that of the Dataset
            order = np.lexsort((places["j"], index.points.line_edges.searchsorted(positions, "right")))
            places = {dim: along[order] for dim, along in places.items()}
        return stack(dataset, index, places)

    def scalars(self) -> pd.DataFrame:
        """One row for each point: its parameters, N0, j, x = (j - 1) sqrt(N0), and every scalar."""
        index, dataset = self._index, self._dataset
        other_dims = [dim for dim in dataset.dims if dim in index.axes and dim not in index.point_axes]
        stacked = StudyAccessor(dataset.drop_dims(other_dims)).stacked()
        for name, variable in index.variables.items():
            if not variable.dims and name in dataset and name not in stacked:
                raise InputError(f"{name} has gained dimensions, as it does in `where`. Call pq.scalars() before that.")
        labels = labels_of_points(stacked, index)
        columns = {name: each.values for name, each in stacked.items() if set(each.dims) <= {index.point_dim}}
        return pd.DataFrame(labels | {"x": (labels["j"] - 1) * np.sqrt(labels["N0"])} | columns)

    def _gathered(self, results: Results, points: Columns, name: str) -> xr.Dataset:
        """The results of `map`, on this Dataset's grid if summary.nc would have one, and otherwise as a list."""
        index = self._index
        arrangement = Arrangement.along(index.point_dim, points)
        if not is_stacked(self._dataset, index):
            labels = labels_of_points(self._dataset, index)
            labels["N0"] = np.unique(labels["N0"])
            if is_worth_a_grid(math.prod(map(len, labels.values())), len(results), len(labels["N0"])):
                arrangement = Arrangement.on_grid(labels, {dim: matches(points[dim], labels[dim])[1] for dim in labels})
        return gather(results, arrangement, index.point_axes, name)

    def map(self, function: Callable[[xr.Dataset], object], progress: bool = True) -> xr.DataArray | xr.Dataset:
        """Call `function` on each point, one at a time. It returns a number, a DataArray or a Dataset.

        The results are labelled by the parameters, N0 and j. They are NaN where a point or a stage does not exist.
        They lie along `point` if this Dataset is stacked, or if its points are scattered, as in summary.nc.

        A sum over values that do not exist, such as those of m_eq at T = N0, is NaN and not 0. Where `stages: auto` has
        left out stages, one point is first called with fewer still, and a function that notices raises ValueError.
        """
        index, stacked = self._index, self.stacked()
        name = getattr(function, "__name__", "value").replace("<lambda>", "value")
        name = free_name(name, [*index.point_axes, index.point_dim])
        labels = labels_of_points(stacked, index)
        results: dict[int, tuple[Point, dict[str, Returned]]] = {}
        is_single = True
        bar = tqdm(total=len(labels["j"]), unit="point", delay=1.0, disable=not progress, file=progress_stream())
        with bar, careful_sums() as call:
            for N0, positions in positions_by_value(labels["N0"]):
                sized = _with_own_labels(stacked, index, index.points.at({"N0": N0}))
                for position, dataset in zip(positions.tolist(), _each_point(sized, index, positions), strict=True):
                    of_point = {dim: labels[dim][position].item() for dim in labels}
                    point = Point(of_point.pop("N0"), of_point.pop("j"), of_point)
                    try:
                        is_tried = position == positions[-1] and _has_thinned_stages(sized, index, N0)
                        fewer = _at_fewer_stages(partial(call, function), dataset, name) if is_tried else {}
                        result = call(function, dataset)
                        results[position] = point, as_arrays(result, name, sized)
                        require_same_at_more_stages(fewer, results[position][1])
                    except Exception as error:
                        error.add_note(f"at {point}")
                        raise
                    is_single = not isinstance(result, xr.Dataset | dict)
                    bar.update()
        gathered = self._gathered([results[position] for position in sorted(results)], labels, name)
        return gathered[name] if is_single else gathered

    def plot(
        self,
        figure: str,
        N0: int | Sequence[int] | None = None,
        j: Any = None,
        *,
        along: str | None = None,
        T: int | str | Sequence[int | str] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
        **parameters: Any,
    ) -> "Figure | Axes | Sequence[Axes]":
        """A figure of the report by its name, or any variable in one panel.

            study.pq.plot("probability_map", N0=64, j="critical")
            study.pq.plot("binder", along="j", ax=ax)
            study.pq.plot("distribution", N0=[64, 128], j=1.2, T="final")

        `along` is the x axis of a variable: N0, j, a parameter, or a dimension of its own such as T.
        `N0`, `j`, `T` and any other dimension take one label, or a list, which gives a curve for each.
        `j` may also be "critical", a method's name, or {"scaled": x}. Without a list, a sweep has a curve for each size
        or for a few couplings. What is left unchosen is that of the point that the report shows.

        It is drawn from this Dataset, so it follows a selection.
        It returns a new Figure, which a notebook shows once, also from inside a loop.
        With `ax`, it draws there in your own style, and returns `ax`. A figure of several panels needs as many Axes.
        """
        from pqcore.report.notebook import draw_for_notebook, view_of_solved

        if self._dataset.attrs.get("title") == SOLVED_TITLE:
            view = view_of_solved(self._dataset)
        else:
            self._require_followable()
            view = StudyView.of_study(self._dataset, self._index)
        return draw_for_notebook(figure, view, along, {"N0": N0, "j": j, "T": T, **parameters}, ax)


@cache
def register_accessor() -> None:
    """Give every Dataset of this process the attribute `pq`."""
    xr.register_dataset_accessor(ACCESSOR)(StudyAccessor)
