"""The steps of one point, run without the workflow."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import cast

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.config.loading import Layer, load_study
from pqcore.config.study import Study
from pqcore.config.values import model_as_config
from pqcore.datasets.accessor import register_accessor
from pqcore.engine.planning.requested import requested_layouts, require_possible
from pqcore.engine.step_input import StepInput, computed_values
from pqcore.model.calling import ModelFunction
from pqcore.model.chain_choice import chain_of
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import is_searched, method_in
from pqcore.model.loading import CodeLoader
from pqcore.model.models import EVEN_MODEL, ZERO_IF_EVEN
from pqcore.physics.curie_weiss.critical import critical_coupling
from pqcore.steps import peak_search
from pqcore.steps.config import config_class
from pqcore.steps.peak_search.peaks import Peaks
from pqcore.steps.registry import REGISTRY
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.format.layout import Layout, stages_in
from pqcore.store.labels import labels_by_dim
from pqcore.store.memory import require_memory
from pqcore.store.reading.one_point import POINT_DESCRIPTION, SOLVED_TITLE, point_dataset


def _study(N0: int, j: float | str | None, settings: Json) -> Study:
    known = ["stages", "propagators", "model", "parameters", "variables", "critical", *config_class().optional_steps]
    for name in settings:
        if name in ("h", "field"):
            raise InputError(f'solve takes no argument {name!r}. The field is a parameter: parameters={{"h": 0.01}}.')
        if name not in known:
            raise InputError(f"solve takes no argument {name!r}. Use one of: {', '.join(known)}.")
    given = {name: value for name, value in settings.items() if value is not None}
    given |= {"sizes": N0, "scaling": False} | ({} if j is None else {"couplings": j})
    study = load_study([Layer("", given)], config_class())
    if j is None and not study.config.model:
        raise InputError('solve needs j for Curie-Weiss. Give a number, or "critical".')
    for name, values in study.config.parameters.items():
        if len(values) > 1:
            raise InputError(f"parameters: solve computes one point, and {name} has {len(values)} values. Give one.")
    require_possible(study, REGISTRY)
    return study


@contextmanager
def model_function(study: Study) -> Iterator[ModelFunction | None]:
    """The function of a user's model. A file is read anew in each call, so that an edit counts."""
    model = study.config.model
    if model is None:
        yield None
        return
    with ExitStack() as stack:
        if model.found:
            loader = CodeLoader(model.found.code)
            stack.enter_context(loader.running())
            loaded = loader.function(model.name)
        else:
            loaded = cast(Callable[..., object], model.function)
        function = ModelFunction(lambda: loaded)
        study.require_suitable(function.arguments)
        yield function


def _require_room(N0: int, layouts: list[Layout]) -> None:
    cells = 0
    for layout in layouts:
        for name in layout.variables:
            cells += math.prod(len(layout.axes[dim]) for dim in REGISTRY.variables[name].dims)
    require_memory(8 * cells, f"solve({N0}, ...)", "Ask for fewer stages, such as stages=65, or fewer variables.")


def search_peaks(study: Study, function: ModelFunction | None) -> Peaks:
    """Do every search of a study that has `critical.between`."""
    assert study.searches is not None
    values = {name: np.empty(len(study.searches)) for name in peak_search.VARIABLES}
    families = {family: points for family, points in study.families.items() if family[1].between}
    layouts = {family: peak_search.STEP.layouts(study.config, family) for family in families}  # which may refuse a size
    for family, points in families.items():
        (layout,) = layouts[family]
        for position, point in zip(study.searches.find(points.columns), points, strict=True):
            given = StepInput.of(layout, chain_of(layout.model, point, None, function))
            for name, value in peak_search.STEP.module("compute").compute(given).items():
                values[name][position] = value
    return Peaks(study.searches, values)


def _j_crit(study: Study, critical_id: str, function: ModelFunction | None) -> CriticalCouplings:
    """The value of a critical id at the study's one point."""
    if not is_searched(critical_id):
        N0 = study.points.N0
        j_crit = critical_coupling(N0, method_in(critical_id), study.config.critical.reference)
        return CriticalCouplings.of_sizes({N0: j_crit})
    peaks = search_peaks(study, function)
    if study.points.critical_ids and np.isnan(peaks.j_crit).all():
        raise InputError(f"j: there is no j_crit {peaks.remarks()}. Widen critical.between, or give a number.")
    return CriticalCouplings.of_lines(peaks.lines.columns, peaks.j_crit)


def solve_point(N0: int, j: float | str | None, settings: Json) -> xr.Dataset:
    """The public variables of meq, pq, rq and the optional steps that `settings` has."""
    register_accessor()
    study = _study(N0, j, settings)
    config = study.config
    (point,) = study.points
    ((_, model), layouts), *_ = requested_layouts(config, study.families, REGISTRY).items()  # any search comes last
    _require_room(N0, layouts)

    about: Json = {"N0": N0}
    if config.model:
        about["model"] = model_as_config(config.model)
    j_crit = None
    with model_function(study) as function:
        if config.has_j_crit:
            # A method's name in place of j is also the method of j_crit.
            (critical_id,) = study.points.critical_ids or [config.critical_id()]
            about["critical_method"] = method_in(critical_id)
            j_crit = _j_crit(study, critical_id, function)
            if study.points.critical_ids:
                point = point._replace(j=j_crit.of(point.labels))
        # All is held anyway, so the chances are computed once, and not stage by stage.
        values = computed_values(
            REGISTRY, layouts, chain_of(model, point, stages_in(layouts), function, may_stream=False)
        )
    if study.general_model:
        values = values | {name: np.zeros(()) for name in ZERO_IF_EVEN if name not in values}
    dataset = point_dataset(
        point=point,
        is_curie_weiss=config.model is None,
        j_crit=j_crit,
        values=values,
        variables=REGISTRY.variables_of(study.general_model or EVEN_MODEL),
        labels=labels_by_dim(layouts),
        axes=REGISTRY.axes,
    )
    methods = dict.fromkeys(REGISTRY.table_steps[layout.step].method_for(layout) for layout in layouts)
    about |= {"j": point.j, **point.parameters}
    if config.critical.between:
        about["between"] = config.critical.between
    about |= {step: study.resolved[step] for step in config.optional_steps if config.section(step)}
    dataset.attrs = file_attributes(SOLVED_TITLE, "; ".join(methods), about)
    if "M" in dataset.dims:
        dataset.attrs = {"description": POINT_DESCRIPTION} | dataset.attrs
    return dataset
