"""The variables of meq, pq and rq at one point: read where a table holds them, and otherwise computed."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.engine.routes import kept_stages, streams, uses_rows
from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.curie_weiss.chances import down_chances
from pqcore.physics.curie_weiss.single_rows import q_rows
from pqcore.physics.lattice import Floats
from pqcore.physics.quench.recursion import Progress, silent
from pqcore.physics.unpacking import unpack
from pqcore.steps.registry import CHOOSABLE_VARIABLES, CORE_STEP_NAMES, STEPS
from pqcore.store.format.layout import Labels, Layout

# A variable at some stages, or None if no table has it.
ReadStored = Callable[[str, Labels | None], Floats | None]


class CoreValues:
    """One point at the `stages` of one table."""

    def __init__(
        self, N0: int, j: float, stages: Labels, stored: ReadStored = lambda *_: None, progress: Progress = silent
    ) -> None:
        self.N0, self.j, self.stages, self._stored, self._progress = N0, j, stages, stored, progress
        self.by_rows, self.streams = uses_rows(N0, stages), streams(N0, stages)
        self._computed: dict[str, tuple[Labels, Values]] = {}

    @classmethod
    def of(cls, layout: Layout, j: float, *sources: Any) -> "CoreValues":
        """For a table of `layout`. One without stages starts from the last row of q, which has a closed form."""
        return cls(layout.N0, j, layout.axes.get("T", (layout.N0,)), *sources)

    @cached_property
    def kept_stages(self) -> Labels:
        """The stages of q."""
        return kept_stages(self.N0, self.stages)

    @cached_property
    def _all_of_q(self) -> Floats:
        if self.by_rows:
            return q_rows(self.N0, self.j, np.array(self.kept_stages))
        return down_chances(self.N0, self.j, np.array(self.kept_stages), self._progress).rows

    def read_q(self, stages: Labels) -> Floats:
        """Half rows of q at some of the kept stages."""
        if len(stages) and (rows := self._stored("q", stages)) is not None:
            return rows
        if self.streams:
            return q_rows(self.N0, self.j, np.array(stages))
        return _rows_at(self._all_of_q, self.kept_stages, stages)

    def point(self, axes: dict[str, Labels], settings: dict[str, Any], variables: tuple[str, ...]) -> StepInput:
        """What a step computes from."""
        return StepInput(
            self.N0, self.j, axes, settings, variables, self.by_rows, self.kept_stages, self.read_q, self._progress
        )

    def _part(self, stages: Labels, variables: tuple[str, ...], **axes: Labels) -> StepInput:
        around = tuple(sorted({*stages, *(T - 1 for T in stages)} - {-1, self.N0}))
        axes = {"T": stages, "T_q": around} | axes
        return StepInput(self.N0, self.j, axes, {}, variables, True, around, self.read_q, self._progress)

    def parts(self, layout: Layout, items: Labels) -> Iterator[StepInput]:
        """The point of a table: whole, or for large rows a stage at a time, with the scalars in the last."""
        if not (self.streams and layout.step in CORE_STEP_NAMES and "T" in layout.axes):
            yield self.point(layout.axes_for(items), layout.settings, layout.variables)
            return
        by_stage = tuple(name for name in layout.variables if STEPS[layout.step].variables[name].dims)
        for before, T in zip((-1, *self.stages), self.stages, strict=False):
            is_last = self.stages[-1] == T
            q_stages = tuple(each for each in (T - 1, T, *[self.N0 - 1] * is_last) if before < each < self.N0)
            self._progress(T)
            yield self._part((T,), layout.variables if is_last else by_stage, T_q=tuple(dict.fromkeys(q_stages)))

    def _compute(self, name: str, stages: Labels) -> Any:
        """Packed, at `stages` if it has them."""
        step = STEPS[CHOOSABLE_VARIABLES[name]]
        held, values = self._computed.get(step.name, ((), {}))
        if name not in values or (self.streams and held != stages):
            # Only the spectrum is dear enough to leave out.
            names = tuple(each for each in step.variables if each != "rq_eigenvalue" or each == name)
            if self.streams:
                point = self._part(
                    stages,
                    tuple(each for each in names if bool(step.variables[each].dims) == bool(step.variables[name].dims)),
                )
            else:
                point = self.point({"T": self.stages, "T_q": self.kept_stages}, {}, names)
            computed = step.part("compute").compute(point)
            held, values = self._computed[step.name] = (
                point.axes["T"],
                {each: computed[each] for each in point.variables},
            )
        return _rows_at(values[name], held, stages) if step.variables[name].dims else np.array(values[name])

    def read(self, name: str, stages: Labels | None = None) -> Floats:
        """A variable at some stages, by default all, over every M from -N0 to N0."""
        if name == "q":
            return self.read_q(self.kept_stages if stages is None else stages)
        variable = STEPS[CHOOSABLE_VARIABLES[name]].variables[name]
        stages = self.stages if stages is None else stages
        if (stored := self._stored(name, stages if variable.dims else None)) is not None:
            return stored
        if self.streams and len(stages) > 1 and variable.dims:
            return np.concatenate([self.read(name, (T,)) for T in stages])
        values = self._compute(name, stages)
        return unpack(values, np.array(stages), variable.packing, self.N0) if variable.packing else values


def _rows_at(table: Floats, held: Labels, wanted: Labels) -> Floats:
    return table if len(wanted) == len(held) else table[np.searchsorted(held, wanted)]
