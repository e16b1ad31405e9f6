"""Plain NetCDF-4: labelled, zlib-compressed, NaN where there is no value."""

import json
import math
import mmap
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from pqcore.errors import StudyError, describe
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.disk import atomic
from pqcore.store.format.layout import Axis, Labels, Variable, values_at
from pqcore.store.format.records import RUN_AGAIN, matches_its_record, require_known_format
from pqcore.version import FORMAT_VERSION, __version__

POINT_AXES = {"N0": Axis("number of spins"), "j": Axis("coupling: each pair of spins has j / N0")}
J_CRIT = Variable(("N0",), "critical coupling; NaN where there are too few spins to define it")
_CHUNK_CELLS = 2**16
_CHUNK_CACHE_BYTES = 2**22
_PROBE_BYTES = 2**22


def file_attributes(title: str, method: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What every file says about itself."""
    return {
        "title": title,
        "method": method,
        "parameters": json.dumps(parameters),
        "format_version": FORMAT_VERSION,
        "pqcore_version": __version__,
    }


def variable_attributes(name: str, described: Variable | Axis) -> dict[str, str]:
    """What an array says about itself. Plots take their labels from long_name, so that is short."""
    return {"long_name": described.long_name or name, "description": described.description, "units": described.units}


def unwritable(path: Path, error: Exception) -> StudyError:
    """The libraries do not say why a write failed, so a plain write finds out whether the disk is the cause."""
    failure = f"cannot write in {path.parent} ({str(error)[:60]})."
    try:
        with path.open("ab") as file:  # the half-written file, which is about to be deleted
            file.write(os.urandom(_PROBE_BYTES))
            file.flush()
            os.fsync(file.fileno())
    except OSError as cause:
        return StudyError(f"{failure} {describe(cause)}")
    return StudyError(
        f"{failure} The disk has space now. Unless it was full for a moment, h5py and netCDF4 "
        f"{netCDF4.__version__} may clash: upgrade both, then run the same command again."
    )


@contextmanager
def writing(path: Path, attributes: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    """A new file at exactly `path`. Use `create` unless the caller does the rename."""
    file = netCDF4.Dataset(path, "w")
    try:
        file.setncatts(dict(attributes))
        yield file
        file.close()
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise unwritable(path, error) from None
    finally:
        with suppress(RuntimeError):
            if file.isopen():
                file.close()


@contextmanager
def create(path: Path, attributes: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    """A new file that appears at `path` once it is whole."""
    with atomic(path) as temporary, writing(temporary, attributes) as file:
        yield file


def not_computed(path: Path) -> StudyError:
    """For a result that is not there."""
    return StudyError(f"{path} is missing or not computed yet. Run `pqcore run` to compute it.")


def unreadable(path: Path, cause: str) -> StudyError:
    """Why a result cannot be read. Only a file that fails its checksum is called damaged."""
    try:
        is_sound = matches_its_record(path)
    except OSError as error:
        return StudyError(f"cannot read {describe(error)}")
    if is_sound is False:
        return StudyError(f"{path} is damaged ({cause}). Delete it, then {RUN_AGAIN}.")
    verdict = "Its checksum holds, so keep it" if is_sound else "It has no checksum yet"
    return StudyError(
        f"cannot read {path} ({cause}). {verdict}. Check the free memory, the limit on open files, and "
        "whether the file system allows locks; if not, set HDF5_USE_FILE_LOCKING=FALSE before Python starts."
    )


def _open_without_lock(path: Path) -> netCDF4.Dataset:
    with path.open("rb") as file:
        return netCDF4.Dataset(path.name, memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def open_file(path: Path) -> netCDF4.Dataset:
    """Open a result for reading, with NaN in place of masks."""
    try:
        file = netCDF4.Dataset(path)
    except FileNotFoundError:
        raise not_computed(path) from None
    except OSError as error:
        try:  # if netCDF4 was imported before pqcore, HDF5 takes locks, and the file system may refuse them
            file = _open_without_lock(path)
        except (OSError, ValueError):
            raise unreadable(path, error.strerror or "") from None
    require_known_format({"format_version": file.format_version}, path)
    file.set_auto_mask(False)
    return file


def as_array(labels: Labels) -> Any:
    """Labels as an array, quickly also for a long range."""
    return np.arange(labels.start, labels.stop) if isinstance(labels, range) else np.asarray(labels)


def coordinates(name: str, labels: Labels, axis: Axis) -> dict[str, tuple[Any, dict[str, str]]]:
    """The values and attributes of the coordinates that label one dimension."""
    if not axis.parts:
        found = {name: (as_array(labels), variable_attributes(name, axis))}
        for other, coordinate in axis.further.items():
            values = np.array(values_at(coordinate.value_by_label, as_array(labels).tolist()))
            found[other] = values, variable_attributes(other, coordinate.variable)
        return found
    columns = np.array([label.split(",") for label in labels], dtype=np.int64).T
    return {
        part: (column, variable_attributes(part, Axis(f"{part} of the {axis.description}")))
        for part, column in zip(axis.parts, columns, strict=True)
    }


def add_axis(file: netCDF4.Dataset, name: str, labels: Labels, axis: Axis) -> None:
    """A dimension and its coordinates."""
    file.createDimension(name, len(labels))
    for coordinate, (values, attributes) in coordinates(name, labels, axis).items():
        if values.dtype.kind in "UO":
            variable: Any = file.createVariable(coordinate, str, (name,))
            variable[:] = values.astype(object)
        else:
            storage: Any = {"compression": "zlib", "complevel": 1, "chunksizes": [min(len(values), _CHUNK_CELLS)]}
            variable = file.createVariable(coordinate, values.dtype, (name,), **(storage if len(values) > 512 else {}))
            variable[:] = values
        variable.setncatts(attributes)


def read_labels(file: netCDF4.Dataset, name: str, axis: Axis) -> Any:
    """The labels that add_axis wrote."""
    if axis.parts:
        return np.array([",".join(map(str, parts)) for parts in zip(*(file[p][:] for p in axis.parts), strict=True)])
    labels = file[name][:]
    return labels.astype(str) if labels.dtype == object else labels


def chunk_shape(dims: Sequence[str], shape: Sequence[int]) -> list[int]:
    """Chunks of up to 512 kB, filled from the last dimension: whole rows let the compressor see their symmetry."""
    chunks: list[int] = []
    for dim, length in zip(reversed(dims), reversed(shape), strict=True):
        pieces = math.ceil(length / max(1, _CHUNK_CELLS // math.prod(chunks)))
        chunks.insert(0, 1 if dim == "N0" else math.ceil(length / pieces))
        if pieces > 1:
            return [1] * (len(dims) - len(chunks)) + chunks
    return chunks


def add_variable(
    file: netCDF4.Dataset,
    name: str,
    dims: Sequence[str],
    variable: Variable,
    axes: Mapping[str, Axis],
    most_couplings: int | None = None,
) -> Any:
    """An all-NaN variable over `dims`, with at most `most_couplings` to a chunk."""
    shape = [min(len(file.dimensions[dim]), (dim == "j" and most_couplings) or 2**62) for dim in dims]
    storage: Any = {
        "compression": "zlib",
        "complevel": 1,
        "shuffle": False,
        "chunksizes": chunk_shape(dims, shape),
    }
    created = file.createVariable(name, "f8", tuple(dims), fill_value=np.nan, **(storage if dims else {}))
    created.setncatts(variable_attributes(name, variable))
    if variable.comment:
        created.comment = variable.comment
    labelled_by = list(variable.coordinates)
    for dim in dims:
        labelled_by += [*axes[dim].parts, *axes[dim].further]
    if labelled_by:
        created.coordinates = " ".join(labelled_by)
    if dims:
        created.set_var_chunk_cache(_CHUNK_CACHE_BYTES)
    created.set_auto_mask(False)
    return created


def write_at_couplings(target: Any, size_index: int, positions: Integers, values: Floats) -> None:
    """Write values[i] to target[size_index, positions[i]], once per chunk that the positions touch."""
    chunk_of = positions // target.chunking()[1]
    for members in np.split(np.arange(len(positions)), np.flatnonzero(np.diff(chunk_of)) + 1):
        first, last = positions[members[0]], positions[members[-1]]
        block = np.full((last - first + 1, *values.shape[1:]), np.nan)
        block[positions[members] - first] = values[members]
        target[size_index, first : last + 1] = block


def write_small(
    path: Path,
    attributes: Mapping[str, Any],
    axes: Mapping[str, tuple[Axis, Any]],
    variables: Mapping[str, tuple[Variable, Any]],
) -> None:
    """Write a file that fits in memory. Here a Variable's dims are all of them."""
    with create(path, attributes) as file:
        for name, (axis, labels) in axes.items():
            add_axis(file, name, labels, axis)
        for name, (variable, values) in variables.items():
            add_variable(file, name, variable.dims, variable, {dim: axes[dim][0] for dim in axes})[...] = values


def read_small(path: Path) -> dict[str, Any]:
    """Every variable and coordinate of a small file."""
    with open_file(path) as file:
        return {name: variable[...] for name, variable in file.variables.items()}


def read_parameters(path: Path) -> dict[str, Any]:
    """The settings that a file says it was made with."""
    with open_file(path) as file:
        return dict(json.loads(file.parameters))
