"""The config section `finite_rate`."""

from typing import Annotated

from pqcore.config import limits, schema
from pqcore.config.numbers import coupling
from pqcore.config.ranges import whole_list
from pqcore.config.sections import Parsed, Section, is_blank


class Settings(Section):
    """Heat-bath updates before each quench, from equilibrium at `initial_coupling` (default: the point's j)."""

    updates: Annotated[tuple[int, ...], whole_list(0, 10**9, limits.MAX_LIST_LENGTH, "Updates before each quench.")]
    initial_coupling: Annotated[
        float | None,
        Parsed(
            lambda value: None if is_blank(value) else coupling(value),
            "The coupling of the start.",
            schema.number(-limits.MAX_COUPLING, limits.MAX_COUPLING),
        ),
    ] = None
