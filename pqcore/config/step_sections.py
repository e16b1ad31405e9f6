"""The sections of the config that switch on the optional steps."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pqcore.common import limits
from pqcore.config.ranges import number_list
from pqcore.config.sections import Section
from pqcore.config.values import Coupling, Magnetisation, Size, require_on_lattice

# Each is a key of the config, and the name of its step.
OPTIONAL_STEPS = ("relaxation", "stopping", "finite_rate", "trajectories", "recycling")

_CYCLES = (0, *[2**power for power in range(17)])

LARGEST_STAGE = 4096  # of a dense eigenproblem
LONGEST_QUEUE = 24

_LIST = number_list(limits.MAX_LIST_LENGTH)


class Relaxation(Section):
    """Start at stage T (default: the last) with all weight on M0 (default T), and store these cycles."""

    T: Size | None = Field(default=None, description="The stage that is recycled.")
    M0: Magnetisation | None = Field(default=None, description="The magnetisation at the start.")
    cycles: Annotated[tuple[Annotated[int, Field(ge=0, le=10**12)], ...], _LIST] = Field(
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


class Stopping(Section):
    """The values of |M| at which the process stops."""

    thresholds: Annotated[tuple[Size, ...], _LIST] = Field(description="Values of |M|.")


class FiniteRate(Section):
    """Updates of the free spins before each quench, from equilibrium at `initial_coupling` (default: the point's j)."""

    updates: Annotated[tuple[Annotated[int, Field(ge=0, le=10**9)], ...], _LIST] = Field(
        description="Updates before each quench."
    )
    initial_coupling: Coupling | None = Field(default=None, description="The coupling of the start.")
    dynamics: Literal["heat_bath", "metropolis"] = Field(default="heat_bath", description="How a spin is updated.")


class Trajectories(Section):
    """`count` paths of PQ, and as many of RQ over `cycles` cycles at stage T (default 16, or N0 if smaller)."""

    count: int = Field(default=1000, ge=1, le=10**7, description="Paths for each point.")
    seed: int = Field(default=0, ge=0, le=2**64 - 1, description="With the point, it decides every path.")
    T: Size | None = Field(default=None, description="The stage of the RQ paths.")
    cycles: int = Field(default=256, ge=1, le=10**7, description="The length of the RQ paths.")


class Recycling(Section):
    """Recycle blocks of spins at stage T, and if asked the oldest spin first."""

    T: int = Field(default=16, ge=1, le=LARGEST_STAGE, description="The stage that is recycled.")
    blocks: Annotated[tuple[Size, ...], _LIST] = Field(default=(1,), description="Spins replaced in one cycle.")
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
