"""From packed rows to the dense (T, M) arrays that files and Datasets hold."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers

_PARITY = {"even": 1, "odd": -1, "full": 0}


@kernel("void(f8[:, :, :], i8[::1], i8, f8[:, :, ::1])")
def _spread(packed: Floats, stages: Integers, parity: int, dense: Floats) -> None:
    centre = dense.shape[2] // 2
    for table in range(len(dense)):
        for number, T in enumerate(stages):
            source, row = packed[table, number], dense[table, number]
            for k in range(len(row)):
                row[k] = np.nan
            if parity:
                for k in range(T // 2 + 1):
                    row[centre - 2 * k - T % 2] = parity * source[k]
                    row[centre + 2 * k + T % 2] = source[k]
            else:
                for k in range(T + 1):
                    row[centre - T + 2 * k] = source[k]


def unpack(packed: Floats, stages: Integers, packing: str, reach: int) -> Floats:
    """Spread (..., T, packed M) over M = -reach..reach, with NaN off the lattice.

    `packing` is "even" or "odd" for half rows of that symmetry, or "full".
    """
    dense = np.empty((*packed.shape[:-1], 2 * reach + 1))
    packed_tables = packed.reshape(-1, *packed.shape[-2:])
    dense_tables = dense.reshape(-1, *dense.shape[-2:])
    _spread(packed_tables, stages.astype(np.int64), _PARITY[packing], dense_tables)
    return dense
