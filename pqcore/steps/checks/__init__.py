"""The tally of the checks (collect.py), and its verdict (verdict.py). engine/checks/ writes their tables."""

from pqcore.engine.step import DerivedStep

COLLECT = DerivedStep(
    name="collect_checks",
    title="tally of the checks",
    folder=__name__,
    # It reads the observables to refuse two that return the same name.
    reads=("manifest", "checks", "observables", "critical", "summary", "scaling_data", "scaling", "fits"),
    files=lambda plan: ["checks.nc"],
    seconds=lambda plan: 0.4 + 0.003 * len(plan.tables) + 1e-5 * len(plan.study.points),
)
# A job of its own, because Snakemake deletes the outputs of a job that fails.
VERDICT = DerivedStep(
    name="verdict",
    title="verdict of the checks",
    folder=__name__,
    reads=("manifest", "collect_checks"),
    files=lambda plan: [],
    seconds=lambda plan: 0.3,
)
