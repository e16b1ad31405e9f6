"""The section `recycling` of the config."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pqcore.config.ranges import NUMBERS
from pqcore.config.sections import Section
from pqcore.config.values import Size

LARGEST_STAGE = 4096  # of a dense eigenproblem
LONGEST_QUEUE = 24


class Recycling(Section):
    """Recycle blocks of spins at stage T, and if asked the oldest spin first."""

    T: int = Field(default=16, ge=1, le=LARGEST_STAGE, description="The stage that is recycled.")
    blocks: Annotated[tuple[Size, ...], NUMBERS] = Field(default=(1,), description="Spins replaced in one cycle.")
    oldest_first: bool = Field(default=False, description="Whether to recycle the oldest spin first, too.")
    cycles: int = Field(default=256, ge=1, le=10**5, description="The largest lag of the autocorrelations.")

    @model_validator(mode="after")
    def _fits_the_stage(self) -> Self:
        if self.blocks[-1] > self.T:
            raise ValueError(f"a block of {self.blocks[-1]} is above the limit, T = {self.T}. Lower it, or raise T.")
        if self.oldest_first and self.T > LONGEST_QUEUE:
            raise ValueError(
                f"oldest_first follows all 2^T queues, so its limit is T = {LONGEST_QUEUE}, and T is {self.T}. "
                "Lower T, or set oldest_first: false."
            )
        return self


SECTION = Recycling
