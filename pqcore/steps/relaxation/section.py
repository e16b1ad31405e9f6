"""The section `relaxation` of the config."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pqcore.config.ranges import NUMBERS
from pqcore.config.sections import Section
from pqcore.config.values import Magnetisation, Size, require_on_lattice

_CYCLES = (0, *[2**power for power in range(17)])


class Relaxation(Section):
    """Start at stage T (default: the last) with all weight on M0 (default T), and store these cycles."""

    T: Size | None = Field(default=None, description="The stage that is recycled.")
    M0: Magnetisation | None = Field(default=None, description="The magnetisation at the start.")
    cycles: Annotated[tuple[Annotated[int, Field(ge=0, le=10**12)], ...], NUMBERS] = Field(
        default=_CYCLES, description="The cycles to store."
    )
    order: Literal["KS", "SK"] = Field(default="KS", description="KS releases first, and SK quenches first.")

    @model_validator(mode="after")
    def _start_exists(self) -> Self:
        if self.M0 is not None:
            if self.T is None:
                raise ValueError(f"M0 = {self.M0} needs a stage. Add T.")
            require_on_lattice(self.T, self.M0, "T", "M0")
        return self


SECTION = Relaxation
