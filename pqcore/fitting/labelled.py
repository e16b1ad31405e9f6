"""The fits on DataArrays. Each is made once for every combination of the other dimensions' labels."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.fitting import collapse as collapsing
from pqcore.fitting import limits
from pqcore.fitting.curves import crossing, curve_of, curves_of, maximum
from pqcore.fitting.power_laws import growth
from pqcore.fitting.reasons import Reasons, Unsupported, labels_of
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import DIMENSIONLESS

# The position of one fit along the other dimensions.
_Position = tuple[int, ...]

_EXAMPLE = "such as study.binder or a result of study.pq.map"
_SUFFIX = "_estimate"


class Estimate(NamedTuple):
    """One result of a fit, and why it is NaN or in doubt at some places."""

    array: xr.DataArray
    reasons: Reasons


def _require_array(values: object) -> xr.DataArray:
    if isinstance(values, xr.Dataset):
        raise InputError(f"values is a Dataset. Give one of its variables, {_EXAMPLE}.")
    if not isinstance(values, xr.DataArray):
        raise InputError(f"values is of type {type(values).__name__}. Give a DataArray, {_EXAMPLE}.")
    if values.dtype.kind not in "iuf":
        raise InputError(f"values is of type {values.dtype}. Give real numbers.")
    return values


def _require_axis(values: xr.DataArray, dim: str) -> None:
    if dim not in values.dims:
        has = ", ".join(map(str, values.dims)) or "none"
        raise InputError(f"values needs the dimension {dim}, and it has {has}. Give a DataArray {_EXAMPLE}.")
    if dim not in values.coords or values[dim].dtype.kind not in "iuf":
        raise InputError(f"the dimension {dim} of values has no numbers as labels. Add them with assign_coords.")
    labels = values[dim].values
    if not np.isfinite(labels).all() or len(np.unique(labels)) < len(labels):
        raise InputError(f"the labels of {dim} must be finite and distinct. Drop the others, as with drop_duplicates.")
    if dim == "N0" and (labels <= 0).any():
        raise InputError("the labels of N0 must be positive. Drop the others.")


class _Data:
    """The user's array, with the dimensions of one fit last and in ascending order."""

    def __init__(self, values: object, fitted_dims: tuple[str, ...]) -> None:
        array = _require_array(values)
        if len(set(fitted_dims)) < len(fitted_dims):
            raise InputError("along: this fit compares the sizes, so its curves cannot run along N0. Name another.")
        for dim in fitted_dims:
            _require_axis(array, dim)
        self._array = array.compute().sortby(list(fitted_dims)).transpose(..., *fitted_dims)
        self._given_dims = array.dims
        self.name = "the values" if array.name is None else str(array.name)
        self.other_dims = self._array.dims[: -len(fitted_dims)]
        self.shape = self._array.shape[: -len(fitted_dims)]

    def labels(self, dim: str) -> Floats:
        """The labels of one of the fitted dimensions."""
        return self._array[dim].values.astype(float)

    def each(self) -> Iterator[tuple[_Position, dict[str, object], Floats]]:
        """The position, the labels and the values of each fit."""
        labels = {str(dim): self._array[dim].values.tolist() for dim in self.other_dims}
        values = self._array.values.astype(float)
        for position in np.ndindex(self.shape):
            place = {dim: labels[dim][index] for dim, index in zip(labels, position, strict=True)}
            yield position, place, values[position]

    def result(self, name: str, values: Floats, description: str, reasons: Reasons) -> Estimate:
        """An estimate over the other dimensions. If `values` has one axis more, that is the first fitted one."""
        dims = self._array.dims[: values.ndim]
        # Without their encoding, which would tie the result to the study.
        coords = {
            label: (each.dims, each.values, each.attrs)
            for label, each in self._array.coords.items()
            if set(each.dims) <= set(dims)
        }
        attributes = {"long_name": name, "description": description, "units": DIMENSIONLESS}
        if str(reasons):
            attributes["comment"] = str(reasons)
        result = xr.DataArray(values, coords, dims, name=name, attrs=attributes)
        return Estimate(result.transpose(*self._given_dims, missing_dims="ignore"), reasons)


