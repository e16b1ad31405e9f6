"""Call a user's function of one point so that a sum over values that do not exist is NaN.

Every second M of a stage is NaN, so a sum has to pass over NaN. But m_eq is NaN throughout the stage T = N0, and there
xarray's sum would give 0. To make every empty sum NaN would be wrong too: P.where(M > 0).sum("M") is truly 0 at T = 0.
So an empty sum is NaN just at a *gap*: where some variable that the function has taken from its point has no value.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_WEIGHTED = type(xr.DataArray(0.0).weighted(xr.DataArray(1.0)))


def _has_a_gap(array: object) -> bool:
    """Whether it is a DataArray that is NaN at every M somewhere."""
    if not isinstance(array, xr.DataArray) or array.dtype.kind != "f":
        return False
    is_nan = np.isnan(array.variable.values)
    return bool((is_nan.all(array.get_axis_num("M")) if "M" in array.dims else is_nan).any())


class Call:
    """Calls a function, and holds what that has done with its point so far."""

    def __init__(self) -> None:
        self._begin(xr.Dataset())

    def _begin(self, point: xr.Dataset) -> None:
        self._point = point
        self.names: set[str] = set()
        self.has_compared_a_gap = False  # NaN > 0 is false, so the terms of a sum no longer show the gap
        self.given_to_numpy: xr.DataArray | None = None  # an array with a gap, whose sums cannot be followed

    def __call__(self, function: Callable[[xr.Dataset], object], point: xr.Dataset) -> object:
        self._begin(point)
        result = function(point)
        if self.given_to_numpy is None:
            return result
        if isinstance(result, xr.Dataset | dict):
            return {name: self._after_numpy(each) for name, each in result.items()}
        return self._after_numpy(result)

    def _gaps(self, terms: xr.DataArray, total: xr.DataArray) -> xr.Variable:
        """The cells of `total` that lie at a gap. Where the labels of its `terms` cannot tell, any gap counts."""
        found = xr.Variable((), False)
        for name in self.names.intersection(self._point.data_vars):
            gap = self._point[name].isnull()
            gap = gap.all("M") if "M" in gap.dims else gap
            labels = {dim: terms[dim].values for dim in gap.indexes if dim in terms.coords}
            labels = {dim: each for dim, each in labels.items() if np.isin(each, gap[dim]).all()}
            gap = gap.sel(labels, drop=True)
            gap = gap.any([dim for dim in gap.dims if dim not in labels])
            found = found | gap.all([dim for dim in gap.dims if dim not in total.dims]).variable
        return found

    def _nan_at_gaps(self, terms: xr.DataArray, total: xr.DataArray, is_doubtful: xr.Variable) -> xr.DataArray:
        is_false = is_doubtful & self._gaps(terms, total)
        return total.copy(data=total.variable.where(~is_false).transpose(*total.dims)) if is_false.any() else total

    def _after_numpy(self, result: object) -> object:
        """A number or a result along T that may have come through np.nansum. At a gap, nothing in it can be trusted."""
        if isinstance(result, float) and self.given_to_numpy is not None:
            return np.nan if self.given_to_numpy.isnull().all() else result
        if not isinstance(result, xr.DataArray) or "T" not in result.dims or "T" not in self._point.dims:
            return result
        if "T" not in result.coords and result.sizes["T"] == self._point.sizes["T"]:
            result = result.assign_coords(T=self._point["T"].values)
        return self._nan_at_gaps(result, result, xr.Variable((), True))

    def corrected(self, terms: Any, total: Any) -> Any:
        """`total`, which is a sum or a product of `terms`, or a running one."""
        if isinstance(total, xr.Dataset):
            return total.assign({name: self.corrected(terms[name], total[name]) for name in total})
        values = total.variable.values
        if not self.has_compared_a_gap and not ((values == 0) | (values == 1)).any():
            return total
        summed = [dim for dim in terms.dims if dim not in total.dims or dim == "M"]
        # By NumPy, since this is asked of nearly every sum.
        empty_cells = pd.isna(terms.variable.values).all(terms.get_axis_num(summed)) | self.has_compared_a_gap
        if not summed or not empty_cells.any():
            return total
        is_empty = xr.Variable([dim for dim in terms.dims if dim not in summed], empty_cells)
        if not is_empty.sizes.items() <= total.sizes.items():  # as under keepdims
            return total
        return self._nan_at_gaps(terms, total, is_empty)


def _wrapped(wrapper: Callable[..., Any], usual: Any) -> Any:
    """A method or a property that calls `wrapper` with the usual one, and then with its own arguments."""
    if isinstance(usual, property):
        return usual.getter(_wrapped(wrapper, usual.fget))
    return wraps(usual)(lambda *arguments, **options: wrapper(usual, *arguments, **options))


@contextmanager
def careful_sums() -> Iterator[Call]:
    """Yield what calls a function on a point. xarray has no setting for this, so its methods are wrapped meanwhile."""
    call = Call()

    def taking(usual: Callable[..., Any], dataset: xr.Dataset, key: object) -> Any:
        if isinstance(key, str):
            call.names.add(key)
        return usual(dataset, key)

    def comparing(usual: Callable[..., Any], *sides: Any) -> Any:
        call.has_compared_a_gap = call.has_compared_a_gap or any(map(_has_a_gap, sides))
        return usual(*sides)

    def leaving_xarray(usual: Callable[..., Any], array: xr.DataArray) -> Any:
        if _has_a_gap(array):
            call.given_to_numpy = array
        return usual(array)

    def reducing(usual: Callable[..., Any], owner: Any, *arguments: Any, **options: Any) -> Any:
        total = usual(owner, *arguments, **options)
        if options.get("min_count") is not None:  # the function has said what it wants
            return total
        return call.corrected(owner.obj if isinstance(owner, _WEIGHTED) else owner, total)

    wrappers: dict[tuple[type, str], Callable[..., Any]] = {(xr.Dataset, "__getitem__"): taking}
    wrappers[_WEIGHTED, "sum"] = reducing
    for name in ("sum", "prod", "cumsum", "cumprod"):
        wrappers[xr.DataArray, name] = wrappers[xr.Dataset, name] = reducing
    for name in ("__lt__", "__le__", "__gt__", "__ge__"):
        wrappers[xr.DataArray, name] = comparing
    for name in ("values", "to_numpy"):
        wrappers[xr.DataArray, name] = leaving_xarray

    originals = {place: getattr(*place) for place in wrappers}
    try:
        for place, wrapper in wrappers.items():
            setattr(*place, _wrapped(wrapper, originals[place]))
        yield call
    finally:
        for place, usual in originals.items():
            setattr(*place, usual)
