"""The steps of one point, run without the workflow."""

import math
from typing import Any

import xarray as xr
from pydantic import ValidationError

from pqcore.config.models import Config
from pqcore.config.sections import first_problem
from pqcore.errors import InputError
from pqcore.physics.critical import critical_coupling
from pqcore.physics.lattice import unpack
from pqcore.steps.point import Point, Values
from pqcore.steps.propagator import require_origins_fit
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS
from pqcore.store.memory import require_memory
from pqcore.store.netcdf import POINT_AXES, coordinates, file_attributes


def solve_point(N0: int, j: float, stages: Any, propagators: Any) -> xr.Dataset:
    """The public variables of meq, pq, rq and the propagators."""
    try:
        config = Config.model_validate({"stages": stages, "propagators": propagators})
    except ValidationError as error:
        raise InputError(first_problem(error)) from None
    require_origins_fit(config, N0)
    if isinstance(stages, tuple) and stages[-1] > N0:
        raise InputError(f"stages: T = {stages[-1]} is above N0 = {N0}. Remove it.")
    layouts = [layout for name in (*CORE_STEP_NAMES, "propagator") for layout in STEPS[name].layouts(config, N0)]
    cells = sum(
        math.prod(len(layout.axes[dim]) for dim in STEPS[layout.step].variables[name].dims)
        for layout in layouts
        for name in layout.variables
    )
    require_memory(8 * cells, f"solve({N0}, ...)", "Ask for fewer stages, such as stages=65.")

    computed: Values = {}
    variables, coords = {}, {}
    for layout in layouts:
        step = STEPS[layout.step]
        point = Point(N0, j, layout.axes, layout.settings, layouts[0].axes["T_q"], lambda _: computed["q"])
        computed.update(step.part("compute").compute(point))
        for name in (name for name in layout.variables if name not in step.internal):
            variable, values = step.variables[name], computed.pop(name)
            if variable.packing:
                values = unpack(values, point.stages, variable.packing, N0)
            variables[name] = (
                variable.dims,
                values,
                {"long_name": variable.long_name, "units": variable.units},
            )
            for dim in variable.dims:
                for label, described in coordinates(dim, layout.axes[dim], step.axes[dim]).items():
                    coords[label] = (dim, *described)
    j_crit = critical_coupling(N0, config.critical.method, config.critical.reference)
    variables["j_crit"] = (), j_crit, {"long_name": "critical coupling, by the default method", "units": "1"}
    scalars = {
        name: ((), value, {"long_name": POINT_AXES[name].long_name, "units": "1"})
        for name, value in (("N0", N0), ("j", j))
    }
    methods = "; ".join(STEPS[layout.step].method for layout in layouts)
    return xr.Dataset(variables, coords | scalars, file_attributes("One point", methods, {"N0": N0, "j": j}))
