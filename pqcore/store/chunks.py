"""Chunks of a NetCDF-4 variable, deflated by ISA-L, which is several times faster than the library's zlib.

The streams are ordinary zlib, so any NetCDF reader inflates them.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats

try:
    from isal import isal_zlib as zlib
except ImportError:  # no wheel for this platform
    import zlib  # type: ignore[no-redef]

_LEVEL = 2  # ISA-L's is as fast as its level 1, and a little smaller
InflateError: Any = zlib.error


def write_block(dataset: Any, shape: Sequence[int], corner: Sequence[int], block: Floats) -> None:
    """Write `block` at `corner` of an h5py dataset with chunks of `shape`.

    The block starts on a chunk, and ends on one or at the edge. Chunks of NaN alone are left out.
    """
    for start in product(*(range(0, length, size) for length, size in zip(block.shape, shape, strict=True))):
        part = block[tuple(slice(first, first + size) for first, size in zip(start, shape, strict=True))]
        middle = part.shape[-1] // 2  # where a row of the lattice has its values
        if not (np.isnan(part[..., middle : middle + 2]).all() and np.isnan(part).all()):
            if part.shape != tuple(shape):
                whole = np.full(shape, np.nan)
                whole[tuple(map(slice, part.shape))] = part
                part = whole
            offset = tuple(first + shift for first, shift in zip(start, corner, strict=True))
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
