"""study.json, the index of the current study."""

from typing import Any

from pqcore.config.points import critical_key
from pqcore.engine.checks.tables import TABLE_STEPS
from pqcore.engine.derived_step import DerivedStep, Outline
from pqcore.engine.step import StudyConfig
from pqcore.steps.observables import default_description
from pqcore.steps.registry import CHOOSABLE_VARIABLES
from pqcore.store.format.identity import digest
from pqcore.store.format.layout import Axis, Variable, variable_entries
from pqcore.store.format.manifest import MANIFEST, OBSERVABLES


def _observables(config: StudyConfig) -> dict[str, Any]:
    """Their source, and their docstrings as they stand now, since editing one recomputes nothing."""
    code: dict[str, str] = {}
    descriptions = {}
    for each in config.observables:
        code |= each.archived_sources
        docstring = each.code.docstring(each.function)
        if docstring is not None:
            descriptions[each.function] = docstring or default_description(each.function)
    return {"code": code, "descriptions": descriptions}


def _description(outline: Outline) -> dict[str, Any]:
    variables: dict[str, Variable] = {}
    axes: dict[str, Axis] = {}
    public: dict[str, None] = {}
    for layout in outline.layouts.values():
        step = TABLE_STEPS[layout.step]
        variables |= {name: step.variables[name] for name in layout.variables if name in step.variables}
        axes |= step.axes if layout.step == OBSERVABLES else {name: step.axes[name] for name in layout.axes}
    for layout in outline.requested:
        public |= {
            name: None
            for name in layout.variables
            if name in variables and name not in TABLE_STEPS[layout.step].internal
        }
    return {
        "config": outline.study.resolved,
        "critical_key": critical_key(outline.study.config.critical),
        "layouts": {name: layout.to_json() for name, layout in outline.layouts.items()},
        "variables": variable_entries(variables),
        **_observables(outline.study.config),
        "requested": outline.requested_ids,
        "public_variables": list(public),
        "unstored_variables": [name for name in CHOOSABLE_VARIABLES if name not in public],
        "axes": {name: {"long_name": axis.description, "parts": axis.parts} for name, axis in axes.items()},
        "products": {
            name: {"fingerprint": product.fingerprint, "files": product.files}
            for name, product in outline.products.items()
        },
        "members": digest([outline.points_digest, sorted(table.name for table in outline.tables)]),
    }


def _members(outline: Outline) -> dict[str, Any]:
    """The long lists. The fingerprint has them by their digests."""
    return {
        "points": {str(N0): keys for N0, keys in outline.study.points.items()},
        "tables": [table.to_json() for table in sorted(outline.tables, key=lambda table: table.path)],
    }


STEP = DerivedStep(
    name="manifest",
    title="index",
    reads=("critical",),
    files=lambda _: [MANIFEST],
    seconds=lambda outline: 0.3 + 1e-5 * outline.point_count,
    settings=_description,
    hints=_members,
)
