"""From a plan to the description of a job of tables, or of a replay.

A replay calls the user's functions again at a few stored points. It notices what no job can be seen to read, such as an
environment variable or an upgraded package, and a function that keeps state. steps/replay.py does it.
"""

from collections.abc import Sequence
from importlib.util import decode_source

import numpy as np

from pqcore.engine.jobs import PlannedCode, Replay, TableJobDescription
from pqcore.engine.plan import Plan, sources_of
from pqcore.engine.step import is_thinned
from pqcore.model.points import Points
from pqcore.model.samples import spread_evenly
from pqcore.model.user_functions import MODEL, FoundFunction
from pqcore.store.format.table import CHECKS, Table, by_family

# How much is replayed for each function. An observable takes milliseconds, and a mean spin a call at each stage.
_TABLES_OF_AN_ENERGY = 32
_TABLES_OF_OTHERS = 5
_POINTS_OF_A_TABLE = 3
# Larger sizes are left out, unless the study has no smaller one.
_LARGEST_OF_A_MODEL = 2**20
_LARGEST_OF_AN_OBSERVABLE = 2**14


def _planned_code(functions: Sequence[FoundFunction], is_model: bool) -> PlannedCode | None:
    """The file that all of `functions` have, with the present text of each module that they are known to import."""
    if not functions:
        return None
    code = functions[0].code
    files = tuple(dict.fromkeys(file for function in functions for file in function.revision.files))
    paths = [file.path(code) for file in files if file.is_module]
    texts = {str(path): decode_source(path.read_bytes()) for path in paths}
    return PlannedCode(code, texts, files, functions[0].revision.declared, is_model)


def _observables_by_file(plan: Plan) -> dict[str, list[FoundFunction]]:
    by_file: dict[str, list[FoundFunction]] = {}
    for function in plan.study.config.user_functions.values():
        by_file.setdefault(function.code.file, []).append(function)
    return by_file


def describe_tables(
    plan: Plan, sources: dict[Table, list[Table]], seconds: list[float], file: str
) -> TableJobDescription:
    """A job for some tables, each with its `sources`. `file` is that of their observables, if they have any."""
    config = plan.study.config
    layouts = {each.layout: plan.layouts[each.layout] for table, read in sources.items() for each in (table, *read)}
    return TableJobDescription(
        sources=sources,
        seconds=seconds,
        layouts=layouts,
        code=_planned_code(_observables_by_file(plan).get(file, []), is_model=False),
        model_code=_planned_code([config.functions[MODEL]] if config.model else [], is_model=True),
        parameters=list(config.parameters),
        is_general=plan.study.general_model is not None,
        thinned_sizes=sorted({table.N0 for table in sources if is_thinned(config.stages, table.N0)}),
    )


def _is_unconfirmed(plan: Plan, table: Table) -> bool:
    return table in plan.records and bool(plan.records[table].unconfirmed)


def _chosen(plan: Plan, tables: list[Table], name: str) -> tuple[list[Table], list[Table]]:
    """The tables of a function that must be replayed, and further ones for which there may be time.

    One table of each run must, since a merged one may come from another environment. So must the unconfirmed.
    """
    tables = sorted(tables, key=lambda table: (table.N0, table.step, *table.points.point(0).labels.values()))
    largest = _LARGEST_OF_A_MODEL if name == MODEL else _LARGEST_OF_AN_OBSERVABLE
    quick = [table for table in tables if max(tables[0].N0, largest) >= table.N0]
    by_run: dict[str, Table] = {}
    for table in quick:
        inputs = plan.records[table].inputs if table in plan.records else {}
        by_run.setdefault(inputs[name].run if name in inputs else "", table)
    required = list(dict.fromkeys([*by_run.values(), *(table for table in tables if _is_unconfirmed(plan, table))]))
    is_energy = name == MODEL and bool(tables) and tables[0].model.is_canonical
    further = spread_evenly(quick, _TABLES_OF_AN_ENERGY if is_energy else _TABLES_OF_OTHERS)
    return required, [table for table in further if table not in required]


def _some_points(plan: Plan, table: Table) -> Points:
    """A few of a table's points that the study has."""
    points = plan.study.families[table.family]
    return points.take(spread_evenly(np.sort(points.positions_of(table.points)), _POINTS_OF_A_TABLE))


def _replay(plan: Plan, sources: dict[Table, list[Table]], required: int, file: str, names: list[str]) -> Replay:
    job = describe_tables(plan, sources, [1.0] * len(sources), file)
    model_function = plan.study.config.functions[MODEL].function if MODEL in names else ""
    return Replay(job, [_some_points(plan, table) for table in sources], required, names, model_function)


def _of_model(plan: Plan, tables: Sequence[Table]) -> Replay:
    own = [table for table in tables if table.step != CHECKS and not plan.layouts[table.layout].function]
    # An unconfirmed table that was computed from another one holds if that one does.
    paths = {table.path for table in own}
    unconfirmed = [table for table in own if _is_unconfirmed(plan, table)]
    derived = {table for table in unconfirmed if not paths.isdisjoint(plan.records[table].made_from)}
    own = [table for table in own if table not in derived or plan.records[table].may_hold_lower_bounds]
    required, further = _chosen(plan, own, MODEL)
    return _replay(plan, {table: [] for table in required + further}, len(required), "", [MODEL])


def _of_observables(plan: Plan, tables: Sequence[Table], file: str, names: list[str]) -> Replay:
    required: list[Table] = []
    further: list[Table] = []
    for name in names:
        must, may = _chosen(plan, [table for table in tables if plan.layouts[table.layout].function == name], name)
        required += must
        further += may
    of_family, given = by_family(plan.tables), set(tables)
    sources = {}
    for family, readers in by_family(required + further).items():
        for table, read in sources_of(readers, of_family[family], plan.study.families[family], plan.registry).items():
            # Only the core steps can be computed on the spot. A table that must wait is replayed with the checks.
            lacking = {each.step for each in read if each not in given}
            if lacking <= plan.registry.core_steps.keys() and given.intersection(read):
                sources[table] = [each for each in read if each in given]
    in_order = {table: sources[table] for table in required + further if table in sources}
    return _replay(plan, in_order, len(in_order.keys() & required), file, names)


def describe_replays(plan: Plan, tables: Sequence[Table]) -> list[Replay]:
    """A replay for the model, and one for each file of observables, among some `tables`. Each may have no table."""
    replays = [_of_model(plan, tables)] if plan.study.config.model else []
    for file, functions in _observables_by_file(plan).items():
        replays.append(_of_observables(plan, tables, file, [each.function for each in functions]))
    return replays
