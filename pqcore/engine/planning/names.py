"""The names that a parameter or an observable cannot have, since the results use them."""

from pqcore.common.errors import InputError
from pqcore.config.keys import Config
from pqcore.engine.derived_step import derived_steps
from pqcore.engine.registry import Registry
from pqcore.model.models import Model

# A parameter is also a keyword of study.pq.plot, and a flag of `pqcore export`.
_KEYWORDS = {
    **dict.fromkeys(["self", "figure", "ax"], "an argument of pq.plot"),
    **dict.fromkeys(["force", "partial", "help", "variables", "parameters"], "an option of `pqcore export`"),
}


def require_free_names(config: Config, model: Model, registry: Registry) -> None:
    """InputError, with what has the name, for a parameter or an observable that is named like something else."""
    reserved = registry.reserved_names(model)
    taken = _KEYWORDS | reserved
    for step in derived_steps(registry).values():
        taken |= step.own_names(config)
    for name in config.parameters:
        if name in taken:
            raise InputError(
                f"parameters: pqcore has its own {name!r}, {taken[name]}. "
                f"Rename the parameter, here and in {model.function}."
            )
    for name, observable in config.user_functions.items():
        if name in reserved or name in config.parameters:
            owner = f"pqcore has its own {name!r}, {reserved[name]}" if name in reserved else f"{name!r} is a parameter"
            raise InputError(f"observables: {owner}. Rename the function in {observable.code.path}.")
