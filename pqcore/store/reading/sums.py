"""Call a user's function of one point so that a sum over values that do not exist is NaN.

Every second M of a stage is NaN, so a sum has to pass over NaN. But m_eq is NaN throughout the stage T = N0, and there
xarray's sum would give 0. To make every empty sum NaN would be wrong too: P.where(M > 0).sum("M") is truly 0 at T = 0.
So an empty sum is NaN just where some variable that the function has taken from its point has no value at all.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_WEIGHTED = type(xr.DataArray(0.0).weighted(xr.DataArray(1.0)))


def _gap(array: xr.DataArray) -> xr.DataArray:
    """Where an array is NaN at every M."""
    return array.isnull().all("M") if "M" in array.dims else array.isnull()


class Call:
    """One call of a function, with the names that it has taken from its point so far."""

    def __init__(self) -> None:
        self.point = xr.Dataset()
        self.names: set[str] = set()
        self.has_compared_a_gap = False  # NaN > 0 is false, so the terms of a sum no longer show the gap

    def __call__(self, function: Callable[[xr.Dataset], object], point: xr.Dataset) -> object:
        self.point, self.names = point, set()
        self.has_compared_a_gap = False
        return function(point)

    def _gaps(self) -> list[xr.DataArray]:
        return [_gap(self.point[name]) for name in self.names.intersection(self.point.data_vars)]

    def _has_no_value(self, terms: xr.DataArray, total: xr.DataArray) -> xr.Variable:
        """The cells of `total` at which a variable has no value. Where the labels cannot tell, any gap counts."""
        found = xr.Variable((), False)
        for gap in self._gaps():
            labels = {dim: terms[dim].values for dim in gap.indexes if dim in terms.coords}
            labels = {dim: each for dim, each in labels.items() if np.isin(each, gap[dim]).all()}
            gap = gap.sel(labels, drop=True)
            gap = gap.any([dim for dim in gap.dims if dim not in labels])
            found = found | gap.all([dim for dim in gap.dims if dim not in total.dims]).variable
        return found

    def corrected(self, terms: Any, total: Any) -> Any:
        """`total`, which is a sum or a product of `terms`, or a running one."""
        if isinstance(total, xr.Dataset):
            return total.assign({name: self.corrected(terms[name], total[name]) for name in total})
        if not self.has_compared_a_gap and not ((total.values == 0) | (total.values == 1)).any():
            return total
        summed = [dim for dim in terms.dims if dim not in total.dims or dim == "M"]
        # By NumPy, since this is asked of nearly every sum.
        empty_cells = pd.isna(terms.values).all(terms.get_axis_num(summed)) | self.has_compared_a_gap
        if not summed or not empty_cells.any():
            return total
        is_empty = xr.Variable([dim for dim in terms.dims if dim not in summed], empty_cells)
        if not is_empty.sizes.items() <= total.sizes.items():  # as under keepdims
            return total
        is_false = is_empty & self._has_no_value(terms, total)
        return total.copy(data=total.variable.where(~is_false).transpose(*total.dims)) if is_false.any() else total

    def nansum(self, usual: Callable[..., Any], terms: Any, axis: Any = None, *others: Any, **options: Any) -> Any:
        """np.nansum, whose arrays have no labels."""
        total = usual(terms, axis, *others, **options)
        is_empty = usual(~np.isnan(np.asarray(terms)), axis, keepdims=options.get("keepdims", False)) == 0
        if is_empty.any() and np.size(terms) and any(gap.any() for gap in self._gaps()):
            return np.where(is_empty, np.nan, total)[()]
        return total


@contextmanager
def careful_sums() -> Iterator[Call]:
    """Yield what calls a function on a point. xarray has no setting for this, so its methods are wrapped meanwhile."""
    call = Call()

    def noting(usual: Callable[..., Any], dataset: xr.Dataset, key: object) -> Any:
        if isinstance(key, str):
            call.names.add(key)
        return usual(dataset, key)

    def comparing(usual: Callable[..., Any], *sides: Any) -> Any:
        arrays = [side for side in sides if isinstance(side, xr.DataArray) and side.dtype.kind == "f"]
        call.has_compared_a_gap = call.has_compared_a_gap or any(_gap(array).any() for array in arrays)
        return usual(*sides)

    def reducing(usual: Callable[..., Any], owner: Any, *arguments: Any, **options: Any) -> Any:
        total = usual(owner, *arguments, **options)
        if options.get("min_count") is not None:  # the function has said what it wants
            return total
        return call.corrected(owner.obj if isinstance(owner, _WEIGHTED) else owner, total)

    wrappers: dict[tuple[Any, str], Callable[..., Any]] = {
        (xr.Dataset, "__getitem__"): noting,
        (_WEIGHTED, "sum"): reducing,
        (np, "nansum"): call.nansum,
    }
    for name in ("sum", "prod", "cumsum", "cumprod"):
        wrappers |= {(xr.DataArray, name): reducing, (xr.Dataset, name): reducing}
    for name in ("__lt__", "__le__", "__gt__", "__ge__"):
        wrappers[xr.DataArray, name] = comparing
    originals = {place: getattr(*place) for place in wrappers}

    def as_method(wrapper: Callable[..., Any], usual: Callable[..., Any]) -> Callable[..., Any]:
        return wraps(usual)(lambda *arguments, **options: wrapper(usual, *arguments, **options))

    try:
        for place, wrapper in wrappers.items():
            setattr(*place, as_method(wrapper, originals[place]))
        yield call
    finally:
        for place, usual in originals.items():
            setattr(*place, usual)
