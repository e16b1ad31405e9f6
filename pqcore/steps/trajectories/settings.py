"""The config section `trajectories`."""

from typing import Annotated

from pqcore.config import limits
from pqcore.config.sections import Section, between


class Settings(Section):
    """`count` paths of PQ, and as many of RQ over `cycles` cycles at stage T (default 16, or N0 if smaller)."""

    count: Annotated[int, between(1, 10**7, "Paths for each point.")] = 1000
    seed: Annotated[int, between(0, 2**64 - 1, "With the point, it decides every path.")] = 0
    T: Annotated[int | None, between(1, limits.MAX_SIZE, "The stage of the RQ paths.")] = None
    cycles: Annotated[int, between(1, 10**7, "The length of the RQ paths.")] = 256
