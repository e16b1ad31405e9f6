"""The steps of one point, run without the workflow."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from pqcore.config.sections import first_problem
from pqcore.engine.core_values import CoreValues
from pqcore.errors import InputError
from pqcore.physics.curie_weiss.critical import critical_coupling
from pqcore.physics.unpacking import unpack
from pqcore.planning.requested import requested_layouts
from pqcore.planning.study_config import config_model
from pqcore.steps.registry import ALL_AXES, ALL_VARIABLES, STEPS
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.labels import labels_by_dim
from pqcore.store.memory import require_memory
from pqcore.store.reading.point_dataset import point_dataset


def solve_point(N0: int, j: float | str, settings: dict[str, Any]) -> xr.Dataset:
    """The public variables of meq, pq, rq and the optional steps that `settings` has."""
    known = ["stages", "propagators", "variables", "critical", *(name for name, step in STEPS.items() if step.optional)]
    if unknown := [name for name in settings if name not in known]:
        raise InputError(f"solve takes no argument {unknown[0]!r}. Use one of: {', '.join(known)}.")
    settings = {name: value for name, value in settings.items() if value is not None}
    try:
        config: Any = config_model().model_validate(settings | {"sizes": N0, "couplings": j, "scaling": False})
    except ValidationError as error:
        raise InputError(first_problem(error)) from None
    layouts = requested_layouts(config, [N0])[N0]
    cells = sum(
        math.prod(len(layout.axes[dim]) for dim in STEPS[layout.step].variables[name].dims)
        for layout in layouts
        for name in layout.variables
    )
    require_memory(8 * cells, f"solve({N0}, ...)", "Ask for fewer stages, such as stages=65, or fewer variables.")
    if isinstance(j, str):  # a method's name is also the method of j_crit
        method = config.critical.method_of(j)
        j = j_crit = critical_coupling(N0, method, config.critical.reference)
    else:
        j_crit = critical_coupling(N0, method := config.critical.method, config.critical.reference)

    core = CoreValues(N0, j, next((layout.axes["T"] for layout in layouts if "T" in layout.axes), (N0,)))
    core.streams = False  # everything is held anyway, so q is computed once for all steps
    pieces: dict[str, list[Any]] = defaultdict(list)
    for layout in layouts:
        step, point = STEPS[layout.step], core.point(layout.axes, layout.settings, layout.variables)
        computed = step.part("compute").compute(point)
        for name in (name for name in layout.variables if name not in step.internal):
            values, packing = computed.pop(name), step.variables[name].packing
            pieces[name].append(unpack(values, point.stages, packing, N0) if packing else values)
    # Only the starts of the stopping times come in several layouts, along their first dimension.
    values = {name: each[0] if len(each) == 1 else np.concatenate(each) for name, each in pieces.items()}
    methods = "; ".join(dict.fromkeys(STEPS[layout.step].method_for(layout) for layout in layouts))
    attributes = file_attributes("One point", methods, {"N0": N0, "j": j, "critical_method": method})
    return point_dataset(N0, j, j_crit, labels_by_dim(layouts), ALL_VARIABLES, ALL_AXES, values, attributes)
