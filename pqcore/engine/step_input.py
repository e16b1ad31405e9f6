"""What a step's compute function is given, and any variable of the core steps at that point, stored or not."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.registry import Registry
from pqcore.engine.step import TableStep
from pqcore.model.chain import Chain, rows_at
from pqcore.model.routes import stages_of_q
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.unpacking import unpack
from pqcore.store.format.layout import Labels, Layout


@dataclass
class StepInput:
    """One point, with the axes, variables and settings of the table that it goes into."""

    chain: Chain
    axes: dict[str, Labels]
    variables: tuple[str, ...]
    settings: Json = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, chain: Chain, items: Labels | None = None) -> Self:
        """The input for a whole point of `layout`, by default at all its items."""
        axes = layout.axes if items is None else layout.axes_for(items)
        return cls(chain, axes, layout.variables, layout.settings)

    def wants(self, *names: str) -> bool:
        """Whether the table has any of these variables."""
        return any(name in self.variables for name in names)

    @cached_property
    def stages(self) -> Integers:
        """The stored T. A table of scalars has none."""
        return np.array(self.axes.get("T", ()), dtype=np.int64)


def stage_by_stage(chain: Chain, variables: tuple[str, ...], scalars: tuple[str, ...]) -> Iterator[StepInput]:
    """One input for each stored stage of a point, for rows too long to hold together. The last brings the `scalars`."""
    by_stage = tuple(name for name in variables if name not in scalars)
    previous_T = -1
    for T in chain.stages:
        is_last = chain.stages[-1] == T
        needed = set(stages_of_q(chain.N0, (T,)))
        if is_last:
            needed.add(chain.N0 - 1)  # any other row can be rebuilt from this one
        not_yet_stored = tuple(stage for stage in sorted(needed) if stage > previous_T)
        chain.progress(T)
        yield StepInput(chain, axes={"T": (T,), "T_q": not_yet_stored}, variables=variables if is_last else by_stage)
        previous_T = T


def computed_values(registry: Registry, layouts: list[Layout], chain: Chain) -> dict[str, Floats]:
    """The public variables of some layouts at one point, unpacked."""
    pieces = defaultdict(list)
    for layout in layouts:
        step = registry.table_steps[layout.step]
        given = StepInput.of(layout, chain)
        computed = step.module("compute").compute(given)
        for name in layout.variables:
            if name not in step.internal:
                packed = np.asarray(computed.pop(name))  # popped, so that it is freed once it is unpacked
                packing = step.variables_of(chain.model)[name].packing
                pieces[name].append(unpack(packed, given.stages, packing, chain.N0) if packing else packed)
    # Only the starts of the stopping times come in several layouts, along their first dimension.
    return {name: each[0] if len(each) == 1 else np.concatenate(each) for name, each in pieces.items()}


class CoreValues:
    """Reads a variable where a table holds it, and otherwise computes it by the step's own function."""

    def __init__(self, registry: Registry, chain: Chain) -> None:
        self._registry = registry
        self._chain = chain
        # By variable: the stages that were last computed, and the packed values there.
        self._computed: dict[str, tuple[Labels, Floats]] = {}

    def read(self, name: str, stages: Labels | None = None) -> Floats:
        """A variable at some of the stored stages, by default all, over every M from -N0 to N0."""
        chain = self._chain
        if name == chain.variable:
            return chain.read(chain.kept_stages if stages is None else stages)
        if stages is None:
            stages = chain.stages
        variable = self._registry.choosable[name].variables_of(chain.model)[name]
        stored = chain.stored(name, None if variable.is_scalar else stages)
        if stored is not None:
            return stored
        if variable.is_scalar:
            _, scalar = self._computed_at(name, stages)
            return scalar.copy()
        if chain.streams and len(stages) > 1:
            return np.concatenate([self.read(name, (T,)) for T in stages])
        held, packed = self._computed_at(name, stages)
        rows = rows_at(packed, held, stages)
        return unpack(rows, np.array(stages), variable.packing, chain.N0) if variable.packing else rows

    def _computed_at(self, name: str, stages: Labels) -> tuple[Labels, Floats]:
        """Stages that include `stages`, and the variable's packed values there."""
        needed = stages if self._chain.streams else self._chain.stages
        if name not in self._computed or self._computed[name][0] != needed:
            step = self._registry.choosable[name]
            given = self._input(needed, self._computed_together(step, name))
            values = step.module("compute").compute(given)
            for each in given.variables:
                self._computed[each] = needed, np.asarray(values[each])
        return self._computed[name]

    def _computed_together(self, step: TableStep, name: str) -> tuple[str, ...]:
        """`name`, and the variables of its step that cost little more and may be asked for next."""
        names = [each for each in step.variables_of(self._chain.model) if each == name or each not in step.costly]
        if self._chain.streams:  # there, the scalars and the rows of one stage are separate pieces of work
            is_scalar = step.variables[name].is_scalar
            names = [each for each in names if step.variables[each].is_scalar == is_scalar]
        return tuple(names)

    def _input(self, stages: Labels, variables: tuple[str, ...]) -> StepInput:
        chain = self._chain
        q_stages = stages_of_q(chain.N0, stages) if chain.streams else chain.kept_stages
        return StepInput(chain, axes={"T": stages, "T_q": q_stages}, variables=variables)
