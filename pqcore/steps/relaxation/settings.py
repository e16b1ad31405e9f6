"""The config section `relaxation`."""

from typing import Annotated, Self

from pydantic import model_validator

from pqcore.config import limits, schema
from pqcore.config.common_sections import require_on_lattice
from pqcore.config.ranges import whole_list
from pqcore.config.sections import Parsed, Section, between, one_of

_CYCLES = (0, *[2**power for power in range(17)])


class Settings(Section):
    """Start at stage T (default: the last) with all weight on M0 (default T), and store these cycles."""

    T: Annotated[int | None, between(1, limits.MAX_SIZE, "The stage that is recycled.")] = None
    M0: Annotated[int | None, between(-limits.MAX_SIZE, limits.MAX_SIZE, "The magnetisation at the start.")] = None
    cycles: Annotated[tuple[int, ...], whole_list(0, 10**12, limits.MAX_LIST_LENGTH, "The cycles to store.")] = _CYCLES
    order: Annotated[
        str,
        Parsed(
            lambda value: one_of(value, ["KS", "SK"]),
            "KS releases first, and SK quenches first.",
            schema.words("KS", "SK"),
        ),
    ] = "KS"

    @model_validator(mode="after")
    def _start_exists(self) -> Self:
        if self.M0 is not None:
            if self.T is None:
                raise ValueError(f"M0 = {self.M0} needs a stage. Add T.")
            require_on_lattice(self.T, self.M0, "T", "M0")
        return self
