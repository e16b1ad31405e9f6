"""Any variable of the core steps at one point, whether the study stores it or not. Checks and observables use it."""

import numpy as np

from pqcore.engine.q_source import QSource, rows_at
from pqcore.engine.registry import Registry
from pqcore.engine.routes import stages_of_q
from pqcore.engine.step import TableStep
from pqcore.engine.step_input import StepInput
from pqcore.physics.lattice import Floats
from pqcore.physics.unpacking import unpack
from pqcore.store.format.layout import Labels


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