def as_dataset(estimates: list[Estimate]) -> xr.Dataset:
    """The estimates of one fit under their names. One that is named like a coordinate gains a suffix."""
    taken = {name for each, _ in estimates for name in (*each.dims, *each.coords)}
    by_name = {}
    for estimate, _ in estimates:
        name = str(estimate.name)
        while name in taken:
            name += _SUFFIX
        if name != estimate.name:
            warnings.warn(f"values has its own {estimate.name}, so the fit's is named {name}.", stacklevel=3)
        by_name[name] = estimate
    return xr.Dataset(by_name)


def limit(values: xr.DataArray) -> list[Estimate]:
    """The estimates of pqcore.limit."""
    data = _Data(values, ("N0",))
    sizes = data.labels("N0")
    last_digits = max(limits.LAST_DIGITS, np.finfo(values.dtype).eps if values.dtype.kind == "f" else 0.0)
    found, errors = np.full(data.shape, np.nan), np.full(data.shape, np.nan)
    reasons = Reasons()
    for position, place, by_size in data.each():
        exists = ~np.isnan(by_size)
        found[position], errors[position], reason = limits.limit(
            sizes[exists], by_size[exists], last_digits * np.abs(by_size[exists])
        )
        reasons.add(reason, place)
    return [
        data.result("limit", found, f"limit of {data.name} as N0 goes to infinity", reasons),
        data.result("error", errors, "how far the limit may be off; an estimate, and no proof", reasons),
    ]


def power_law(values: xr.DataArray, window: Sequence[float] | None, along: str) -> list[Estimate]:
    """The estimates of pqcore.power_law."""
    data = _Data(values, (along,))
    x = data.labels(along)
    if window and np.count_nonzero((x >= window[0]) & (x <= window[1])) < 2:
        raise InputError(f"window: {list(window)} holds fewer than two of the {labels_of(along)}. Widen it.")
    if not (x > 0).any():
        raise InputError(f"a power law needs positive labels of {along}, and values has none. Change their sign.")
    exponent, amplitude, found_limit, error = (np.full(data.shape, np.nan) for _ in range(4))
    effective = np.full((*data.shape, len(x)), np.nan)
    no_law, no_slope, no_limit = Reasons(), Reasons(), Reasons()
    for position, place, curve in data.each():
        curve = np.where(x > 0, curve, np.nan)
        found = growth(along, x, curve, window or (0, np.inf))
        exponent[position] = found.law.exponent
        amplitude[position] = found.law.amplitude
        effective[position] = found.effective_exponents
        found_limit[position] = found.limit.value
        error[position] = found.limit.error
        no_law.add(found.law.reason, place)
        if np.isnan(found.effective_exponents[~np.isnan(curve)][1:]).any():  # the first label has none before it
            no_slope.add("a value is 0, infinite or of the other sign, or rounding would decide the slope", place)
        no_limit.add(found.limit.reason, place)
    law = f"{data.name} = amplitude {along}^exponent"
    return [
        data.result("exponent", exponent, f"exponent in {law}, by least squares in log-log", no_law),
        data.result("amplitude", amplitude, f"amplitude in {law}", no_law),
        data.result("effective_exponent", effective, f"exponent of {data.name} from the {along} before", no_slope),
        data.result("exponent_limit", found_limit, f"limit of effective_exponent as {along} grows", no_limit),
        data.result("exponent_limit_error", error, "how far exponent_limit may be off; no proof", no_limit),
    ]


def crossings(values: xr.DataArray, along: str) -> Estimate:
    """See pqcore.crossings."""
    data = _Data(values, ("N0", along))
    sizes = data.labels("N0")
    found = np.full((*data.shape, len(sizes)), np.nan)
    reasons = Reasons()
    for position, place, by_size in data.each():
        curves = curves_of(sizes, along, data.labels(along), by_size)
        if len(curves) < 2:
            reasons.add("fewer than two sizes have a value", place)
        for before, curve in pairwise(curves):
            row = int(sizes.searchsorted(curve.N0))
            try:
                found[position][row] = crossing(before, curve)
            except Unsupported as reason:
                reasons.add(str(reason), place | {"N0": int(curve.N0)})
    description = f"{along} at which the curve of {data.name} meets that of the size before; NaN for the smallest size"
    return data.result("crossings", found, description, reasons)


