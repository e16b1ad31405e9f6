"""The config section `stopping`."""

from typing import Annotated

from pydantic import BeforeValidator

from pqcore.config import limits
from pqcore.config.ranges import whole_numbers
from pqcore.config.sections import Section


class Settings(Section):
    """The values of |M| at which the process stops."""

    thresholds: Annotated[
        tuple[int, ...],
        BeforeValidator(lambda value: whole_numbers(value, 1, limits.MAX_SIZE, limits.MAX_LIST_LENGTH)),
    ]
