"""The whole config: the common keys, and the section of each optional step.

`python -m pqcore.steps.study_config > config.schema.json` renews the schema.
"""

import json
from typing import Annotated, Any

from pydantic import create_model

from pqcore.config import schema
from pqcore.config.models import Config
from pqcore.config.sections import section_or_switch
from pqcore.steps.registry import STEPS


def config_model() -> type[Config]:
    """Config, with a key for each optional step."""
    sections: dict[str, Any] = {}
    for name in (name for name, step in STEPS.items() if step.optional):
        settings = STEPS[name].part("settings").Settings
        sections[name] = Annotated[settings | None, section_or_switch(settings)], None
    return create_model("StudyConfig", __base__=Config, __doc__=Config.__doc__, **sections)


def json_schema() -> str:
    """The text of config.schema.json."""
    generated = schema.resolved(config_model().model_json_schema())
    generated["$defs"]["range"] = schema.RANGE_DEFINITION
    for name in ("couplings", "critical", "scaling", *(name for name, step in STEPS.items() if step.optional)):
        generated["properties"][name].pop("default", None)  # not in the form that a user would type
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | generated, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
