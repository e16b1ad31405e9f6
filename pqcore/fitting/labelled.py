"""The three fits on DataArrays. Each is made once for every combination of the other dimensions' labels."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.fitting import collapse as collapsing
from pqcore.fitting.curves import Unsupported, crossing, curves_of
from pqcore.fitting.power_laws import growth
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import DIMENSIONLESS

_MOST_PLACES = 3
_MOST_REASONS = 12

# The position of one fit along the other dimensions.
_Position = tuple[int, ...]

_POWER_LAW = "amplitude N0^exponent"
_COLLAPSE = "N0^exponent f((j - j_c) N0^width_exponent)"
_SHIFTED = ("j_c", "width_exponent", "exponent")
_EXAMPLE = "such as study.binder or a result of study.pq.map"


def _in_words(place: Mapping[str, object]) -> str:
    labels = [
        f"{dim} = {label:.12g}" if isinstance(label, float) else f"{dim} = {label}" for dim, label in place.items()
    ]
    return " and ".join(labels)


class Reasons:
    """The reasons for the NaN of one variable, each with the places where it holds."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = defaultdict(list)

    def add(self, reason: str, place: Mapping[str, object]) -> None:
        """Note `reason` at some labels. An empty reason means that there is a value."""
        if reason:
            self._places[reason].append(_in_words(place))

    def __str__(self) -> str:
        lines = []
        for reason, places in list(self._places.items())[:_MOST_REASONS]:
            if places == [""]:
                lines.append(reason)
            elif len(places) <= _MOST_PLACES:
                lines.append(f"at {', '.join(places)}: {reason}")
            else:
                lines.append(f"at {len(places):,} places from {places[0]} to {places[-1]}: {reason}")
        if len(self._places) > _MOST_REASONS:
            lines.append(f"and {len(self._places) - _MOST_REASONS:,} more reasons; fit one place alone to see its own")
        return "\n".join(lines)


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
        if isinstance(values, xr.Dataset):
            raise InputError(f"values is a Dataset. Give one of its variables, {_EXAMPLE}.")
        if not isinstance(values, xr.DataArray):
            raise InputError(f"values is of type {type(values).__name__}. Give a DataArray, {_EXAMPLE}.")
        if values.dtype.kind not in "iuf":
            raise InputError(f"values is of type {values.dtype}. Give real numbers.")
        for dim in fitted_dims:
            _require_axis(values, dim)
        self._array = values.compute().sortby(list(fitted_dims)).transpose(..., *fitted_dims)
        self._given_dims = values.dims
        self.name = "the values" if values.name is None else str(values.name)
        self.other_dims = self._array.dims[: -len(fitted_dims)]
        self.shape = self._array.shape[: -len(fitted_dims)]
        self.sizes = self.labels("N0")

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

    def result(self, name: str, values: Floats, description: str, reasons: Reasons | None = None) -> xr.DataArray:
        """An estimate over the other dimensions. If `values` has one axis more, that is N0."""
        dims = (*self.other_dims, "N0")[: values.ndim]
        # Without their encoding, which would tie the result to the study.
        coords = {
            label: (each.dims, each.values, each.attrs)
            for label, each in self._array.coords.items()
            if set(each.dims) <= set(dims)
        }
        attributes = {"long_name": name, "description": description, "units": DIMENSIONLESS}
        if reasons and str(reasons):
            attributes["comment"] = str(reasons)
        result = xr.DataArray(values, coords, dims, name=name, attrs=attributes)
        return result.transpose(*self._given_dims, missing_dims="ignore")


def as_dataset(estimates: list[xr.DataArray]) -> xr.Dataset:
    """The estimates of one fit under their names. One that is named like a coordinate gains a suffix."""
    taken = {name for each in estimates for name in (*each.dims, *each.coords)}
    by_name = {}
    for estimate in estimates:
        name = str(estimate.name)
        while name in taken:
            name += "_estimate"
        if name != estimate.name:
            warnings.warn(f"values has its own {estimate.name}, so the fit's is named {name}.", stacklevel=3)
        by_name[name] = estimate
    return xr.Dataset(by_name)


