"""The config, with the names that `variables` may choose among the steps.

`python -m pqcore.steps.config > config.schema.json` renews the schema.
"""

import json
from functools import cache
from typing import Annotated, Any

from pydantic import create_model

from pqcore.config import schema
from pqcore.config.keys import Config
from pqcore.config.ranges import as_list
from pqcore.config.sections import Parsed, one_of
from pqcore.config.step_sections import OPTIONAL_STEPS
from pqcore.steps.registry import REGISTRY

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
    """Config, with the parser of `variables`."""
    parsed = Parsed(_variables, "What meq, pq and rq store.", schema.one_or_list(schema.words(*_CHOICES)))
    variables: Any = Annotated[str | tuple[str, ...], parsed], "all"  # a type and a default
    return create_model("StudyConfig", __base__=Config, __doc__=Config.__doc__, variables=variables)


def json_schema() -> str:
    """The text of config.schema.json."""
    generated = schema.resolved(config_class().model_json_schema())
    generated["$defs"]["range"] = schema.RANGE_DEFINITION
    for name in ("model", "couplings", "critical", "scaling", "report", "fits", "deposit", *OPTIONAL_STEPS):
        generated["properties"][name].pop("default", None)  # not in the form that a user would type
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | generated, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
