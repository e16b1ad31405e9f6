"""Every step. A new one is a folder beside this file and a name in STEP_NAMES."""

from importlib import import_module
from typing import Any

from pqcore.steps.step import Step

CORE_STEP_NAMES = ("meq", "pq", "rq")
STEP_NAMES = (*CORE_STEP_NAMES, "propagator", "relaxation", "stopping", "finite_rate", "trajectories")

STEPS: dict[str, Step] = {name: import_module(f"pqcore.steps.{name}").STEP for name in STEP_NAMES}


def step_function(step: str, part: str) -> Any:
    """The function `part` (compute, check or figure) in the step's module of that name."""
    return getattr(import_module(f"pqcore.steps.{step}.{part}"), part)
