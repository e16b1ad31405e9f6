"""The whole config: the common keys, and the section of each optional stage."""

from importlib import import_module
from typing import Annotated, Any

from pydantic import BeforeValidator, create_model

from pqcore.stages.registry import STAGES
from pqcore.study.config import Config
from pqcore.study.sections import optional_section


def config_model() -> type[Config]:
    """Config, with a key for each optional stage."""
    sections: dict[str, Any] = {}
    for name in (name for name, stage in STAGES.items() if stage.optional):
        settings = import_module(f"pqcore.stages.{name}.settings").Settings
        sections[name] = Annotated[settings | None, BeforeValidator(optional_section)], None
    return create_model("StudyConfig", __base__=Config, **sections)
