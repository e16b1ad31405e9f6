"""The section `stopping` of the config."""

from typing import Annotated

from pydantic import Field

from pqcore.config.ranges import NUMBERS
from pqcore.config.sections import Section
from pqcore.config.values import Size


class Stopping(Section):
    """The values of |M| at which the process stops."""

    thresholds: Annotated[tuple[Size, ...], NUMBERS] = Field(description="Values of |M|.")


SECTION = Stopping
