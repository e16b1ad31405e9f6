"""The whole config: the common keys, and the section of each optional step.

`python -m pqcore.planning.study_config > config.schema.json` renews the schema.
"""

import json
from functools import cache
from typing import Annotated, Any

from pydantic import create_model

from pqcore.config import schema
from pqcore.config.keys import Config
from pqcore.config.ranges import as_list
from pqcore.config.sections import Parsed, one_of, section_or_switch
from pqcore.steps.registry import REGISTRY

OPTIONAL_STEPS = [name for name, step in REGISTRY.table_steps.items() if step.optional]
_CHOICES = ["all", "scalars", *REGISTRY.choosable]


def _variables(value: object) -> str | tuple[str, ...]:
    """The word all or scalars, or the variables beyond the scalars, in our order."""
    if not as_list(value):
        raise ValueError("the list is empty. Name a variable, or write scalars.")
    chosen = {one_of(name, _CHOICES) for name in as_list(value)}
    if "all" in chosen:
        return "all"
    beyond_scalars = tuple(name for name in REGISTRY.choosable if name in chosen and REGISTRY.variables[name].dims)
    return beyond_scalars or "scalars"


@cache
def config_class() -> type[Config]:
    """Config, with the parser of `variables` and a key for each optional step."""
    parsed = Parsed(_variables, "What meq, pq and rq store.", schema.one_or_list(schema.words(*_CHOICES)))
    keys: dict[str, Any] = {"variables": (Annotated[str | tuple[str, ...], parsed], "all")}  # a type and a default
    for name in OPTIONAL_STEPS:
        section = REGISTRY.table_steps[name].section()
        keys[name] = Annotated[section | None, section_or_switch(section)], None
    return create_model("StudyConfig", __base__=Config, __doc__=Config.__doc__, **keys)


def json_schema() -> str:
    """The text of config.schema.json."""
    generated = schema.resolved(config_class().model_json_schema())
    generated["$defs"]["range"] = schema.RANGE_DEFINITION
    for name in ("model", "couplings", "critical", "scaling", "report", "fits", "deposit", *OPTIONAL_STEPS):
        generated["properties"][name].pop("default", None)  # not in the form that a user would type
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | generated, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
