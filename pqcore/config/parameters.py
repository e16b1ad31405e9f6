"""The config's `parameters`: the numbers beside N0 and j that a model takes. Each is a dimension of the study."""

import keyword
from collections.abc import Collection

from pqcore.config import limits, schema
from pqcore.config.numbers import real, shown
from pqcore.config.ranges import as_list, expand
from pqcore.config.sections import is_blank, is_word
from pqcore.config.user_functions import NAME

# By name, the ascending values. A parameter whose values are a column of the points file has none here.
ParameterValues = dict[str, tuple[float, ...]]

PARAMETERS_SCHEMA = schema.either(
    {"type": "object", "additionalProperties": schema.one_or_list(schema.number(), schema.RANGE)},
    schema.one_or_list({"type": "string"}),
    {"const": False},
)
_LARGEST = 1e300


def parameter_value(value: object) -> float:
    """One value of a parameter."""
    return real(value, -_LARGEST, _LARGEST)


def _name(text: object, earlier: Collection[str]) -> str:
    name = text.strip() if isinstance(text, str) else ""
    if not NAME.fullmatch(name) or keyword.iskeyword(name):
        raise ValueError(
            f"{shown(text)} cannot name an argument of a function. Write names and values, as in {{h: [0, 0.01]}}. "
            "A name has plain letters, digits and underscores, and is no word of Python."
        )
    for other in ("N0", "j", *earlier):
        if name.lower() == other.lower():
            raise ValueError(f"the study has {other} already, so {name} cannot be a parameter. Rename or remove it.")
    return name


def _values(name: str, given: object) -> tuple[float, ...]:
    try:
        values = {parameter_value(item) for item in expand(given, limits.MAX_SYSTEMS)}
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if not values:
        raise ValueError(f"{name}: the list is empty. Give a value, or remove the parameter.")
    return tuple(sorted(values))


def parse_parameters(value: object) -> ParameterValues:
    """The `parameters` setting: names with their values, or a list of the points file's columns."""
    if is_blank(value) or is_word(value, "false"):
        return {}
    parameters: ParameterValues = {}
    for text in value if isinstance(value, dict) else as_list(value):
        name = _name(text, earlier=parameters)
        parameters[name] = _values(name, value[text]) if isinstance(value, dict) else ()
    if len(parameters) > limits.MAX_PARAMETERS:
        raise ValueError(
            f"{len(parameters)} parameters pass the limit of {limits.MAX_PARAMETERS}. "
            "Give those that do not vary a default value in the function."
        )
    return parameters
