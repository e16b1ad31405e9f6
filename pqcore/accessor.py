"""study.pq: a study's points without the NaN that pads their union. It follows any selection made before it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from tqdm.auto import tqdm

from pqcore.config.sections import is_word
from pqcore.config.values import coupling_or_name
from pqcore.errors import InputError
from pqcore.store.index import StudyIndex, union_of
from pqcore.store.lazy import INDEX
from pqcore.store.memory import require_memory
from pqcore.store.netcdf import POINT_AXES, variable_attributes
from pqcore.store.open_tables import is_run
from pqcore.store.returned import Returned, as_arrays, spread_over
from pqcore.store.selection import find_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _number(name: str, value: Any) -> Any:
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise InputError(f"{name}: {value!r} is not one number. Give one; for several, use .sel first.")
    return np.asarray(value).item()


def _indexer(positions: np.ndarray) -> Any:
    """A slice where one serves, since it is much cheaper."""
    return slice(positions[0], positions[-1] + 1) if len(positions) and is_run(positions) else positions


@xr.register_dataset_accessor("pq")
class StudyAccessor:
    """The methods of a study from open_study."""

    def __init__(self, study: xr.Dataset) -> None:
        self._study = study

    @property
    def _index(self) -> StudyIndex:
        if INDEX not in self._study.encoding or not {"N0", "j"} <= self._study.coords.keys():
            raise InputError("`pq` needs a study from pqcore.open_study, or a selection of one that keeps N0 and j.")
        return self._study.encoding[INDEX]

    def _sizes(self) -> np.ndarray:
        return np.intersect1d(self._index.labels["N0"], self._study.N0.values)

    def size(self, N0: int) -> xr.Dataset:
        """One size, with its own couplings, stages and M."""
        N0, index, study = find_label("N0", _number("N0", N0), self._sizes()), self._index, self._study
        for dim in ("N0", "j"):
            if study[dim].dims not in ((), (dim,)):
                raise InputError(
                    f"`pq` cannot follow a selection that ties {dim} to another dimension. Select after it."
                )
        sized = study.sel(N0=N0) if study.N0.ndim else study
        own = {}
        for dim in filter(index.axes.__contains__, map(str, sized.dims)):
            parts = index.axes[dim].parts
            labels = [",".join(map(str, each)) for each in zip(*(sized[part].values for part in parts), strict=True)]
            held = index.couplings(N0) if dim == "j" else index.labels_at(N0, dim)
            own[dim] = np.flatnonzero(np.isin(labels if parts else sized[dim].values, held))
        absent = {dim for dim, positions in own.items() if dim != "j" and not len(positions)}
        # Such as a relaxation at a stage above this size.
        absent_variables = set(index.manifest.variables) - {
            name for layout in index.layouts_of(N0) for name in layout.variables
        }
        sized = sized.drop_dims(absent).drop_vars(absent_variables, errors="ignore")
        return sized.isel({dim: _indexer(positions) for dim, positions in own.items() if dim not in absent})

    def _coupling(self, sized: xr.Dataset, j: float | str) -> float:
        N0 = int(sized.N0)
        held = np.intersect1d(sized.j.values, self._index.couplings(N0))
        if not isinstance(j, str):
            return float(find_label("j", _number("j", j), held, f"a coupling of N0 = {N0}"))
        try:
            name = coupling_or_name(j)
        except ValueError as error:
            raise InputError(f"j: {error}") from None
        named = self._index.manifest.named_couplings(N0)
        if isinstance(name, str) and name not in named:
            nearest = sorted(held[np.argsort(np.abs(held - self._index.manifest.j_crit[N0]))[:3]].tolist())
            raise InputError(f"N0 = {N0} has no point at the coupling {name!r}. Add it, or use one of {nearest}.")
        return self._coupling(sized, named[name] if isinstance(name, str) else name)

    def point(self, N0: int, j: float | str, T: int | str | None = None) -> xr.Dataset:
        """One point, like the Dataset of `solve`; with `T`, one stage of it and that stage's T + 1 cells.

        `j` is found within 1e-9 relative, or is "critical" or a method's name. `T` may be "final".
        """
        sized = self.size(N0)
        j = self._coupling(sized, j)
        point = sized.sel(j=j) if sized.j.ndim else sized
        if T is None:
            return point
        stages = np.atleast_1d(point["T"].values) if "T" in point.coords else np.empty(0)
        T = find_label(
            "T", int(point.N0) if is_word(T, "final") else _number("T", T), stages, f"stored at N0 = {int(point.N0)}"
        )
        # A variable with M and no T, such as P_relaxation, belongs to a stage of its own.
        point = point.drop_vars(
            [name for name, each in point.items() if "M" in each.dims and "T" not in each.dims and "T" in point.dims]
        )
        stage = point.sel(T=T) if "T" in point.dims else point
        return (
            stage.isel(M=np.flatnonzero((abs(stage.M) <= T) & (stage.M % 2 == T % 2))) if "M" in stage.dims else stage
        )

    def _each_size(self) -> Iterator[xr.Dataset]:
        for N0 in self._sizes():
            sized = self.size(N0)
            if sized.j.ndim or sized.j.item() in self._index.couplings(N0):
                yield sized

    def scalars(self) -> pd.DataFrame:
        """One row for each point: N0, j, x = (j - 1) sqrt(N0), and every variable that is one number there."""
        frames = []
        for sized in self._each_size():
            N0, j = int(sized.N0), np.atleast_1d(sized.j.values)
            columns = {name: each.values for name, each in sized.items() if set(each.dims) <= {"j"}}
            frames.append(pd.DataFrame({"N0": N0, "j": j, "x": (j - 1) * np.sqrt(N0)} | columns))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["N0", "j", "x"])

    def map(self, function: Callable[[xr.Dataset], Any], progress: bool = True) -> xr.DataArray | xr.Dataset:
        """Call `function` on each point, one at a time. It returns a number, a DataArray or a Dataset.

        The results are labelled by (N0, j, ...), and are NaN where a point or a stage does not exist.
        """
        name, results, is_single = getattr(function, "__name__", "value").replace("<lambda>", "value"), {}, True
        total = sum(np.isin(self._study.j.values, self._index.couplings(N0)).sum() for N0 in self._sizes())
        with tqdm(total=int(total), unit="point", delay=1.0, disable=not progress) as bar:
            for sized in self._each_size():
                for position, j in enumerate(np.atleast_1d(sized.j.values).tolist()):
                    point = sized.isel(j=position, missing_dims="ignore")
                    try:
                        result = function(point.copy())
                        results[int(sized.N0), j] = as_arrays(result, name, point)
                    except Exception as error:
                        error.add_note(f"at N0 = {int(sized.N0)}, j = {j!r}")
                        raise
                    is_single = not isinstance(result, xr.Dataset | dict)
                    bar.update()
        gathered = _gather(results, self._sizes(), np.atleast_1d(self._study.j.values), name)
        return gathered[name] if is_single else gathered

    def plot(self, figure: str, N0: int | None = None, j: float | str | None = None) -> "Figure":
        """A figure of the report, or an observable's, by name. `N0` and `j` choose the point that it shows."""
        from pqcore.steps.report.draw import draw_for_notebook

        if N0 is not None:
            N0 = int(self.size(N0).N0)
        return draw_for_notebook(figure, self._index, N0, j if j is None or isinstance(j, str) else _number("j", j))


