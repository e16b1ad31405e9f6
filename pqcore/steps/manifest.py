"""study.json, the index of the current study, with the value of each critical coupling."""

from pathlib import Path

from pqcore.common.identity import Json, digest
from pqcore.engine.plan import Plan
from pqcore.engine.step import DerivedStep
from pqcore.model.critical_keys import critical_key
from pqcore.model.models import EVEN_MODEL, ZERO_IF_EVEN
from pqcore.steps.observables import default_description
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.format.manifest import MANIFEST, Manifest, members_json, write_manifest
from pqcore.store.format.table import CHECK_AXES, CHECK_VARIABLES, CHECKS


def _variables_and_axes(plan: Plan) -> tuple[dict[str, Variable], dict[str, Axis]]:
    variables: dict[str, Variable] = {}
    axes: dict[str, Axis] = {}
    # A general study has one description of each variable, which holds at h = 0 too.
    known = plan.registry.variables_of(EVEN_MODEL) | plan.registry.variables_of(plan.study.general_model or EVEN_MODEL)
    for layout in plan.layouts.values():
        if layout.step == CHECKS:
            variables |= CHECK_VARIABLES
            axes |= CHECK_AXES
            continue
        step = plan.registry.table_steps[layout.step]
        if layout.function:  # only running it shows its variables, and they may have any axis of the step
            axes |= step.axes
        else:
            variables |= {name: known[name] for name in layout.variables}
            axes |= {dim: step.axes[dim] for dim in layout.axes}
    if plan.study.general_model:
        variables |= {name: known[name] for name in ZERO_IF_EVEN}
    return variables, axes


def _public_variables(plan: Plan) -> list[str]:
    names = []
    for layout in plan.requested:
        if layout.step != CHECKS and not layout.function:
            internal = plan.registry.table_steps[layout.step].internal
            names += [name for name in layout.variables if name not in internal]
    if plan.study.general_model:
        names += ZERO_IF_EVEN
    return list(dict.fromkeys(names))


def _planned_manifest(plan: Plan) -> Manifest:
    config = plan.study.config
    variables, axes = _variables_and_axes(plan)
    public = _public_variables(plan)
    code: dict[str, str] = {}
    if config.model and config.model.found:
        code |= config.model.found.archived_sources
    possible = plan.registry.variables_of(plan.study.general_model or EVEN_MODEL)
    descriptions = {}
    for function, observable in config.user_functions.items():
        code |= observable.archived_sources
        docstring = observable.code.docstring(function)  # as it stands now, since editing one recomputes nothing
        if docstring is not None:
            descriptions[function] = docstring or default_description(function)
    return Manifest(
        results=plan.results,
        config=plan.study.resolved,
        points=plan.study.points,
        is_general=plan.study.general_model is not None,
        critical_key=critical_key(config.critical),
        layouts=plan.layouts,
        requested=plan.requested,
        tables=plan.tables,
        variables=variables,
        axes=axes,
        public_variables=public,
        unstored_variables=[name for name in plan.registry.choosable if name in possible and name not in public],
        products=plan.products,
        code=code,
        descriptions=descriptions,
    )


def _settings(plan: Plan) -> Json:
    """The lists of points and tables can be long, so the fingerprint has them by a digest."""
    members = digest([plan.study.points.digest, sorted(table.name for table in plan.tables)])
    return _planned_manifest(plan).description_json() | {"members": members}


def _long_lists(plan: Plan) -> Json:
    return members_json(plan.study.points, plan.tables, plan.products["manifest"].fingerprint)


STEP = DerivedStep(
    name="manifest",
    title="index",
    folder=__name__,
    reads=("critical",),
    passes_on=("critical",),
    files=lambda plan: [MANIFEST],
    seconds=lambda plan: 0.3 + 1e-5 * len(plan.study.points),
    settings=_settings,
    hints=_long_lists,
)


def compute(results: Path, settings: Json) -> None:
    """Write the manifest."""
    from pqcore.store.reading.table_reader import couplings_by_method  # here, since planning needs no netCDF4

    has_j_crit = "critical" in settings["products"]
    write_manifest(results, settings, couplings_by_method(results / "critical.nc") if has_j_crit else {})
