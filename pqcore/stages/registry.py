"""Every stage. A new one is a folder beside this file and a name in STAGE_NAMES."""

from importlib import import_module
from typing import Any

from pqcore.study.stage import Stage

CORE_STAGE_NAMES = ("meq", "pq", "rq")
STAGE_NAMES = (*CORE_STAGE_NAMES, "propagator", "relaxation", "stopping", "finite_rate", "trajectories")

STAGES: dict[str, Stage] = {name: import_module(f"pqcore.stages.{name}").STAGE for name in STAGE_NAMES}


def stage_function(stage: str, part: str) -> Any:
    """The function `part` (compute, check or figure) in the stage's module of that name."""
    return getattr(import_module(f"pqcore.stages.{stage}.{part}"), part)
