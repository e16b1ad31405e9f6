"""Every stage. A new one is a folder beside this file and a name in STAGE_NAMES."""

from importlib import import_module
from typing import Annotated, Any

from pydantic import BeforeValidator, create_model

from pqcore.study.config import Config
from pqcore.study.sections import optional_section
from pqcore.study.stage import Stage

CORE_STAGE_NAMES = ("meq", "pq", "rq")
STAGE_NAMES = (*CORE_STAGE_NAMES, "propagator", "relaxation", "stopping", "finite_rate", "trajectories")

STAGES: dict[str, Stage] = {name: import_module(f"pqcore.stages.{name}").STAGE for name in STAGE_NAMES}


def stage_function(stage: str, part: str) -> Any:
    """The function `part` (compute, check or figure) in the stage's module of that name."""
    return getattr(import_module(f"pqcore.stages.{stage}.{part}"), part)


def config_model() -> type[Config]:
    """Config, with the section of each optional stage."""
    sections: dict[str, Any] = {
        name: (Annotated[stage.section | None, BeforeValidator(optional_section)], None)
        for name, stage in STAGES.items()
        if stage.section
    }
    return create_model("StudyConfig", __base__=Config, **sections)
