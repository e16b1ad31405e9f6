"""The dimensions and variables of a NetCDF file: labelled, zlib-compressed, and NaN where there is no value."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from pqcore.store.files.netcdf import open_file
from pqcore.store.format.layout import POINT_AXES, Axis, Labels, Variable, values_at
from pqcore.store.labels import LabelArray, as_array

CHUNK_CELLS = 2**16
_CHUNK_CACHE_BYTES = 2**22
_MOST_UNCOMPRESSED_LABELS = 512

# Every variable and coordinate of a file that fits in memory, by name.
Arrays = dict[str, NDArray[Any]]


def point_axes(parameters: Iterable[str], is_curie_weiss: bool) -> dict[str, Axis]:
    """The dimensions that name a point, in their order."""
    if is_curie_weiss:
        return dict.fromkeys(parameters, Axis("field on each spin, in units of kT")) | POINT_AXES
    own = dict.fromkeys(parameters, Axis("parameter of the model"))
    return own | POINT_AXES | {"j": Axis("coupling, as the model's function takes it")}


def variable_attributes(name: str, described: Variable | Axis) -> dict[str, str]:
    """What an array says about itself. Plots take their labels from long_name, so that is short."""
    return {"long_name": described.long_name or name, "description": described.description, "units": described.units}


def describe(variable: netCDF4.Variable, attributes: Mapping[str, str]) -> None:
    """Give a variable of a file the attributes from variable_attributes."""
    written = dict(attributes)
    if "since" in written["units"]:  # xarray would take the values for dates, and refuse the file
        written["units_text"] = written.pop("units")
    variable.setncatts(written)


def coordinates(dim: str, labels: Labels | LabelArray, axis: Axis) -> dict[str, tuple[LabelArray, dict[str, str]]]:
    """The values and attributes of each coordinate that labels one dimension, by its name."""
    found = {}
    if axis.parts:
        columns = np.array([label.split(",") for label in labels], dtype=np.int64).T
        for part, column in zip(axis.parts, columns, strict=True):
            found[part] = column, variable_attributes(part, Axis(f"{part} of the {axis.description}"))
        return found
    found[dim] = as_array(labels), variable_attributes(dim, axis)
    for name, coordinate in axis.further.items():
        values = np.array(values_at(coordinate.value_by_label, as_array(labels).tolist()))
        found[name] = values, variable_attributes(name, coordinate.variable)
    return found


def define_coordinate(
    file: netCDF4.Dataset, name: str, dim: str, values: LabelArray, attributes: Mapping[str, str]
) -> LabelArray:
    """Add an empty coordinate along `dim` to `file`. Return its values as the library takes them."""
    created: netCDF4.Variable
    if values.dtype.kind in "UO":
        created = file.createVariable(name, str, (dim,))
        values = values.astype(object)
    elif len(values) > _MOST_UNCOMPRESSED_LABELS:
        chunk = min(len(values), CHUNK_CELLS)
        created = file.createVariable(name, values.dtype, (dim,), "zlib", complevel=1, chunksizes=[chunk])
    else:
        created = file.createVariable(name, values.dtype, (dim,))
    describe(created, attributes)
    return values


def define_axis(file: netCDF4.Dataset, dim: str, labels: Labels | LabelArray, axis: Axis) -> Arrays:
    """Add a dimension and its empty coordinates to `file`. Return the values that belong in them, by name."""
    file.createDimension(dim, len(labels))
    return {name: define_coordinate(file, name, dim, *each) for name, each in coordinates(dim, labels, axis).items()}


def add_axis(file: netCDF4.Dataset, dim: str, labels: Labels | LabelArray, axis: Axis) -> None:
    """Add a dimension and its coordinates to `file`."""
    for name, values in define_axis(file, dim, labels, axis).items():
        file[name][:] = values


def _chunk_shape(dims: Sequence[str], shape: Sequence[int], own_dims: Sequence[str], most_points: int) -> list[int]:
    """Chunks of up to 512 kB, filled from the last dimension: whole rows let the compressor see their symmetry."""
    chunks = [1] * len(dims)
    most_cells = min(CHUNK_CELLS, most_points * math.prod(shape[dims.index(dim)] for dim in own_dims))
    for axis in reversed(range(len(dims))):
        if dims[axis] == "N0":  # a chunk never spans sizes, since they are read and written apart
            continue
        room = max(1, most_cells // math.prod(chunks))
        pieces = math.ceil(shape[axis] / room)
        chunks[axis] = math.ceil(shape[axis] / pieces)
        if pieces > 1:
            break
    return chunks


def add_variable(
    file: netCDF4.Dataset,
    name: str,
    dims: Sequence[str],
    variable: Variable,
    axes: Mapping[str, Axis],
    most_points: int = CHUNK_CELLS,
) -> netCDF4.Variable:
    """Add an all-NaN variable over `dims` to `file`, with at most `most_points` to a chunk."""
    if dims:
        chunks = _chunk_shape(dims, [len(file.dimensions[dim]) for dim in dims], variable.dims, most_points)
        created = file.createVariable(
            name, "f8", tuple(dims), "zlib", complevel=1, shuffle=False, chunksizes=chunks, fill_value=np.nan
        )
        created.set_var_chunk_cache(_CHUNK_CACHE_BYTES)
    else:
        created = file.createVariable(name, "f8", (), fill_value=np.nan)
    created.set_auto_mask(False)
    describe(created, variable_attributes(name, variable))
    if variable.comment:
        created.comment = variable.comment
    labelled_by = list(variable.coordinates)
    for dim in variable.dims:
        labelled_by += [*axes[dim].parts, *axes[dim].further]
    if labelled_by:
        created.coordinates = " ".join(labelled_by)
    return created


def read_small(path: Path) -> Arrays:
    """Every variable and coordinate of a file that fits in memory."""
    with open_file(path) as file:
        return {name: variable[...] for name, variable in file.variables.items()}
