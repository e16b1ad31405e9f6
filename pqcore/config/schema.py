"""What the validators accept, for the JSON schema that editors use. The validators alone decide what is valid."""

from typing import Any

Schema = dict[str, Any]

# YAML reads 2^10, and in some editors 1e6, as text.
_NUMBER_AS_TEXT: Schema = {"type": "string", "pattern": r"^\s*[-+]?[\d.][\d._' eE^*+-]*$"}
SWITCH: Schema = {"anyOf": [{"type": "boolean"}, {"enum": ["yes", "no", "on", "off"]}]}
USER_FUNCTION: Schema = {"type": "string", "pattern": r"\.py:\w+$"}


def number(least: float | None = None, most: float | None = None, kind: str = "number") -> Schema:
    """A number within bounds."""
    bounds = {name: bound for name, bound in (("minimum", least), ("maximum", most)) if bound is not None}
    return {"anyOf": [{"type": kind} | bounds, _NUMBER_AS_TEXT]}


def mapping(required: list[str], **keys: Schema) -> Schema:
    """A mapping with no other keys."""
    return {"type": "object", "properties": keys, "required": required, "additionalProperties": False}


def words(*choices: str) -> Schema:
    """One of some words."""
    return {"enum": list(choices)}


def one_or_list(*items: Schema) -> Schema:
    """A list of such items, or one of them alone."""
    return {"anyOf": [*items, {"type": "array", "items": {"anyOf": list(items)}}]}


# Given once in the schema, under $defs.
RANGE_DEFINITION: Schema = {
    "anyOf": [
        mapping(["start", "stop", "num"], start=number(), stop=number(), num=number(1, kind="integer"), log=SWITCH),
        mapping(["start", "stop", "step"], start=number(), stop=number(), step=number()),
        mapping(["powers_of_two"], powers_of_two={"type": "array", "items": number(), "minItems": 2, "maxItems": 2}),
    ]
}
RANGE: Schema = {"$comment": "range"}


def either(*choices: Schema) -> Schema:
    """Any of `choices`."""
    return {"anyOf": list(choices)}


def resolved(schema: Any) -> Any:
    """`schema` with references to the one definition of a range, which pydantic would not let a field make."""
    if schema == RANGE:
        return {"$ref": "#/$defs/range"}
    if isinstance(schema, dict):
        return {key: resolved(value) for key, value in schema.items()}
    if isinstance(schema, list):
        return [resolved(item) for item in schema]
    return schema
