"""Why a study does not use a stored table."""

from pqcore.engine.plan import Plan
from pqcore.model.models import EVEN_MODEL
from pqcore.store.format.layout import user_model_of
from pqcore.store.format.records import TableRecord
from pqcore.store.format.table import count_points


def why_unused(record: TableRecord, plan: Plan) -> tuple[str, str]:
    """The cause, and what would make the study use it. Both are sentences about several such tables."""
    table, config = record.table, plan.study.config
    ours, theirs = user_model_of(plan.requested) or EVEN_MODEL, table.model
    if theirs.function != ours.function or (theirs.function and theirs.kind != ours.kind):
        return "The config has another model", f"Set `model` to {theirs.function or 'curie_weiss'}"
    if theirs.code != ours.code:
        return f"They come from other code for {theirs.function}, or other data", "Use the other study's files"
    if theirs.function and theirs.parameters != ours.parameters:
        return "The config has other parameters", f"Set `parameters` to {', '.join(theirs.parameters) or 'none'}"
    if theirs.between and theirs.between != config.critical.between:
        return "The config does not search that range", f"Set `critical.between` to {list(theirs.between)}"
    if not count_points(plan.study.families.get(table.family, table.points.take([])), [table]):
        return "The config does not have their points", "Add their points"
    if record.layout and (observable := record.layout.function):
        if observable not in config.user_functions:
            return f"The config does not have the observable {observable}", "Add it"
        return f"They come from other code, data or settings for {observable}", "Compare the two studies"
    return "The config has these points from other tables, or asks for other values there", "Compare the two configs"
