"""The steps of the workflow, and what follows from all of them together. steps/registry.py fills one in."""

from pqcore.engine.step import Step, TableStep
from pqcore.model.models import EVEN_MODEL, Model
from pqcore.store.format.layout import ACCESSOR, Axis, Variable
from pqcore.store.format.table import CHECK_AXES, CHECK_VARIABLES, CHECKS


class Registry:
    """Every step, by name, in the order in which they were added."""

    def __init__(self) -> None:
        self.steps: dict[str, Step] = {}
        self.table_steps: dict[str, TableStep] = {}
        self.core_steps: dict[str, TableStep] = {}
        self.checked_steps: dict[str, TableStep] = {}  # the table steps that have checks
        # Of all table steps, by name.
        self.variables: dict[str, Variable] = {}
        self.axes: dict[str, Axis] = {}
        self.choosable: dict[str, TableStep] = {}  # what the config's `variables` chooses from, with the step of each

    def add(self, *steps: Step) -> None:
        """Add steps, each after those whose values it depends on."""
        for step in steps:
            self.steps[step.name] = step
            if isinstance(step, TableStep):
                self._add_table_step(step)

    def _add_table_step(self, step: TableStep) -> None:
        self.table_steps[step.name] = step
        self.variables |= step.variables
        self.axes |= step.axes
        if step.checks:
            self.checked_steps[step.name] = step
        if step.is_core:
            self.core_steps[step.name] = step
            self.choosable |= {name: step for name in step.variables if name not in step.internal}

    def checks_of(self, model: Model) -> dict[str, str]:
        """What each check that may run on a model's tables compares, by name."""
        checks: dict[str, str] = {}
        for step in self.table_steps.values():
            if step.runs_on(model):
                checks |= step.checks_of(model)
        return checks

    def variables_of(self, model: Model) -> dict[str, Variable]:
        """The variables that a model can have, as it packs and describes them."""
        variables: dict[str, Variable] = {}
        for step in self.table_steps.values():
            variables |= step.variables_of(model)
        return variables

    def reserved_names(self, model: Model = EVEN_MODEL) -> dict[str, str]:
        """What has each name in the Dataset, pq.scalars() and the tables of checks, in a study of a model.

        A study of the even model leaves the names of the others free, for its observables.
        """
        names = {
            "N0": "the number of spins",
            "j": "the coupling",
            "j_crit": "the critical coupling",
            "x": "the column (j - 1) sqrt(N0) of pq.scalars()",
            ACCESSOR: "the accessor of a study",
        }
        names |= dict.fromkeys([*CHECK_VARIABLES, *CHECK_AXES], "in the tables of the checks")
        for name, variable in (self.variables_of(EVEN_MODEL) | self.variables_of(model)).items():
            names[name] = f"a variable ({variable.description})"
            for dim in variable.dims:
                names[dim] = f"a dimension ({self.axes[dim].description})"
                names |= dict.fromkeys(self.axes[dim].parts, f"a coordinate along {dim}")
        return names

    def reads(self, name: str) -> tuple[str, ...]:
        """The steps whose files a step reads. The tables of checks read every step that has checks."""
        return tuple(self.checked_steps) if name == CHECKS else self.steps[name].reads

    def depends_on(self, name: str) -> list[str]:
        """The steps whose values a derived step may hold: those that it reads, and those that they pass on."""
        found = list(self.reads(name))
        for source in self.reads(name):
            if source != CHECKS:
                found += self.steps[source].passes_on
        return list(dict.fromkeys(found))

    def settings_to_lower(self, name: str) -> str:
        """Which settings make the tables of a step, or of the checks, smaller."""
        return self.table_steps[name].settings_to_lower if name in self.table_steps else TableStep.settings_to_lower
