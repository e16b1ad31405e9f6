"""The sections of the config that switch on the optional steps."""

from typing import Annotated, Self

from pydantic import model_validator

from pqcore.common import limits
from pqcore.config import schema
from pqcore.config.common_sections import require_on_lattice
from pqcore.config.numbers import coupling
from pqcore.config.ranges import whole_list
from pqcore.config.sections import Parsed, Section, between, is_blank, one_of, switch
from pqcore.physics.energy import HEAT_BATH, METROPOLIS

# Each is a key of the config, and the name of its step.
OPTIONAL_STEPS = ("relaxation", "stopping", "finite_rate", "trajectories", "recycling")

_CYCLES = (0, *[2**power for power in range(17)])

LARGEST_STAGE = 4096  # of a dense eigenproblem
LONGEST_QUEUE = 24

_OLDEST_FIRST = Parsed(switch, "Whether to recycle the oldest spin first, too.", schema.SWITCH)


class Relaxation(Section):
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


class Stopping(Section):
    """The values of |M| at which the process stops."""

    thresholds: Annotated[tuple[int, ...], whole_list(1, limits.MAX_SIZE, limits.MAX_LIST_LENGTH, "Values of |M|.")]


class FiniteRate(Section):
    """Updates of the free spins before each quench, from equilibrium at `initial_coupling` (default: the point's j)."""

    updates: Annotated[tuple[int, ...], whole_list(0, 10**9, limits.MAX_LIST_LENGTH, "Updates before each quench.")]
    initial_coupling: Annotated[
        float | None,
        Parsed(
            lambda value: None if is_blank(value) else coupling(value),
            "The coupling of the start.",
            schema.number(-limits.MAX_COUPLING, limits.MAX_COUPLING),
        ),
    ] = None
    dynamics: Annotated[
        str,
        Parsed(
            lambda value: one_of(value, [HEAT_BATH, METROPOLIS]),
            "How a spin is updated.",
            schema.words(HEAT_BATH, METROPOLIS),
        ),
    ] = HEAT_BATH


class Trajectories(Section):
    """`count` paths of PQ, and as many of RQ over `cycles` cycles at stage T (default 16, or N0 if smaller)."""

    count: Annotated[int, between(1, 10**7, "Paths for each point.")] = 1000
    seed: Annotated[int, between(0, 2**64 - 1, "With the point, it decides every path.")] = 0
    T: Annotated[int | None, between(1, limits.MAX_SIZE, "The stage of the RQ paths.")] = None
    cycles: Annotated[int, between(1, 10**7, "The length of the RQ paths.")] = 256


class Recycling(Section):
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
