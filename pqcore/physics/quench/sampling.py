"""Random paths of PQ (section II). A quench lowers M with the chance q, and else raises it."""

from collections.abc import Iterable

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances, chances_at

_DRAWS_AT_ONCE = 2**15


def point_generator(seed: int, N0: int, j: float, stream: int, parameters: Iterable[float] = ()) -> np.random.Generator:
    """A generator that depends on the seed and the point alone, not on the rest of the study."""
    key = [N0]
    for number in (j, *parameters):
        bits = int(np.float64(number).view(np.uint64))
        key += [bits >> 32, bits & 0xFFFFFFFF]
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(*key, stream))))


@kernel("void(i8[::1], f8[:, ::1], i8, f8[::1])")
def quench_each(M: Integers, row: Floats, T: int, uniform: Floats) -> None:
    """Quench one spin on each path at stage T, in place. `uniform` has a random number for each."""
    for path in range(len(M)):
        down, up = chances_at(row, T, M[path])
        outward = 1 if M[path] >= 0 else -1
        goes_inward = uniform[path] < (down if outward > 0 else up)
        M[path] += -outward if goes_inward else outward


@kernel("void(i8[::1], f8[:, :, ::1], i8, f8[:, ::1])")
def _quench_rows(M: Integers, block: Floats, T_first: int, uniform: Floats) -> None:
    for row in range(len(block)):
        quench_each(M, block[row], T_first + row, uniform[row])


def sample_pq(chances: Chances, stages: Integers, count: int, generator: np.random.Generator) -> Floats:
    """M of `count` paths at each of `stages`, as (path, T)."""
    paths = np.zeros((len(stages), count))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    M = np.zeros(count, dtype=np.int64)
    uniform = np.empty((max(1, _DRAWS_AT_ONCE // count), count))
    for first, block in chances.blocks():
        for start in range(0, len(block), len(uniform)):
            rows = block[start : start + len(uniform)]
            _quench_rows(M, rows, first + start, generator.random(out=uniform[: len(rows)]))
        if first + len(block) in row_of:
            paths[row_of[first + len(block)]] = M
    return paths.T
