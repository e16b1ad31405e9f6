"""What a step's compute function is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.recursion import DownChances, Progress, silent
from pqcore.store.format.layout import Labels

# By variable name. Each has the variable's dims, with (T, M) packed as the variable says.
Values = dict[str, Any]


@dataclass
class StepInput:
    """One (N0, j), with the axes and settings of the table that it goes into."""

    N0: int
    j: float
    axes: dict[str, Labels]
    settings: dict[str, Any]
    variables: tuple[str, ...]
    by_rows: bool  # the route of meq, pq and rq
    kept_stages: Labels
    read_q: Callable[[Labels], Floats]  # half rows of q at some of the kept stages
    progress: Progress = silent

    def wants(self, *names: str) -> bool:
        """Whether the table has any of these variables."""
        return any(name in self.variables for name in names)

    @cached_property
    def stages(self) -> Integers:
        """The stored T."""
        return np.array(self.axes["T"], dtype=np.int64)

    @cached_property
    def chances(self) -> DownChances:
        """q at any stage."""
        rows = np.ascontiguousarray(self.read_q(self.kept_stages))
        return DownChances(self.N0, self.j, np.array(self.kept_stages), rows, self.progress)
