"""study.json, the index of the current study, with the value of each critical coupling."""

from collections.abc import Mapping
from pathlib import Path

from pqcore.common.errors import StudyError
from pqcore.common.identity import Json, digest
from pqcore.common.phrases import listing
from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.plan import Plan
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import method_in
from pqcore.model.models import EVEN_MODEL, ZERO_IF_EVEN
from pqcore.steps.observables import default_description
from pqcore.store.format.inputs import Inputs, inputs_to_json
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.format.manifest import MANIFEST, Manifest, members_json, write_manifest
from pqcore.store.format.point_lists import from_packed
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
        if step.is_search:  # critical.nc and scaling.nc have its results
            continue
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
        if layout.step != CHECKS and not layout.function and not layout.model.between:
            internal = plan.registry.table_steps[layout.step].internal
            names += [name for name in layout.variables if name not in internal]
    if plan.study.general_model:
        names += ZERO_IF_EVEN
    return list(dict.fromkeys(names))


def _planned_manifest(plan: Plan) -> Manifest:
    config = plan.study.config
    variables, axes = _variables_and_axes(plan)
    public = _public_variables(plan)
    code = {each.path.partition("/")[2]: each.code.source for each in config.functions.values()}
    possible = plan.registry.variables_of(plan.study.general_model or EVEN_MODEL)
    descriptions = {}
    for function, observable in config.user_functions.items():
        docstring = observable.code.docstring(function)  # as it stands now, since editing one recomputes nothing
        if docstring is not None:
            descriptions[function] = docstring or default_description(function)
    return Manifest(
        results=plan.results,
        config=plan.study.resolved,
        points=plan.study.points,
        is_general=plan.study.general_model is not None,
        critical_id=config.critical_id(),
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
    members = members_json(plan.study.points, plan.study.searches, plan.tables, plan.products["manifest"].fingerprint)
    inputs = {
        name: Inputs(
            revision=each.revision.id,
            source=each.code.digest,
            files=each.revision.every_file,
            depth=len(each.code.package),
        )
        for name, each in plan.study.config.functions.items()
    }
    members["written"] = plan.study.written  # here, so that spelling out a default outdates nothing
    return members | {"inputs": inputs_to_json(inputs)}


STEP = DerivedStep(
    name="manifest",
    title="index",
    reads=("critical",),
    passes_on=("critical",),
    files=lambda plan: [MANIFEST],
    seconds=lambda plan: 0.3 + 1e-5 * len(plan.study.points),
    settings=_settings,
    job_settings=_long_lists,
    # The run that writes it also renews the copies of the user's files, and the archive follows it.
    is_outdated=lambda plan: bool(plan.copies_to_renew or plan.unconfirmed_records),
)


def _require_a_point(results: Path, settings: Json, j_crit: Mapping[str, CriticalCouplings]) -> None:
    """A study whose points were all to lie at j_crit may be left with none."""
    from pqcore.store.files.netcdf import read_comments

    points, _ = from_packed(settings["points"]).resolved(lambda id_, labels: j_crit[method_in(id_)].at(labels))
    if not points:
        reasons = read_comments(results / "critical.nc")["j_crit"].splitlines()
        raise StudyError(f"the study has no point, since it has no j_crit to put one at:\n{listing(reasons)}")


def compute(results: Path, settings: Json) -> None:
    """Write the manifest."""
    from pqcore.store.reading.table_reader import couplings_by_method  # here, since planning needs no netCDF4

    j_crit = couplings_by_method(results / "critical.nc") if "critical" in settings["products"] else {}
    if "searches" in settings:
        _require_a_point(results, settings, j_crit)
    write_manifest(results, settings, j_crit)
