"""The two routes to a stored stage, and the rule that chooses between them.

The sweep passes through every stage, by the recursion and the master equation. The route by rows computes each
stored stage on its own. The two agree within the tolerances of the checks, but not in their last bits.
So the rule is fixed: it depends on the size, the stages and the model alone, and not on the timings in engine/costs.py.
"""

import math
from collections.abc import Sequence

from pqcore.common import caps
from pqcore.model.models import EVEN_MODEL, Model

# Some T, ascending. All of them are a range, so that a huge size needs no list.
Stages = Sequence[int]

_SMALLEST_BY_ROWS = 1024  # below it, a strong coupling puts q outside the window of the quadrature
_SMALLEST_STREAMED = 2**16


def stages_of_q(N0: int, stages: Stages) -> tuple[int, ...]:
    """The rows of q that `stages` need: those at and before each. There is no q before T = 0 or at T = N0."""
    needed = set(stages)
    needed.update(T - 1 for T in stages)
    return tuple(sorted(needed - {-1, N0}))


def kept_stages(N0: int, stages: Stages) -> Stages:
    """Where q is stored: around each stored stage, and at N0 - 1, from which any other row can be rebuilt."""
    if len(stages) == N0 + 1:
        return range(N0)
    return stages_of_q(N0, (*stages, N0))


def sum_of(stages: Stages) -> int:
    """The sum of the labels, quickly also for a huge range."""
    if isinstance(stages, range):
        return len(stages) * (stages[0] + stages[-1]) // 2
    return sum(stages)


def quadrature_count(N0: int, stages: Stages) -> float:
    """About how many integrals the route by rows takes for the q of `stages`."""
    integrated = len(stages) - 1 if stages[-1] == N0 else len(stages)  # the last row of q has a closed form
    per_row = 32 + 24 * math.log2(max(1.0, stages[-1] / 128))
    return 2 * integrated * per_row


def uses_rows(N0: int, stages: Stages, model: Model = EVEN_MODEL) -> bool:
    """Whether `stages` take the route by rows. They do if they are few beside the size.

    Changing a weight here changes the last bits of some stored values.
    """
    if N0 < _SMALLEST_BY_ROWS or not model.has_single_rows:
        return False
    weight_of_rows = 8_000_000 + 112_000 * quadrature_count(N0, stages) + 192 * sum_of(stages)
    weight_of_sweep = 9 * N0**2
    return weight_of_rows < weight_of_sweep


def streams(N0: int, stages: Stages, model: Model = EVEN_MODEL) -> bool:
    """Whether the rows are so long that a job holds one stage at a time."""
    return N0 >= _SMALLEST_STREAMED and uses_rows(N0, stages, model)


def largest_table(model: Model) -> int:
    """The largest N0 at which a model's stages can be stored."""
    if model.has_single_rows:
        return caps.MAX_TABLE_SIZE
    if model.is_protocol:
        return caps.MAX_PROTOCOL_SIZE
    return caps.MAX_SWEEP_SIZE if model.is_canonical else caps.MAX_SPIN_SIZE
