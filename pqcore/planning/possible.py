"""Refuse what a study's model cannot have, before any job, with the reason."""

from pqcore.config.keys import Config
from pqcore.config.loading import Study
from pqcore.config.model import EVEN_MODEL, Model
from pqcore.errors import InputError
from pqcore.steps.observables import reserved_names
from pqcore.steps.registry import REGISTRY

# A parameter is a keyword of study.pq.plot, a flag of `pqcore export`, and a dimension of checks.nc.
_OTHER_TAKEN_NAMES = {
    "self",
    "figure",
    "ax",
    "force",
    "partial",
    "help",
    "variables",
    "parameters",
    "meaning",
    "points",
    "failures",
}


def _require_steps(config: Config, model: Model) -> None:
    for step in REGISTRY.table_steps.values():
        if step.needs_energy and step.is_on(config) and not model.is_canonical:
            raise InputError(
                f"{step.name} cannot run on the mean spin {model.function}: {step.needs_energy}. "
                f"Remove {step.name}, or give the model as an energy."
            )


def _require_variables(config: Config, model: Model) -> None:
    chosen = () if isinstance(config.variables, str) else config.variables
    for name in chosen:
        if model.kind not in REGISTRY.variables[name].models:
            raise InputError(f"variables: only a mean_spin model has {name}. Under an energy it is 0. Remove it.")


def _require_free_names(config: Config, model: Model) -> None:
    reserved = reserved_names(REGISTRY, model)
    at_worst_point = {f"worst_{name}" for name in ("residual", "tolerance", "N0", "j", *config.parameters)}  # checks.nc
    for name in config.parameters:
        if name in reserved or name in _OTHER_TAKEN_NAMES or name in at_worst_point:
            raise InputError(
                f"parameters: pqcore has its own {name!r}. Rename the parameter, here and in {model.function}."
            )
    for function, observable in config.user_functions.items():
        if function in reserved or function in config.parameters:
            owner = "pqcore" if function in reserved else "`parameters`"
            raise InputError(
                f"observables: {owner} has its own {function!r}. Rename the function in {observable.code.path}."
            )


def require_possible(study: Study) -> None:
    """InputError for a step, a variable or a name that the study's model does not allow."""
    model = study.general_model or EVEN_MODEL
    _require_steps(study.config, model)
    _require_variables(study.config, model)
    _require_free_names(study.config, model)