def power_law(values: xr.DataArray, window: Sequence[float] | None) -> list[xr.DataArray]:
    """The estimates of pqcore.power_law."""
    data = _Data(values, ("N0",))
    if window and np.count_nonzero((data.sizes >= window[0]) & (data.sizes <= window[1])) < 2:
        raise InputError(f"window: {list(window)} holds fewer than two of the sizes. Widen it.")
    exponent = np.full(data.shape, np.nan)
    amplitude = np.full(data.shape, np.nan)
    limit = np.full(data.shape, np.nan)
    effective = np.full((*data.shape, len(data.sizes)), np.nan)
    no_law, no_slope, no_limit = Reasons(), Reasons(), Reasons()
    for position, place, by_size in data.each():
        found = growth(data.sizes, by_size, window or (0, np.inf))
        exponent[position] = found.law.exponent
        amplitude[position] = found.law.amplitude
        effective[position] = found.effective_exponents
        limit[position] = found.limit.limit
        no_law.add(found.law.reason, place)
        if np.isnan(found.effective_exponents[~np.isnan(by_size)][1:]).any():  # the first size has none before it
            no_slope.add("a value is 0, infinite or of the other sign, or rounding would decide the slope", place)
        if np.isnan(found.limit.limit):
            no_limit.add(found.limit.reason, place)
    law = f"{data.name} = {_POWER_LAW}"
    return [
        data.result("exponent", exponent, f"exponent in {law}, by least squares in log-log", no_law),
        data.result("amplitude", amplitude, f"amplitude in {law}", no_law),
        data.result("effective_exponent", effective, f"exponent of {data.name} from the size before", no_slope),
        data.result("exponent_limit", limit, "limit of effective_exponent, fitted as limit + b N0^-omega", no_limit),
    ]


def crossings(values: xr.DataArray) -> xr.DataArray:
    """See pqcore.crossings."""
    data = _Data(values, ("N0", "j"))
    found = np.full((*data.shape, len(data.sizes)), np.nan)
    reasons = Reasons()
    for position, place, by_size in data.each():
        curves = curves_of(data.sizes, data.labels("j"), by_size)
        if len(curves) < 2:
            reasons.add("fewer than two sizes have a value", place)
        for before, curve in pairwise(curves):
            row = int(data.sizes.searchsorted(curve.N0))
            try:
                found[position][row] = crossing(before, curve)
            except Unsupported as reason:
                reasons.add(str(reason), place | {"N0": int(curve.N0)})
    description = f"j at which the curve of {data.name} meets that of the size before; NaN for the smallest size"
    return data.result("crossings", found, description, reasons)


def collapse(values: xr.DataArray) -> list[xr.DataArray]:
    """The estimates of pqcore.collapse."""
    data = _Data(values, ("N0", "j"))
    fields = collapsing.Collapse._fields
    estimates = {name: np.full(data.shape, np.nan) for name in fields}
    shifts = {name: np.full(data.shape, np.nan) for name in _SHIFTED}
    reasons = Reasons()
    for position, place, by_size in data.each():
        try:
            found, without_smallest = collapsing.collapse(curves_of(data.sizes, data.labels("j"), by_size))
        except Unsupported as reason:
            reasons.add(str(reason), place)
            continue
        for name in fields:
            estimates[name][position] = getattr(found, name)
        for name in _SHIFTED:
            shifts[name][position] = getattr(without_smallest, name) - getattr(found, name)
    meanings = {name: f"{name} in {data.name} = {_COLLAPSE}" for name in _SHIFTED}
    meanings["mismatch"] = "rms distance between the scaled curves of neighbouring sizes, in units of their spread"
    results = [data.result(name, estimates[name], meanings[name], reasons) for name in fields]
    for name in _SHIFTED:
        meaning = f"change in {name} when the smallest size is left out"
        results.append(data.result(f"{name}_shift", shifts[name], meaning, reasons))
    return results
