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
InflateError: Any = zlib.error


def open_to_write(path: Path) -> Any:
    """A file whose variables are defined, for write_block."""
    return h5py.File(path, "r+", locking=False) if h5py else netCDF4.Dataset(path, "a")


def open_to_read(path: Path) -> Any:
    """A table, for box_reader."""
    if h5py:
        with suppress(OSError):  # open_file gets past a failing lock, and names any other cause
            file = h5py.File(path, locking=False)
            require_known_format({"format_version": int(file.attrs["format_version"][0])}, path)
            return file
    return open_file(path)


def chunks_of(dataset: Any) -> tuple[int, ...]:
    """The shape of a variable's chunks."""
    return tuple(map(int, dataset.chunking())) if isinstance(dataset, netCDF4.Variable) else dataset.chunks


def write_block(dataset: Any, shape: Sequence[int], corner: Sequence[int], block: Floats) -> None:
    """Write `block` at `corner` of a variable with chunks of `shape`.

    The block starts on a chunk, and ends on one or at the edge. Chunks of NaN alone are left out.
    """
    for start in product(*(range(0, length, size) for length, size in zip(block.shape, shape, strict=True))):
        part = block[tuple(slice(first, first + size) for first, size in zip(start, shape, strict=True))]
        middle = part.shape[-1] // 2  # where a row of the lattice has its values
        if not (np.isnan(part[..., middle : middle + 2]).all() and np.isnan(part).all()):
            offset = tuple(first + shift for first, shift in zip(start, corner, strict=True))
            if isinstance(dataset, netCDF4.Variable):
                dataset[tuple(slice(at, at + size) for at, size in zip(offset, part.shape, strict=True))] = part
                continue
            if part.shape != tuple(shape):
                whole = np.full(shape, np.nan)
                whole[tuple(map(slice, part.shape))] = part
                part = whole
            dataset.id.write_direct_chunk(offset, zlib.compress(np.ascontiguousarray(part).data.cast("B"), _LEVEL))


class ChunkReader:
    """Reads boxes of an h5py dataset. It keeps the last chunk, which small points share."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.shape, self._chunks = dataset, dataset.shape, dataset.chunks
        self._last: tuple[tuple[int, ...], Floats] = (), np.empty(0)
        self._written: set[tuple[int, ...]] = set()
        dataset.id.chunk_iter(lambda chunk: self._written.add(chunk.chunk_offset))

    def _chunk(self, offset: tuple[int, ...]) -> Floats:
        if offset != self._last[0]:
            if offset not in self._written:
                self._last = offset, np.broadcast_to(np.nan, self._chunks)
            else:
                is_raw, data = self._dataset.id.read_direct_chunk(offset)
                data = data if is_raw else zlib.decompress(data, bufsize=8 * math.prod(self._chunks))
                self._last = offset, np.frombuffer(data).reshape(self._chunks)
        return self._last[1]

    def box(self, bounds: Sequence[tuple[int, int]]) -> Floats:
        """The values from each first index up to each stop."""
        starts = [
            range(first - first % size, stop, size) for (first, stop), size in zip(bounds, self._chunks, strict=True)
        ]
        offsets = list(product(*starts))
        if len(offsets) == 1:
            within = [slice(first - at, stop - at) for (first, stop), at in zip(bounds, offsets[0], strict=True)]
            return self._chunk(offsets[0])[tuple(within)].copy()
        values = np.empty([stop - first for first, stop in bounds])
        for offset in offsets:
            source, target = [], []
            for (first, stop), at, size in zip(bounds, offset, self._chunks, strict=True):
                low, high = max(first, at), min(stop, at + size)
                source.append(slice(low - at, high - at))
                target.append(slice(low - first, high - first))
            values[tuple(target)] = self._chunk(offset)[tuple(source)]
        return values


class PlainReader:
    """The same for a variable of netCDF4."""

    def __init__(self, variable: netCDF4.Variable) -> None:
        self._variable, self.shape = variable, variable.shape

    def box(self, bounds: Sequence[tuple[int, int]]) -> Floats:
        """The values from each first index up to each stop."""
        return self._variable[tuple(slice(*each) for each in bounds)]


BoxReader = ChunkReader | PlainReader


def box_reader(dataset: Any) -> BoxReader:
    """The reader for a variable of a file from open_to_read."""
    return PlainReader(dataset) if isinstance(dataset, netCDF4.Variable) else ChunkReader(dataset)
