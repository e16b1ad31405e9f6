"""The section `finite_rate` of the config."""

from typing import Annotated, Literal

from pydantic import Field

from pqcore.config.ranges import NUMBERS
from pqcore.config.sections import Section
from pqcore.config.values import Coupling


class FiniteRate(Section):
    """Updates of the free spins before each quench, from equilibrium at `initial_coupling` (default: the point's j)."""

    updates: Annotated[tuple[Annotated[int, Field(ge=0, le=10**9)], ...], NUMBERS] = Field(
        description="Updates before each quench."
    )
    initial_coupling: Coupling | None = Field(default=None, description="The coupling of the start.")
    dynamics: Literal["heat_bath", "metropolis"] = Field(default="heat_bath", description="How a spin is updated.")


SECTION = FiniteRate
