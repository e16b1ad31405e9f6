"""The layouts that a config asks for."""

from pqcore.config import limits
from pqcore.config.keys import Config
from pqcore.engine.step import TableStep
from pqcore.errors import InputError, TooLargeError
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Layout


def _require_size_in_reach(step: TableStep, config: Config, N0: int) -> None:
    if step.is_core:
        if config.variables != "scalars" and N0 > limits.MAX_TABLE_SIZE:
            raise TooLargeError(
                f"sizes: N0 = {N0:,} is above {limits.MAX_TABLE_SIZE:,}, the limit of a table. "
                "Lower it, or set `variables: scalars`, which reaches 2^32."
            )
    elif step.largest_size < N0:
        raise InputError(
            f"sizes: N0 = {N0:,} is above {step.largest_size:,}, the limit of the step {step.name}. "
            "Lower it, or run that step in a study of its own."
        )


def _require_stage_in_reach(step: TableStep, config: Config, largest: int) -> None:
    """Refuse an optional step that no size has a table of."""
    T = getattr(config.section(step.name), "T", None)
    if T and largest < T:
        raise InputError(f"{step.name}.T: {T} is above the largest size, {largest}. Lower it, or add a size.")
    if not step.layouts(config, largest):
        raise InputError(
            f"{step.name}: the largest size, {largest}, has no free spin at that stage. Lower T, or add a size."
        )


def requested_layouts(config: Config, sizes: list[int]) -> dict[int, list[Layout]]:
    """The layouts of each size. InputError for a setting that no size can meet, or a size that a step cannot."""
    steps = [step for step in REGISTRY.table_steps.values() if step.is_on(config)]
    largest = max(sizes)
    for step in steps:
        if step.require_possible:
            step.require_possible(config, largest)
        _require_size_in_reach(step, config, largest)
    if isinstance(config.stages, tuple) and config.stages[-1] > largest:
        raise InputError(f"stages: T = {config.stages[-1]} is above N0 = {largest}, the largest size. Remove it.")
    for step in steps:
        if step.optional:
            _require_stage_in_reach(step, config, largest)

    layouts: dict[int, list[Layout]] = {N0: [] for N0 in sizes}
    for N0 in sizes:
        for step in steps:
            layouts[N0] += step.layouts(config, N0)
    return layouts
