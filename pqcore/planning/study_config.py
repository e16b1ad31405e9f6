"""The whole config: the common keys, and the section of each optional step.

`python -m pqcore.planning.study_config > config.schema.json` renews the schema.
"""

import json
from functools import cache
from typing import Annotated, Any

from pydantic import create_model

from pqcore.config import schema
from pqcore.config.models import Config
from pqcore.config.ranges import as_list
from pqcore.config.sections import Parsed, one_of, section_or_switch
from pqcore.steps.pq import SUMMARY_VARIABLES
from pqcore.steps.registry import CHOOSABLE_VARIABLES, STEPS


def _variables(value: Any) -> str | tuple[str, ...]:
    """The word all or scalars, or the variables beyond the scalars, in our order."""
    if not as_list(value):
        raise ValueError("the list is empty. Name a variable, or write scalars.")
    chosen = {one_of(name, ["all", "scalars", *CHOOSABLE_VARIABLES]) for name in as_list(value)}
    beyond = tuple(name for name in CHOOSABLE_VARIABLES if name in chosen and name not in SUMMARY_VARIABLES)
    return "all" if "all" in chosen else beyond or "scalars"


@cache
def config_model() -> type[Config]:
    """Config, with a key for each optional step."""
    accepted = schema.one_or_list(schema.words("all", "scalars", *CHOOSABLE_VARIABLES))
    sections: dict[str, Any] = {
        "variables": (
            Annotated[str | tuple[str, ...], Parsed(_variables, "What meq, pq and rq store.", accepted)],
            "all",
        )
    }
    for name in (name for name, step in STEPS.items() if step.optional):
        settings = STEPS[name].part("settings").Settings
        sections[name] = Annotated[settings | None, section_or_switch(settings)], None
    return create_model("StudyConfig", __base__=Config, __doc__=Config.__doc__, **sections)


def json_schema() -> str:
    """The text of config.schema.json."""
    generated = schema.resolved(config_model().model_json_schema())
    generated["$defs"]["range"] = schema.RANGE_DEFINITION
    for name in (
        "couplings",
        "critical",
        "scaling",
        "report",
        "deposit",
        *(name for name, step in STEPS.items() if step.optional),
    ):
        generated["properties"][name].pop("default", None)  # not in the form that a user would type
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | generated, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
