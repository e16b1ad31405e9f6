"""What a step's compute function is given, and what it returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from pqcore.engine.q_source import QSource
from pqcore.engine.routes import stages_of_q
from pqcore.identity import Json
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.recursion import DownChances, Progress
from pqcore.store.format.layout import Labels, Layout

# By variable: an array with the variable's dims, or a number. (T, M) is packed as the variable says.
Values = dict[str, Floats | float]


@dataclass
class StepInput:
    """One point (N0, j), with the axes, variables and settings of the table that it goes into."""

    q: QSource
    axes: dict[str, Labels]
    variables: tuple[str, ...]
    settings: Json = field(default_factory=dict)
    q_stages: Labels | None = None  # the rows that `chances` holds, if not all the kept ones

    @classmethod
    def of(cls, layout: Layout, q: QSource, items: Labels | None = None) -> Self:
        """The input for a whole point of `layout`, by default at all its items."""
        axes = layout.axes if items is None else layout.axes_for(items)
        return cls(q, axes, layout.variables, layout.settings)

    @property
    def N0(self) -> int:
        """The number of spins."""
        return self.q.N0

    @property
    def j(self) -> float:
        """The coupling."""
        return self.q.j

    @property
    def by_rows(self) -> bool:
        """Whether the stored stages take the route by rows, and not the sweep."""
        return self.q.by_rows

    @property
    def progress(self) -> Progress:
        """A function to call with each stage that the work reaches."""
        return self.q.progress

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
        stages = self.q.kept_stages if self.q_stages is None else self.q_stages
        rows = np.ascontiguousarray(self.q.read(stages))
        return DownChances(self.N0, self.j, np.array(stages), rows, self.progress)


def stage_by_stage(q: QSource, variables: tuple[str, ...], scalars: tuple[str, ...]) -> Iterator[StepInput]:
    """One input for each stored stage of a point, for rows too long to hold together. The last brings the `scalars`."""
    by_stage = tuple(name for name in variables if name not in scalars)
    previous_T = -1
    for T in q.stages:
        is_last = q.stages[-1] == T
        q_stages = stages_of_q(q.N0, (T,))
        needed = set(q_stages)
        if is_last:
            needed.add(q.N0 - 1)  # any other row can be rebuilt from this one
        not_yet_stored = tuple(stage for stage in sorted(needed) if stage > previous_T)
        q.progress(T)
        yield StepInput(
            q,
            axes={"T": (T,), "T_q": not_yet_stored},
            variables=variables if is_last else by_stage,
            q_stages=q_stages,
        )
        previous_T = T
