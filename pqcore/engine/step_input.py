"""What a step's compute function is given and what it returns, and any core variable of that point."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.q_source import QSource, rows_at
from pqcore.engine.registry import Registry
from pqcore.engine.step import TableStep
from pqcore.model.calling import ModelFunction
from pqcore.model.models import Model
from pqcore.model.points import Family
from pqcore.model.routes import stages_of_q
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances, Progress, RowByRow
from pqcore.physics.quench.recursion import DownChances
from pqcore.physics.unpacking import unpack
from pqcore.store.format.layout import Labels, Layout

if TYPE_CHECKING:
    from pqcore.engine.general_source import GeneralSource

# By variable: an array with the variable's dims, or a number. (T, M) is packed as the variable says.
Values = dict[str, Floats | float]


def source_of(
    family: Family,
    j: float,
    stages: Labels | None,
    function: ModelFunction | None,
    **options: Any,
) -> QSource:
    """The source that suits the model of one point. `function` is the user's, and `options` are those of QSource."""
    N0, model = family
    if model.is_even:
        return QSource(N0, j, stages, **options)
    # Loading a kernel takes time, so a job of the even model leaves the general ones alone.
    from pqcore.engine.general_source import GeneralSource

    source = GeneralSource(N0, j, stages, model=model, **options)
    source.function = function
    return source


@dataclass
class StepInput:
    """One point, with the axes, variables and settings of the table that it goes into."""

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
    def model(self) -> Model:
        """The model, with the values of its parameters."""
        return self.q.model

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
    def chances(self) -> Chances:
        """The chances at any stage."""
        return self.q.chances(self.q.kept_stages if self.q_stages is None else self.q_stages)

    @property
    def half_rows(self) -> DownChances:
        """The same, for the even model: q at any stage."""
        return cast(DownChances, self.chances)

    @property
    def general(self) -> "GeneralSource":
        """The source of any model but the even one."""
        return cast("GeneralSource", self.q)

    @property
    def any_stage(self) -> Chances:
        """The chances of a general model, by the quicker route to a few stages that are not stored."""
        return RowByRow(self.N0, self.general.single_row) if self.by_rows else self.chances

    def packed(self, full_rows: Floats) -> Floats:
        """Full rows (..., T, M) of an even function, packed as the point's model stores them."""
        if not self.model.is_even:
            return full_rows
        half = np.full((*full_rows.shape[:-1], self.N0 // 2 + 1), np.nan)
        for row, T in enumerate(self.stages.tolist()):
            half[..., row, : T // 2 + 1] = full_rows[..., row, (T + 1) // 2 : T + 1]
        return half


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


class CoreValues:
    """Reads a variable where a table holds it, and otherwise computes it by the step's own function."""

    def __init__(self, registry: Registry, q: QSource) -> None:
        self._registry = registry
        self._q = q
        # By variable: the stages that were last computed, and the packed values there.
        self._computed: dict[str, tuple[Labels, Floats]] = {}

    def read(self, name: str, stages: Labels | None = None) -> Floats:
        """A variable at some of the stored stages, by default all, over every M from -N0 to N0."""
        q = self._q
        if name == q.variable:
            return q.read(q.kept_stages if stages is None else stages)
        if stages is None:
            stages = q.stages
        variable = self._registry.choosable[name].variables_of(q.model)[name]
        stored = q.stored(name, None if variable.is_scalar else stages)
        if stored is not None:
            return stored
        if variable.is_scalar:
            _, scalar = self._computed_at(name, stages)
            return scalar.copy()
        if q.streams and len(stages) > 1:
            return np.concatenate([self.read(name, (T,)) for T in stages])
        held, packed = self._computed_at(name, stages)
        rows = rows_at(packed, held, stages)
        return unpack(rows, np.array(stages), variable.packing, q.N0) if variable.packing else rows

    def _computed_at(self, name: str, stages: Labels) -> tuple[Labels, Floats]:
        """Stages that include `stages`, and the variable's packed values there."""
        needed = stages if self._q.streams else self._q.stages
        if name not in self._computed or self._computed[name][0] != needed:
            step = self._registry.choosable[name]
            given = self._input(needed, self._computed_together(step, name))
            values = step.compute(given)
            for each in given.variables:
                self._computed[each] = needed, np.asarray(values[each])
        return self._computed[name]

    def _computed_together(self, step: TableStep, name: str) -> tuple[str, ...]:
        """`name`, and the variables of its step that cost little more and may be asked for next."""
        names = [each for each in step.variables_of(self._q.model) if each == name or each not in step.costly]
        if self._q.streams:  # there, the scalars and the rows of one stage are separate pieces of work
            is_scalar = step.variables[name].is_scalar
            names = [each for each in names if step.variables[each].is_scalar == is_scalar]
        return tuple(names)

    def _input(self, stages: Labels, variables: tuple[str, ...]) -> StepInput:
        q = self._q
        q_stages = stages_of_q(q.N0, stages) if q.streams else q.kept_stages
        return StepInput(q, axes={"T": stages, "T_q": q_stages}, variables=variables, q_stages=q_stages)
