"""The config section `stopping`."""

from typing import Annotated

from pqcore.config import limits
from pqcore.config.ranges import whole_list
from pqcore.config.sections import Section


class Settings(Section):
    """The values of |M| at which the process stops."""

    thresholds: Annotated[tuple[int, ...], whole_list(1, limits.MAX_SIZE, limits.MAX_LIST_LENGTH, "Values of |M|.")]
