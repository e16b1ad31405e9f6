"""The config section `stopping`."""

from typing import Annotated

from pydantic import BeforeValidator

from pqcore.study import limits
from pqcore.study.ranges import whole_numbers
from pqcore.study.sections import Section


class Settings(Section):
    """The values of |M| at which the process stops."""

    thresholds: Annotated[
        tuple[int, ...],
        BeforeValidator(lambda value: whole_numbers(value, 1, limits.MAX_SIZE, limits.MAX_LIST_LENGTH)),
    ]
