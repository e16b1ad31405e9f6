"""The two routes to a stored stage, and the choice between them. It depends on the size and the stages alone."""

import math

from pqcore.store.format.layout import Labels

# Measured on the machine of docs/performance.md.
_SECONDS_PER_RECURSION_CELL = 4.5e-10
_SECONDS_PER_QUADRATURE = 7e-6
_SECONDS_PER_ROW_CELL = 1.2e-8
_SWEEPS = 5  # the recursion, then the master equation with its rows regenerated
_SMALLEST_BY_ROWS = 1024  # below it, a strong coupling puts q outside the window of the quadrature


def kept_stages(N0: int, stages: Labels) -> Labels:
    """Where q is stored: at and before each stored stage, and at N0 - 1, from which any row can be rebuilt."""
    if len(stages) == N0 + 1:
        return range(N0)
    return tuple(sorted({N0 - 1, *stages, *(T - 1 for T in stages)} - {-1, N0}))


def sum_of(stages: Labels) -> int:
    """The sum of the labels, also of a huge range."""
    return len(stages) * (stages[0] + stages[-1]) // 2 if isinstance(stages, range) else sum(stages)


def sweep_seconds(N0: int, sweeps: float) -> float:
    """The time of some passes over the whole triangle, in units of the bare recursion."""
    return sweeps * _SECONDS_PER_RECURSION_CELL * N0**2 / 4


def _rows_seconds(N0: int, stages: Labels) -> float:
    """Two rows of q for each stage; that of the last stage has a closed form."""
    quadratures = (len(stages) - (stages[-1] == N0)) * (32 + 24 * math.log2(max(1.0, stages[-1] / 128)))
    return 2 * quadratures * _SECONDS_PER_QUADRATURE + sum_of(stages) * _SECONDS_PER_ROW_CELL


def uses_rows(N0: int, stages: Labels) -> bool:
    """Whether each stage on its own is cheaper than the recursion with the master equation."""
    return N0 >= _SMALLEST_BY_ROWS and _rows_seconds(N0, stages) + 5e-4 < sweep_seconds(N0, _SWEEPS)


def q_seconds(N0: int, stages: Labels) -> float:
    """The time of q at the kept stages, by the route that they take."""
    return _rows_seconds(N0, stages) if uses_rows(N0, stages) else sweep_seconds(N0, 1)


def streams(N0: int, stages: Labels) -> bool:
    """Whether a job holds one stage at a time."""
    return N0 >= 2**16 and uses_rows(N0, stages)
