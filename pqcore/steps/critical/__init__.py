"""The critical coupling of each size."""

from typing import Any

from pqcore.config.points import critical_key, critical_keys
from pqcore.engine.derived_step import DerivedStep, Outline


def _settings(outline: Outline) -> dict[str, Any]:
    critical, points = outline.study.config.critical, outline.study.points
    named = sorted({key for keys in points.values() for key in critical_keys(keys)})
    return critical.model_dump() | {
        "sizes": list(points),
        "keys": list(dict.fromkeys([critical_key(critical), *named])),
    }


STEP = DerivedStep(
    name="critical",
    title="critical couplings",
    reads=(),
    files=lambda _: ["critical.nc"],
    seconds=lambda outline: 0.8 + 5e-3 * len(outline.study.points),
    settings=_settings,
    # j_crit may differ in its last bit on another machine, so a value that tables hold is kept.
    hints=lambda outline: {"recorded": outline.recorded_j_crit},
    checks={"critical_definition": "j_crit against its definition, with moments from another route"},
    checked_by="pqcore.steps.critical.check",
)