def maxima(values: xr.DataArray, along: str) -> list[Estimate]:
    """The estimates of pqcore.maxima."""
    data = _Data(values, (along,))
    x = data.labels(along)
    positions, heights = np.full(data.shape, np.nan), np.full(data.shape, np.nan)
    reasons = Reasons()
    for position, place, curve in data.each():
        try:
            if np.isposinf(curve).any():
                raise Unsupported("a value is infinite")
            positions[position], heights[position] = maximum(curve_of(along, x, curve))
        except Unsupported as reason:
            reasons.add(str(reason), place)
    return [
        data.result("position", positions, f"{along} at which {data.name} is largest, by a cubic spline", reasons),
        data.result("height", heights, f"largest value of {data.name} along {along}", reasons),
    ]


def _collapse_names(along: str) -> tuple[str, str, str]:
    return f"{along}_c", "width_exponent", "exponent"


def collapse(values: xr.DataArray, along: str, fixed: Mapping[str, float]) -> list[Estimate]:
    """The estimates of pqcore.collapse. `fixed` has only names of its estimates."""
    data = _Data(values, ("N0", along))
    names = _collapse_names(along)
    known = collapsing.Collapse(*(fixed.get(name, np.nan) for name in names))
    found = np.full((*data.shape, len(known)), np.nan)
    without_smallest = found.copy()
    reasons = Reasons()
    for position, place, by_size in data.each():
        curves = curves_of(data.labels("N0"), along, data.labels(along), by_size)
        try:
            found[position], without_smallest[position], doubt = collapsing.collapse(curves, along, known)
            reasons.add(doubt, place)
        except Unsupported as reason:
            reasons.add(str(reason), place)

    law = f"{data.name} = N0^exponent f(({along} - {along}_c) N0^width_exponent)"
    estimates, shifts = [], []
    for column, name in enumerate(names):
        meaning = f"{name} in {law}" + (", held fixed" if name in fixed else "")
        estimates.append(data.result(name, found[..., column], meaning, reasons))
        shift = without_smallest[..., column] - found[..., column]
        meaning = f"change in {name} when the smallest size is left out"
        shifts.append(data.result(f"{name}_shift", shift, meaning, reasons))
    meaning = "rms distance between the scaled curves of neighbouring sizes, in units of their spread"
    return [*estimates, data.result("mismatch", found[..., -1], meaning, reasons), *shifts]


def _estimate_in(fit: Mapping[str, object], name: str) -> xr.DataArray | None:
    """An estimate of a fit, under its own name or the one that as_dataset gave it."""
    estimates = fit.data_vars if isinstance(fit, xr.Dataset) else fit
    found = next((estimates[each] for each in (name, name + _SUFFIX) if each in estimates), None)
    return None if found is None else xr.DataArray(found)


def rescaled(values: xr.DataArray, fit: Mapping[str, object]) -> xr.DataArray:
    """See pqcore.rescaled."""
    array = _require_array(values)
    _require_axis(array, "N0")
    if "x" in array.dims:
        raise InputError("values has a dimension x, which is the name of the scaled coordinate. Rename it.")
    wrong_fit = InputError(
        "fit needs width_exponent, exponent, and the centre along one dimension of values, such as j_c. "
        "Give the result of pqcore.collapse, or a dict of those three."
    )
    if not isinstance(fit, Mapping):
        raise wrong_fit
    alongs = [str(dim) for dim in array.dims if _estimate_in(fit, f"{dim}_c") is not None]
    if len(alongs) != 1:
        raise wrong_fit
    (along,) = alongs
    _require_axis(array, along)
    centre, width_exponent, exponent = (_estimate_in(fit, name) for name in _collapse_names(along))
    if centre is None or width_exponent is None or exponent is None:
        raise wrong_fit
    if centre.isnull().all():
        raise InputError(f"fit has no collapse: {centre.attrs.get('comment', f'{along}_c is NaN')}.")

    sizes = array.N0.astype(float)
    scaled = array / sizes ** _as_in(array, exponent)
    x = (array[along] - _as_in(array, centre)) * sizes ** _as_in(array, width_exponent)
    x.attrs = {"long_name": f"({along} - {along}_c) N0^width_exponent"}
    scaled.attrs = {"long_name": f"{array.name or 'values'} / N0^exponent"}
    return scaled.assign_coords(x=x.transpose(*scaled.dims, missing_dims="ignore").variable).rename(array.name)


def _as_in(array: xr.DataArray, estimate: xr.DataArray) -> xr.DataArray:
    """An estimate at the labels that the user has selected from the array since the fit."""
    try:
        return estimate.sel({dim: array[dim].values for dim in estimate.dims if dim in array.coords})
    except KeyError:
        raise InputError("values has labels that the fit was not made at. Fit these values first.") from None
