"""The config section `recycling`."""

from typing import Annotated, Self

from pydantic import model_validator

from pqcore.config import limits, schema
from pqcore.config.ranges import whole_list
from pqcore.config.sections import Parsed, Section, between, switch

LARGEST_STAGE = 4096  # of a dense eigenproblem
LONGEST_QUEUE = 24

_OLDEST_FIRST = Parsed(switch, "Whether to recycle the oldest spin first, too.", schema.SWITCH)


class Settings(Section):
    """Recycle blocks of spins at stage T, and if asked the oldest spin first."""

    T: Annotated[int, between(1, LARGEST_STAGE, "The stage that is recycled.")] = 16
    blocks: Annotated[
        tuple[int, ...], whole_list(1, LARGEST_STAGE, limits.MAX_LIST_LENGTH, "Spins replaced in one cycle.")
    ] = (1,)
    oldest_first: Annotated[bool, _OLDEST_FIRST] = False
    cycles: Annotated[int, between(1, 10**5, "The largest lag of the autocorrelations.")] = 256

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
