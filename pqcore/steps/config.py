"""The config, with the section of each optional step, and the names that `variables` may choose among the steps.

`python -m pqcore.steps.config > config.schema.json` renews the schema.
"""

import json
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from pqcore.common.identity import Json
from pqcore.config.keys import Config
from pqcore.config.schema import SchemaOfInput
from pqcore.config.sections import as_list, one_of
from pqcore.steps.registry import REGISTRY

_CHOICES = ("all", "scalars", *REGISTRY.choosable)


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
    """Config, with the parser of `variables` and the steps' sections."""
    typed: Any = tuple[Literal[_CHOICES], ...]  # type: ignore[valid-type]
    kind: Any = Annotated[str | tuple[str, ...], BeforeValidator(_variables, typed)]
    variables: Any = kind, Field("all", description="What meq, pq and rq store.")
    optional = [step for step in REGISTRY.table_steps.values() if step.optional]
    sections: Json = {step.name: (step.module("section").SECTION | None, None) for step in optional}
    config = create_model("StudyConfig", __base__=Config, __doc__=Config.__doc__, variables=variables, **sections)
    config.optional_steps = tuple(sections)
    return config


def json_schema() -> str:
    """The text of config.schema.json."""
    generated = config_class().model_json_schema(schema_generator=SchemaOfInput)
    return json.dumps({"$schema": SchemaOfInput.schema_dialect} | generated, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
