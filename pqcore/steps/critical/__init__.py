"""The critical coupling of each size."""

from pqcore.steps.derived import DerivedStep

STEP = DerivedStep(
    name="critical",
    title="critical couplings",
    reads=(),
    files=lambda _: ["critical.nc"],
    seconds=lambda outline: 0.8 + 5e-3 * len(outline.study.points),
    settings=lambda outline: outline.study.config.critical.model_dump() | {"sizes": list(outline.study.points)},
    # j_crit may differ in its last bit on another machine, so a value that tables hold is kept.
    hints=lambda outline: {"recorded": list(outline.recorded_j_crit.items())},
    checks={"critical_definition": "j_crit against its definition, with moments from another route"},
    checked_by="pqcore.steps.critical.check",
)
