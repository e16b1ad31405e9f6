"""What `pqcore run` says when it ends."""

from pathlib import Path

from pqcore.planning.plan import Plan
from pqcore.steps.archive import ARCHIVE
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import Record, is_complete
from pqcore.units import counted, readable_bytes, readable_seconds

REPOSITORY_LIMIT = 50 * 10**9


def size_warning(archive: Path) -> str | None:
    """If an archive is larger than many repositories take."""
    if (size := archive.stat().st_size) <= REPOSITORY_LIMIT:
        return None
    return (
        f"{archive} has {readable_bytes(size)}, and many repositories take {readable_bytes(REPOSITORY_LIMIT)}. "
        "Tables go in whole, so to shrink it, run the study with fewer `variables` or `stages` into a new `results` "
        "folder, or archive a few sizes at a time."
    )


def closing_lines(plan: Plan, jobs: int, seconds: float) -> list[str]:
    """What was computed and reused, whether the checks passed, and what to open."""
    results = plan.results
    # A run that has jobs first removes the records of what is stale.
    current = {name: product for name, product in plan.products.items() if (results / product.record).exists()}
    if not jobs:
        current = {name: product for name, product in current.items() if name not in plan.stale}
    computed = [batch for batch in plan.pending if batch.step != "checks" and is_complete(results, batch)]
    points = len({(batch.N0, key) for batch in computed for key in batch.keys})
    reused = counted(sum(batch.step != "checks" for batch in plan.existing), "table")
    made = [product.files[0] for name, product in current.items() if name in plan.stale and len(product.files) == 1]
    if not jobs:
        lines = [f"Nothing to be done. Reused {reused}."]
    else:
        tables = counted(len(computed), "table") + f" for {counted(points, 'point')}" * bool(points)
        lines = [f"Computed {tables} and reused {reused}, in {readable_seconds(seconds)}."]
        lines += [f"Wrote {', '.join(made)}."] * bool(made)
    if ARCHIVE in made and (warning := size_warning(results / ARCHIVE)):
        lines.append(warning)
    warnings = []
    if plan.study.config.observables and "manifest" in current:
        warnings = [f"Warning: {each}" for each in read_manifest(results).observations.warnings()]
    if "verdict" not in current:
        return [*lines, *warnings, "The checks have not run yet: `pqcore run` finishes the study."]
    passed = Record(results, current["verdict"].record).content["passed"]
    if warnings:
        lines += [f"The {passed} checks passed, but none covers an observable.", *warnings]
    else:
        lines.append(f"All {passed} checks passed.")
    in_python = f"pqcore.open_study({str(results)!r})"
    return [
        *lines,
        f"Open {results / 'report.html'}, or in Python: {in_python}"
        if "report" in current
        else f"In Python: {in_python}",
    ]
