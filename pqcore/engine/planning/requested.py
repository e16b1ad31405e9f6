"""The layouts that a config asks for. What its model or sizes cannot have is refused here, before any job."""

from collections.abc import Collection

from pqcore.common import caps
from pqcore.common.errors import InputError, TooLargeError
from pqcore.config.keys import Config
from pqcore.config.study import Study
from pqcore.engine.planning.names import require_free_names
from pqcore.engine.registry import Registry
from pqcore.engine.step import TableStep
from pqcore.model.families import Family
from pqcore.model.models import EVEN_MODEL, Kind, Model
from pqcore.model.routes import largest_table
from pqcore.store.format.layout import Layout

_IN_WORDS = {
    Kind.EVEN: "",
    Kind.FIELD: " in a field",
    Kind.NEGATIVE_J: " at a negative j",
    Kind.ENERGY: " for an energy",
    Kind.MEAN_SPIN: " for a mean spin",
    Kind.PROTOCOL: " for a protocol",
}


def _require_model_in_reach(config: Config, family: Family) -> None:
    N0, model = family
    which = _IN_WORDS[model.kind]
    if not model.is_canonical and largest_table(model) < N0:
        raise InputError(
            f"sizes: N0 = {N0:,} is above {largest_table(model):,}, the limit{which}, which is called at every "
            "(T, M). Lower it."
        )
    if not model.is_even and N0 > caps.MAX_FULL_ROW_SIZE:
        raise InputError(f"sizes: N0 = {N0:,} is above {caps.MAX_FULL_ROW_SIZE:,}, the limit{which}. Lower it.")
    if config.variables != "scalars" and largest_table(model) < N0:
        reach = "2^32" if model.is_even else f"{caps.MAX_FULL_ROW_SIZE:,}"
        raise TooLargeError(
            f"sizes: N0 = {N0:,} is above {largest_table(model):,}, the limit of a table{which}. "
            f"Lower it, or set `variables: scalars`, which reaches {reach}.",
            excess="disk",
        )


def _require_size_in_reach(step: TableStep, N0: int) -> None:
    if not step.is_core and step.largest_size < N0:
        raise InputError(
            f"sizes: N0 = {N0:,} is above {step.largest_size:,}, the limit of the step {step.name}. "
            "Lower it, or run that step in a study of its own."
        )


def _require_stage_in_reach(step: TableStep, config: Config, family: Family) -> None:
    """Refuse an optional step that no size has a table of. `family` has the largest size."""
    largest, _ = family
    T = getattr(config.section(step.name), "T", None)
    if T and largest < T:
        raise InputError(f"{step.name}.T: {T} is above the largest size, {largest}. Lower it, or add a size.")
    if not step.layouts(config, family):
        raise InputError(
            f"{step.name}: the largest size, {largest}, has no free spin at that stage. Lower T, or add a size."
        )


def requested_layouts(config: Config, families: Collection[Family], registry: Registry) -> dict[Family, list[Layout]]:
    """The layouts of each family. InputError for a setting that no size can meet, or a size that a step cannot."""
    steps = [step for step in registry.table_steps.values() if step.is_on(config)]
    of_points = [(N0, model) for N0, model in families if not model.between]  # a search has limits of its own
    for family in of_points:
        _require_model_in_reach(config, family)
    largest_family = max(of_points, key=lambda family: family[0])
    largest, _ = largest_family
    for step in (step for step in steps if not step.is_search):
        if step.require_possible:
            step.require_possible(config, largest)
        _require_size_in_reach(step, largest)
    if isinstance(config.stages, tuple) and config.stages[-1] > largest:
        raise InputError(f"stages: T = {config.stages[-1]} is above N0 = {largest}, the largest size. Remove it.")
    for step in steps:
        if step.optional:
            _require_stage_in_reach(step, config, largest_family)

    layouts: dict[Family, list[Layout]] = {family: [] for family in families}
    for family in families:
        _, model = family
        for step in steps:
            if step.runs_on(model):
                layouts[family] += step.layouts(config, family)
    return layouts


def _require_steps(config: Config, model: Model, registry: Registry) -> None:
    for step in registry.table_steps.values():
        if model.kind in step.refuses and step.is_on(config):
            other_way = "remove T from the energy" if model.is_protocol else "give the model as an energy"
            raise InputError(
                f"{step.name} cannot run on the {model.kind.replace('_', ' ')} {model.function}: "
                f"{step.refuses[model.kind]}. Remove {step.name}, or {other_way}."
            )


def _require_variables(config: Config, model: Model, registry: Registry) -> None:
    chosen = () if isinstance(config.variables, str) else config.variables
    for name in chosen:
        if model.kind not in registry.variables[name].models:
            raise InputError(
                f"variables: only a mean_spin model or a protocol has {name}. Under a fixed energy it is 0. Remove it."
            )


def require_possible(study: Study, registry: Registry) -> None:
    """InputError for a step, a variable or a name that the study's model does not allow."""
    model = study.general_model or EVEN_MODEL
    _require_steps(study.config, model, registry)
    _require_variables(study.config, model, registry)
    require_free_names(study.config, model, registry)
