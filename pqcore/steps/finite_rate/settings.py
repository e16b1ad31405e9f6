"""The config section `finite_rate`."""

from typing import Annotated

from pydantic import BeforeValidator

from pqcore.config import limits
from pqcore.config.numbers import coupling
from pqcore.config.ranges import whole_numbers
from pqcore.config.sections import Section, is_blank


class Settings(Section):
    """Heat-bath updates before each quench, from equilibrium at `initial_coupling` (default: the point's j)."""

    updates: Annotated[
        tuple[int, ...], BeforeValidator(lambda value: whole_numbers(value, 0, 10**9, limits.MAX_LIST_LENGTH))
    ]
    initial_coupling: Annotated[
        float | None, BeforeValidator(lambda value: None if is_blank(value) else coupling(value))
    ] = None