def _gather(
    results: dict[tuple[int, float], dict[str, Returned]], sizes: np.ndarray, couplings: np.ndarray, name: str
) -> xr.Dataset:
    """One array for each name, over the union of the labels."""
    dims_of: dict[str, tuple[str, ...]] = {} if results else {name: ()}
    pieces: dict[str, dict[bytes, np.ndarray]] = {}
    for (N0, j), arrays in results.items():
        for each, array in arrays.items():
            if dims_of.setdefault(each, tuple(array.labels)) != tuple(array.labels):
                raise InputError(
                    f"{each} has other dimensions at N0 = {N0}, j = {j!r} than before. Return the same everywhere."
                )
            for dim, own in array.labels.items():
                pieces.setdefault(dim, {})[own.tobytes()] = own
    labels = {dim: union_of(list(distinct.values())) for dim, distinct in pieces.items()}
    shapes = {each: (len(sizes), len(couplings), *(len(labels[dim]) for dim in dims)) for each, dims in dims_of.items()}
    require_memory(
        8.0 * sum(np.prod(shape, dtype=float) for shape in shapes.values()),
        "The results of map",
        "Reduce over M or T in the function.",
    )
    values = {each: np.full(shape, np.nan) for each, shape in shapes.items()}
    row_of, column_of = ({label: at for at, label in enumerate(axis.tolist())} for axis in (sizes, couplings))
    for (N0, j), arrays in results.items():
        for each, array in arrays.items():
            spread_over(array, labels, values[each][row_of[N0], column_of[j], ...])
    coords = {
        dim: (dim, axis, variable_attributes(dim, POINT_AXES[dim])) for dim, axis in (("N0", sizes), ("j", couplings))
    }
    return xr.Dataset({each: (("N0", "j", *dims), values[each]) for each, dims in dims_of.items()}, coords | labels)
