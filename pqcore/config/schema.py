"""The JSON schema that editors use. It follows from the keys' types, widened to what a user may type for each."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, NoDefault

from pqcore.config.ranges import Range

# YAML reads 2^10, and in some editors 1e6, as text.
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^\s*[-+]?[\d.][\d._' eE^*+-]*$"}
_SWITCH = {"anyOf": [{"type": "boolean"}, {"enum": ["yes", "no", "on", "off"]}]}


class SchemaOfInput(GenerateJsonSchema):
    """Each method is pydantic's for one kind of type."""

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        return {"anyOf": [super().int_schema(schema), _NUMBER_AS_TEXT]}

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        return {"anyOf": [super().float_schema(schema), _NUMBER_AS_TEXT]}

    def bool_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(_SWITCH)

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        inner = self.generate_inner(schema["schema"])
        return {"anyOf": [inner, _SWITCH if "$ref" in inner else {"type": "null"}]}  # only a section has a $ref

    def tuple_schema(self, schema: Any) -> JsonSchemaValue:
        generated = super().tuple_schema(schema)
        if "items" not in generated:  # the two ends of an interval
            return generated
        item = generated["items"]
        if json.dumps(_NUMBER_AS_TEXT) not in json.dumps(item):
            return {"anyOf": [item, generated, {"const": False}]}
        item = {"anyOf": [item, self.generate_inner(Range.__pydantic_core_schema__)]}
        return {"anyOf": [item, {"type": "array", "items": item}]}

    def get_default_value(self, schema: Any) -> Any:
        default = super().get_default_value(schema)
        return default if isinstance(default, str | int | float | tuple) else NoDefault  # no other is typed as it is

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False
