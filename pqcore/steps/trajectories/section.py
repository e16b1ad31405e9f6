"""The section `trajectories` of the config."""

from pydantic import Field

from pqcore.config.sections import Section
from pqcore.config.values import Size


class Trajectories(Section):
    """`count` paths of PQ, and as many of RQ over `cycles` cycles at stage T (default 16, or N0 if smaller)."""

    count: int = Field(default=1000, ge=1, le=10**7, description="Paths for each point.")
    seed: int = Field(default=0, ge=0, le=2**64 - 1, description="With the point, it decides every path.")
    T: Size | None = Field(default=None, description="The stage of the RQ paths.")
    cycles: int = Field(default=256, ge=1, le=10**7, description="The length of the RQ paths.")


SECTION = Trajectories
