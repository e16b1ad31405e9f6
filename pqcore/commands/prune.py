"""pqcore prune."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

from pqcore.commands.arguments import plan_from
from pqcore.errors import StudyError
from pqcore.planning.plan import Plan, make_plan
from pqcore.steps.report.catalogue import OBSERVABLE_PREFIX, every_figure
from pqcore.store.files import partial_files
from pqcore.store.integrity import listing
from pqcore.store.lock import ResultsLock
from pqcore.units import readable_bytes


def _unused_files(plan: Plan) -> list[Path]:
    """Only files that pqcore wrote. A table comes before its record, so that it is never left without one."""
    names = []
    for record in plan.unused:
        names += [*record.files, record.path]
    figures = [path for _, figure in every_figure().values() for path in figure.files]
    figures += [
        f"figures/{path.name}"
        for kind in ("png", "pdf")
        for path in plan.results.glob(f"figures/{OBSERVABLE_PREFIX}*.{kind}")
    ]
    current = {name for product in plan.products.values() for name in product.files}
    current.update(name for record in plan.in_use for name in record.files)
    names = [name for name in dict.fromkeys([*names, *figures]) if name not in current]
    paths = [plan.results / name for name in names if ".." not in name and not name.startswith("/")]
    return [path for path in paths if path.is_file()] + partial_files(plan.results)


def execute(arguments: Namespace) -> None:
    """List the unused files, and delete them if asked."""
    plan = plan_from(arguments.config_file, arguments.config)
    deleting = arguments.yes and plan.results.is_dir()
    with ResultsLock(plan.results) if deleting else nullcontext():
        if deleting:
            plan = make_plan(plan.study)  # a run may have ended since
        if plan.unreadable:
            raise StudyError(listing(plan.unreadable))
        files = _unused_files(plan)
        size = readable_bytes(sum(path.stat().st_size for path in files))
        for path in files:
            print(path)
            if deleting:
                path.unlink()
    if not files:
        print("No unused files.")
    else:
        print(
            f"Deleted {len(files):,} files, {size}."
            if deleting
            else f"{len(files):,} unused files, {size}. Add --yes to delete them."
        )
