"""The layouts that a config asks for."""

from pqcore.config import limits
from pqcore.engine.step import StudyConfig
from pqcore.errors import InputError, TooLargeError
from pqcore.steps import observables
from pqcore.steps.propagator import require_origins_fit
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS
from pqcore.store.format.layout import Layout


def _require_size_in_reach(config: StudyConfig, N0: int) -> None:
    for name, step in STEPS.items():
        if not step.is_on(config):
            continue
        if name in CORE_STEP_NAMES and config.variables != "scalars" and N0 > limits.MAX_TABLE_SIZE:
            raise TooLargeError(
                f"sizes: N0 = {N0:,} is above {limits.MAX_TABLE_SIZE:,}, the limit of a table. "
                "Lower it, or set `variables: scalars`, which reaches 2^32."
            )
        if name not in CORE_STEP_NAMES and step.largest_size < N0:
            raise InputError(
                f"sizes: N0 = {N0:,} is above {step.largest_size:,}, the limit of the step {name}. "
                "Lower it, or run that step in a study of its own."
            )


def requested_layouts(config: StudyConfig, sizes: list[int]) -> dict[int, list[Layout]]:
    """By size. InputError for a setting that no size can meet, or a size that a step cannot."""
    largest = max(sizes)
    require_origins_fit(config, largest)
    _require_size_in_reach(config, largest)
    observables.require_own_names(config)
    if isinstance(config.stages, tuple) and config.stages[-1] > largest:
        raise InputError(f"stages: T = {config.stages[-1]} is above N0 = {largest}, the largest size. Remove it.")
    for name, step in STEPS.items():
        if step.optional and (T := getattr(getattr(config, name), "T", None)) and largest < T:
            raise InputError(f"{name}.T: {T} is above the largest size, {largest}. Lower it, or add a size.")
        if step.optional and step.is_on(config) and not step.layouts(config, largest):
            raise InputError(
                f"{name}: the largest size, {largest}, has no free spin at that stage. Lower T, or add a size."
            )
    steps = [*STEPS.values(), observables.STEP]
    return {N0: [layout for step in steps for layout in step.layouts(config, N0)] for N0 in sizes}
