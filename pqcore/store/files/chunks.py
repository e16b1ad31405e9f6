"""Chunks of a NetCDF-4 variable, deflated by ISA-L, which is several times faster than the library's zlib.

The streams are ordinary zlib, so any NetCDF reader inflates them. Only h5py can pass them through as they are.
Where it is not installed, netCDF4 does the same work with its own zlib.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from isal import isal_zlib as zlib

from pqcore.physics.lattice import Floats
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.records import require_known_format

try:
    import h5py
except ImportError:  # it has no wheel for the newest Python
    h5py = None

_LEVEL = 2  # ISA-L's is as fast as its level 1, and a little smaller
InflateError: Any = zlib.error  # its type hint calls it an instance

# Of h5py, or of netCDF4 where h5py is missing. h5py has no type hints.
OpenFile = Any
FileVariable = Any
Span = tuple[int, int]  # the first position along an axis, and the one after the last
Position = tuple[int, ...]


def open_to_write(path: Path) -> OpenFile:
    """Open a file whose variables are defined, for write_block."""
    return h5py.File(path, "r+", locking=False) if h5py else netCDF4.Dataset(path, "a")


def open_to_read(path: Path) -> OpenFile:
    """Open a table, for box_reader."""
    if not h5py:
        return open_file(path)
    # HDF5 lets a process open a file twice only with the same setting for locks. So its default comes first, which
    # other readers have too. Some file systems allow no locks, though.
    for locking in (None, False):
        with suppress(OSError):  # open_file names the cause
            file = h5py.File(path, locking=locking)
            require_known_format(int(file.attrs["format_version"][0]), path)
            return file
    return open_file(path)


def variable_in(file: OpenFile, name: str) -> FileVariable:
    """A variable of an open file. h5py's low-level object opens in half the time of its Dataset."""
    if isinstance(file, netCDF4.Dataset):
        return file[name]
    return h5py.h5d.open(file.id, name.encode())


def read_coordinate(file: OpenFile, name: str) -> Floats:
    """The labels of j or of a parameter in an open table."""
    dataset = variable_in(file, name)
    if isinstance(dataset, netCDF4.Variable):
        return dataset[:]
    labels = np.empty(dataset.shape)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, labels)
    return labels


def chunks_of(dataset: FileVariable) -> tuple[int, ...]:
    """The shape of a variable's chunks."""
    if isinstance(dataset, netCDF4.Variable):
        return tuple(map(int, dataset.chunking()))
    return dataset.get_create_plist().get_chunk()


def _box_at(corner: Sequence[int], shape: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(first, first + length) for first, length in zip(corner, shape, strict=True))


def _is_all_nan(values: Floats) -> bool:
    # A row of the lattice has its values around the middle, so two cells mostly spare a look at the whole chunk.
    last_of_each_outer_axis = (-1,) * (values.ndim - 1)
    last_row = values[last_of_each_outer_axis]
    middle = len(last_row) // 2
    if not np.isnan(last_row[middle : middle + 2]).all():
        return False
    return bool(np.isnan(values).all())


def _write_chunk(dataset: FileVariable, chunk_shape: Position, corner: Position, values: Floats) -> None:
    if isinstance(dataset, netCDF4.Variable):
        dataset[_box_at(corner, values.shape)] = values
        return
    if values.shape != chunk_shape:  # a chunk at the edge is stored whole too
        padded = np.full(chunk_shape, np.nan)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    raw_bytes = np.ascontiguousarray(values).data.cast("B")
    dataset.write_direct_chunk(corner, zlib.compress(raw_bytes, _LEVEL))


def write_block(dataset: FileVariable, chunk_shape: Position, corner: Sequence[int], block: Floats) -> None:
    """Write `block` at `corner` of a variable.

    The block starts on a chunk, and ends on one or at the edge. Chunks of NaN alone are left out.
    """
    starts_by_axis = [range(0, length, size) for length, size in zip(block.shape, chunk_shape, strict=True)]
    for start in product(*starts_by_axis):
        values = block[_box_at(start, chunk_shape)]
        if not _is_all_nan(values):
            in_file = tuple(first + shift for first, shift in zip(start, corner, strict=True))
            _write_chunk(dataset, chunk_shape, in_file, values)


class ChunkReader:
    """Reads boxes of an h5py dataset. It keeps the last chunk, which small points share."""

    def __init__(self, dataset: FileVariable) -> None:
        self.shape: Position = dataset.shape
        self._dataset = dataset
        self._chunk_shape: Position = chunks_of(dataset)
        self._last_corner: Position = ()
        self._last_chunk: Floats = np.empty(0)
        self._written: set[Position] = set()
        dataset.chunk_iter(lambda chunk: self._written.add(chunk.chunk_offset))

    def _inflate(self, corner: Position) -> Floats:
        if corner not in self._written:
            return np.broadcast_to(np.nan, self._chunk_shape)
        is_raw, data = self._dataset.read_direct_chunk(corner)
        if not is_raw:
            data = zlib.decompress(data, bufsize=8 * math.prod(self._chunk_shape))
        return np.frombuffer(data).reshape(self._chunk_shape)

    def _chunk(self, corner: Position) -> Floats:
        if corner != self._last_corner:
            self._last_chunk = self._inflate(corner)
            self._last_corner = corner
        return self._last_chunk

    def box(self, spans: Sequence[Span]) -> Floats:
        """The values within one span along each axis."""
        values = np.empty([stop - first for first, stop in spans])
        starts_by_axis = []
        for (first, stop), size in zip(spans, self._chunk_shape, strict=True):
            starts_by_axis.append(range(first - first % size, stop, size))
        for corner in product(*starts_by_axis):
            in_chunk, in_box = [], []
            for (first, stop), start, size in zip(spans, corner, self._chunk_shape, strict=True):
                low, high = max(first, start), min(stop, start + size)
                in_chunk.append(slice(low - start, high - start))
                in_box.append(slice(low - first, high - first))
            values[tuple(in_box)] = self._chunk(corner)[tuple(in_chunk)]
        return values


class PlainReader:
    """Reads boxes of a netCDF4 variable."""

    def __init__(self, variable: netCDF4.Variable) -> None:
        self._variable = variable
        self.shape = variable.shape

    def box(self, spans: Sequence[Span]) -> Floats:
        """The values within one span along each axis."""
        return self._variable[tuple(slice(first, stop) for first, stop in spans)]


BoxReader = ChunkReader | PlainReader


def box_reader(dataset: FileVariable) -> BoxReader:
    """The reader for a variable from variable_in."""
    return PlainReader(dataset) if isinstance(dataset, netCDF4.Variable) else ChunkReader(dataset)
