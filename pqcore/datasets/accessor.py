"""study.pq: a study's points without the NaN that pads their union. It follows any selection made before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from tqdm import tqdm

from pqcore.common.errors import InputError
from pqcore.common.phrases import abridged
from pqcore.common.progress import progress_stream
from pqcore.config.values import coupling_or_name
from pqcore.engine.figures import swept_parameters
from pqcore.model.points import System
from pqcore.report.drawing.view import StudyView
from pqcore.store.format.layout import ACCESSOR, Label
from pqcore.store.labels import as_indexer
from pqcore.store.reading.dataset import (
    index_of,
    is_of_a_study,
    labels_in,
    require_own_labels,
    systems_in,
)
from pqcore.store.reading.index import StudyIndex, point_labels
from pqcore.store.reading.one_point import POINT_DESCRIPTION, SOLVED_TITLE, stage_of
from pqcore.store.reading.returned import Results, as_arrays, gather
from pqcore.store.reading.selection import find_coupling, find_label, one_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BYTES_COPIED_AT_ONCE = 2**24


def _copied_points(sized: xr.Dataset) -> Iterator[xr.Dataset]:
    """Each point of one system, with values of its own, so that no function can change a study that is loaded."""
    if "j" not in sized.dims:
        yield sized.copy(deep=True)
        return
    count = sized.sizes["j"]
    at_once = max(1, _BYTES_COPIED_AT_ONCE * count // sized.nbytes)  # a deep copy of each small point would be slow
    shared = [name for name, each in sized.variables.items() if "j" not in each.dims and name not in sized.indexes]
    for first in range(0, count, at_once):
        block = sized.isel(j=slice(first, first + at_once)).copy(deep=True)
        for position in range(block.sizes["j"]):
            point = block.isel(j=position).copy()
            for name in shared:  # such as N0 and j_crit, which all points of a block have in common
                point.variables[name].values = block.variables[name].values.copy()
            yield point


class StudyAccessor:
    """The methods of a study from open_study. `stage` and `plot` also serve one point from `solve`."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def _index(self) -> StudyIndex:
        return index_of(self._dataset)

    def _systems(self) -> list[System]:
        return systems_in(self._dataset, self._index.manifest)

    def _require_followable(self) -> None:
        require_own_labels(self._dataset, self._index)
        for dim in self._index.point_axes:
            if self._dataset[dim].dims not in ((), (dim,)):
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

    def _systems_at(self, labels: dict[str, Label]) -> list[System]:
        systems = [system for system in self._systems() if labels.items() <= system.labels.items()]
        if not systems:
            place = ", ".join(f"{dim} = {label!r}" for dim, label in labels.items())
            raise InputError(f"the study has no point at {place}. pq.scalars() lists its points.")
        return systems

    def size(self, N0: int, **parameters: float) -> xr.Dataset:
        """One size, with its own couplings, stages and M. A parameter that is given no value stays a dimension."""
        self._require_followable()
        labels = self._find({"N0": N0} | parameters, self._index.manifest.parameters)
        return self._at(labels, self._systems_at(labels))

    def _at(self, chosen: Mapping[str, Label], systems: list[System]) -> xr.Dataset:
        """The Dataset at the `chosen` labels of N0 and some parameters, where the study has these systems."""
        index = self._index
        N0 = systems[0].N0
        sized = self._dataset.sel({dim: label for dim, label in chosen.items() if self._dataset[dim].ndim})
        of_points = point_labels({system: index.couplings(system) for system in systems})
        own_positions = {}
        absent_dims = []
        for dim in map(str, sized.dims):
            labels = labels_in(sized, dim, index.axes[dim]) if dim in index.axes else None
            if labels is None:
                continue
            held = of_points[dim] if dim in of_points else index.labels_at(N0, dim)
            positions = np.flatnonzero(np.isin(labels, held))
            if len(positions) or dim == "j":
                own_positions[dim] = as_indexer(positions)
            else:
                absent_dims.append(dim)
        absent_variables = index.variables.keys() - index.variables_at(N0)
        return sized.drop_dims(absent_dims).drop_vars(absent_variables, errors="ignore").isel(own_positions)

    def _coupling(self, sized: xr.Dataset, system: System, j: float | str) -> float:
        held = np.intersect1d(sized.j.values, self._index.couplings(system))
        named = self._index.manifest.named_couplings(system)
        if not isinstance(j, str):
            return find_coupling(one_number("j", j), held, [named], f"a coupling of {system}")
        try:
            name = coupling_or_name(j)
        except ValueError as error:
            raise InputError(f"j: {error}") from None
        if isinstance(name, str) and not self._index.manifest.has_j_crit:
            raise InputError(
                f"j: {name!r} is a coupling of Curie-Weiss, and the study has another model. Give a number."
            )
        if isinstance(name, str) and name not in named:
            nearest = sorted(held[np.argsort(np.abs(held - self._index.manifest.j_crit[system.N0]))[:3]].tolist())
            raise InputError(f"{system} has no point at the coupling {name!r}. Add it, or use one of {nearest}.")
        return self._coupling(sized, system, named[name] if isinstance(name, str) else name)

    def point(self, N0: int, j: float | str, T: int | str | None = None, **parameters: float) -> xr.Dataset:
        """One point, like the Dataset of `solve`; with `T`, one stage of it and that stage's T + 1 cells.

        `j` is found within 1e-9 relative, or is "critical" or a method's name. `T` may be "final".
        Each parameter that has several values needs one, as in `point(64, 1.2, h=0.01)`.
        """
        self._require_followable()
        systems = self._systems_at(self._find({"N0": N0} | parameters, self._index.manifest.parameters))
        if len(systems) > 1:
            name = swept_parameters(systems)[0]
            values = sorted({system.labels[name] for system in systems})
            raise InputError(f"a point needs a value of {name}. Add {name}=..., with one of {abridged(values)}.")
        (system,) = systems
        sized = self._at(system.labels, systems)
        j = self._coupling(sized, system, j)
        point = sized.sel(j=j) if sized.j.ndim else sized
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

    def _each_system(self) -> Iterator[tuple[System, xr.Dataset]]:
        for system in self._systems():
            sized = self._at(system.labels, [system])
            if sized.j.ndim or sized.j.item() in self._index.couplings(system):
                yield system, sized

    def scalars(self) -> pd.DataFrame:
        """One row for each point: its parameters, N0, j, x = (j - 1) sqrt(N0), and every scalar."""
        index, dataset = self._index, self._dataset
        other_dims = [dim for dim in dataset.dims if dim in index.axes and dim not in index.point_axes]
        of_scalars = StudyAccessor(dataset.drop_dims(other_dims))
        of_scalars._require_followable()
        for name, variable in index.variables.items():
            if not variable.dims and name in dataset and name not in of_scalars._dataset:
                raise InputError(f"{name} has gained dimensions, as it does in `where`. Call pq.scalars() before that.")
        frames = []
        for system, sized in of_scalars._each_system():
            j = np.atleast_1d(sized.j.values)
            columns = {name: each.values for name, each in sized.items() if set(each.dims) <= {"j"}}
            frames.append(pd.DataFrame(system.labels | {"j": j, "x": (j - 1) * np.sqrt(system.N0)} | columns))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=[*index.point_axes, "x"])

    def map(self, function: Callable[[xr.Dataset], object], progress: bool = True) -> xr.DataArray | xr.Dataset:
        """Call `function` on each point, one at a time. It returns a number, a DataArray or a Dataset.

        The results are labelled by the parameters, N0 and j. They are NaN where a point or a stage does not exist.
        """
        self._require_followable()
        name = getattr(function, "__name__", "value").replace("<lambda>", "value")
        results: Results = {}
        is_single = True
        index, dataset = self._index, self._dataset
        total = sum(np.isin(dataset.j.values, index.couplings(system)).sum() for system in self._systems())
        with tqdm(total=int(total), unit="point", delay=1.0, disable=not progress, file=progress_stream()) as bar:
            for system, sized in self._each_system():
                for point in _copied_points(sized):
                    j = point.j.item()
                    try:
                        result = function(point)
                        results[system, j] = as_arrays(result, name, sized)
                    except Exception as error:
                        error.add_note(f"at {system.at(j)}")
                        raise
                    is_single = not isinstance(result, xr.Dataset | dict)
                    bar.update()
        labels = {dim: np.atleast_1d(dataset[dim].values) for dim in index.point_axes}
        labels["N0"] = np.unique(labels["N0"])
        gathered = gather(results, labels, index.point_axes)
        if not results:
            gathered[name] = tuple(labels), np.full([len(each) for each in labels.values()], np.nan)
        return gathered[name] if is_single else gathered

    def plot(
        self,
        figure: str,
        N0: int | None = None,
        j: float | str | None = None,
        *,
        T: int | str | Sequence[int | str] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
        **parameters: float,
    ) -> "Figure | Axes | Sequence[Axes]":
        """A figure of the report, or an observable's, by name. `N0`, `j` and parameters choose the point shown.

        `T` is the stage to draw, or a list of stages. It is drawn from this Dataset, so it follows a selection.
        It returns a new Figure, which a notebook shows once, also from inside a loop.
        With `ax`, it draws there in your own style, and returns `ax`. A figure of several panels needs as many Axes.
        """
        from pqcore.report.notebook import draw_for_notebook, view_of_solved

        if self._dataset.attrs.get("title") == SOLVED_TITLE:
            view = view_of_solved(self._dataset)
        else:
            self._require_followable()
            view = StudyView.of_study(self._dataset, self._index)
        if N0 is not None:
            N0 = find_label("N0", one_number("N0", N0), view.point_labels["N0"])
        if j is not None and not isinstance(j, str):
            j = one_number("j", j)
        chosen = self._find(parameters, [name for name, _ in view.shown.parameters])
        return draw_for_notebook(figure, view, N0, j, chosen, T, ax)


@cache
def register_accessor() -> None:
    """Give every Dataset of this process the attribute `pq`."""
    xr.register_dataset_accessor(ACCESSOR)(StudyAccessor)
