"""The whole config: the common keys, and the section of each optional step."""

from importlib import import_module
from typing import Annotated, Any

from pydantic import BeforeValidator, create_model

from pqcore.config.models import Config
from pqcore.config.sections import optional_section
from pqcore.steps.registry import STEPS


def config_model() -> type[Config]:
    """Config, with a key for each optional step."""
    sections: dict[str, Any] = {}
    for name in (name for name, step in STEPS.items() if step.optional):
        settings = import_module(f"pqcore.steps.{name}.settings").Settings
        sections[name] = Annotated[settings | None, BeforeValidator(optional_section)], None
    return create_model("StudyConfig", __base__=Config, **sections)
