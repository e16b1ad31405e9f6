"""The checks: a table of residuals for each batch of points (tables.py), then their tally and its verdict."""

from pqcore.engine.derived_step import DerivedStep

COLLECT = DerivedStep(
    name="collect_checks",
    title="tally of the checks",
    # It reads the observables to refuse two that return the same name.
    reads=("manifest", "checks", "observables", "critical", "summary", "scaling_data", "scaling"),
    files=lambda _: ["checks.nc"],
    seconds=lambda outline: 0.4 + 0.01 * len(outline.study.points) + 2e-5 * outline.point_count,
)
# A job of its own, because Snakemake deletes the outputs of a job that fails.
VERDICT = DerivedStep(
    name="verdict",
    title="verdict of the checks",
    reads=("manifest", "collect_checks"),
    files=lambda _: [],
    seconds=lambda _: 0.3,
)
