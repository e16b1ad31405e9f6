"""The search for the peak of the susceptibility within `critical.between`, at each size and value of the parameters.

Its points are not those of the study. Each stands for a whole line, and has the lower end of the range as its j.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.engine.costs import Cost, estimate, protocol_seconds
from pqcore.engine.step import TableStep
from pqcore.model.families import Family
from pqcore.store.format.layout import Layout, Variable

if TYPE_CHECKING:
    from pqcore.config.keys import Config

CHI = "(<M^2> - <|M|>^2) / N0"
VARIABLES = {
    "search_j": Variable((), f"the coupling of the range at which {CHI} is largest; j is the range's lower end"),
    "search_height": Variable((), f"{CHI} at search_j"),
    "search_span": Variable((), "half the range of the polynomial that placed it; 0 at a jump, and NaN at an end"),
    "search_peaks": Variable((), "the number of peaks in the range; 0 if search_j is one of its ends"),
}


def _cost(layout: Layout, items: int) -> Cost:
    N0 = layout.N0
    couplings = 25 + 3 * math.log2(N0)
    if layout.model.is_canonical:
        seconds_each = 1e-4 + N0 * (1.2e-7 if layout.model.function else 6e-8)
    else:
        seconds_each = 2.5e-5 * N0 + 6e-9 * N0**2
    if layout.model.is_protocol:
        seconds_each = 4 * seconds_each + protocol_seconds(N0, N0)
    return estimate(couplings * seconds_each, stored_cells=len(VARIABLES), cells_in_memory=16 * N0)


def _layouts(config: Config, family: Family) -> list[Layout]:
    N0, model = family
    key = "scaling.sizes" if config.scaling and N0 in config.scaling.sizes else "sizes"
    if model.is_protocol and N0 > caps.MAX_PROTOCOL_SEARCH_SIZE:
        raise InputError(
            f"{key}: N0 = {N0:,} is too large to find j_crit of a protocol. Each of some 60 couplings may take "
            f"N0^3 / 3 cells, so the limit is {caps.MAX_PROTOCOL_SEARCH_SIZE:,}. Lower it."
        )
    if not model.is_canonical and N0 > caps.MAX_SPIN_SEARCH_SIZE:
        raise InputError(
            f"{key}: N0 = {N0:,} is too large to find j_crit of a mean spin. Each of some 60 couplings takes all "
            f"N0^2 / 2 cells, so the limit is {caps.MAX_SPIN_SEARCH_SIZE:,}. Lower it."
        )
    if N0 > caps.MAX_SEARCH_SIZE:
        raise InputError(
            f"{key}: N0 = {N0:,} is above {caps.MAX_SEARCH_SIZE:,}, the limit of critical.between, which sums over "
            "every M. Lower it."
        )
    return [STEP.layout(family, axes={}, variables=VARIABLES)]


STEP = TableStep(
    name="peak_search",
    title="Peak of the susceptibility",
    reads=(),
    method="a scan that follows <|M|>, then a polynomial through the top of the peak",
    variables=VARIABLES,
    axes={},
    layouts=_layouts,
    cost=_cost,
    is_search=True,
    settings_to_lower="sizes or scaling.sizes",
    checks={
        "search_height": "Another route to the final distribution gives the same susceptibility at the peak.",
        "search_place": "By that route, the susceptibility is level at the peak, to about 1e-6 of its width.",
        "search_highest": "By that route, it is no higher at ten other couplings, the ends among them.",
    },
    protocol_checks={
        "search_partition_sums": "At the peak, every chance is a ratio of partition sums. Relative error.",
    },
)
