"""The steps of one point, run without the workflow."""

import math
from collections import defaultdict

import numpy as np
import xarray as xr
from pydantic import ValidationError

from pqcore.config.keys import Config
from pqcore.config.sections import first_problem
from pqcore.engine.q_source import QSource
from pqcore.engine.step_input import StepInput
from pqcore.errors import InputError
from pqcore.identity import Json
from pqcore.physics.curie_weiss.critical import critical_coupling
from pqcore.physics.lattice import Floats
from pqcore.physics.unpacking import unpack
from pqcore.planning.requested import requested_layouts
from pqcore.planning.study_config import OPTIONAL_STEPS, config_class
from pqcore.steps.registry import REGISTRY
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.format.layout import Layout, stages_in
from pqcore.store.labels import labels_by_dim
from pqcore.store.memory import require_memory
from pqcore.store.reading.point_dataset import point_dataset


def _config(N0: int, j: float | str, settings: Json) -> Config:
    known = ["stages", "propagators", "variables", "critical", *OPTIONAL_STEPS]
    for name in settings:
        if name not in known:
            raise InputError(f"solve takes no argument {name!r}. Use one of: {', '.join(known)}.")
    given = {name: value for name, value in settings.items() if value is not None}
    try:
        return config_class().model_validate(given | {"sizes": N0, "couplings": j, "scaling": False})
    except ValidationError as error:
        raise InputError(first_problem(error)) from None


def _require_room(N0: int, layouts: list[Layout]) -> None:
    cells = 0
    for layout in layouts:
        for name in layout.variables:
            cells += math.prod(len(layout.axes[dim]) for dim in REGISTRY.variables[name].dims)
    require_memory(8 * cells, f"solve({N0}, ...)", "Ask for fewer stages, such as stages=65, or fewer variables.")


def _values(layouts: list[Layout], q: QSource) -> dict[str, Floats]:
    pieces = defaultdict(list)
    for layout in layouts:
        step = REGISTRY.table_steps[layout.step]
        given = StepInput.of(layout, q)
        computed = step.compute(given)
        for name in layout.variables:
            if name not in step.internal:
                packed = np.asarray(computed.pop(name))  # popped, so that it is freed once it is unpacked
                packing = step.variables[name].packing
                pieces[name].append(unpack(packed, given.stages, packing, q.N0) if packing else packed)
    # Only the starts of the stopping times come in several layouts, along their first dimension.
    return {name: each[0] if len(each) == 1 else np.concatenate(each) for name, each in pieces.items()}


def solve_point(N0: int, j: float | str, settings: Json) -> xr.Dataset:
    """The public variables of meq, pq, rq and the optional steps that `settings` has."""
    config = _config(N0, j, settings)
    layouts = requested_layouts(config, [N0])[N0]
    _require_room(N0, layouts)
    # A method's name in place of j is also the method of j_crit.
    method = config.critical.method_of(j) if isinstance(j, str) else config.critical.method
    j_crit = critical_coupling(N0, method, config.critical.reference)
    coupling = j_crit if isinstance(j, str) else j

    q = QSource(N0, coupling, stages_in(layouts), may_stream=False)  # all is held anyway, so q is computed once
    point = point_dataset(
        N0=N0,
        j=coupling,
        j_crit=j_crit,
        values=_values(layouts, q),
        variables=REGISTRY.variables,
        labels=labels_by_dim(layouts),
        axes=REGISTRY.axes,
    )
    methods = dict.fromkeys(REGISTRY.table_steps[layout.step].method_for(layout) for layout in layouts)
    point.attrs = file_attributes("One point", "; ".join(methods), {"N0": N0, "j": coupling, "critical_method": method})
    return point
