"""The JSON Schema of scenario files as users write them, for editors."""

import json
from functools import cache
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from cogenloop.domain.fields import Section
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.keys.table_settings import CellSettings, TableSettings
from cogenloop.scenarios.reading.settings import ProfileFile

Schema = dict[str, Any]

_EXTENDS = "A file or built-in case that this one changes: mappings merge by key, and lists by name."
_ROOTS = Scenario, TableSettings, ProfileFile, CellSettings
_NOTHING = {"type": "null"}


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Schema:
        """pydantic would leave out, with a warning, a default that is a profile."""
        return self.generate_inner(schema["schema"])


def json_schema() -> Schema:
    """Any key may be left out or null, since a file may extend another; `cogenloop check` finds what is missing."""
    roots: list[Any] = [(model, "validation") for model in _ROOTS]
    definitions = models_json_schema(roots, schema_generator=_Untitled)[1]["$defs"]
    for model in sections(*_ROOTS):
        definition, shape = definitions[model.__name__], shape_of(model)
        definition.pop("required", None)
        for key, default in defaults(model).items():
            definition["properties"][key]["default"] = default
        definition["properties"] = {
            key: _written(own, shape.under(key)) for key, own in definition["properties"].items()
        }
    root = definitions.pop("Scenario")
    root["properties"] = {"extends": {"description": _EXTENDS, "type": "string"}} | root["properties"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "title": "cogenloop scenario, format 1",
        "$defs": definitions,
    }


@cache
def schema_text() -> str:
    return json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"


def sections(*roots: type[Section]) -> list[type[Section]]:
    """The models, and all those within them, in the order of the keys."""
    found: dict[type[Section], None] = {}
    for root in roots:
        inner = [model for held in shape_of(root).keys.values() for model in (held.item or held).models]
        found |= dict.fromkeys([root, *sections(*inner)])
    return list(found)


def field_schemas(model: type[Section]) -> dict[str, Schema]:
    """The schema of each key's value, as the model takes it."""
    schemas: dict[str, Schema] = model.model_json_schema(schema_generator=_Untitled)["properties"]
    return schemas


def defaults(model: type[Section]) -> dict[str, Any]:
    """The defaults that are single values or lists of them, as a file would give them."""
    optional = {name for name, field in model.model_fields.items() if not field.is_required()}
    written = model.model_construct().model_dump(mode="json", include=optional, exclude_none=True)
    return {key: value for key, value in written.items() if value != [] and not isinstance(value, dict)}


def _written(own: Schema, shape: Shape) -> Schema:
    """A key's schema, widened to the forms that the loader turns into its value."""
    notes = {key: own[key] for key in ("description", "default") if key in own}
    forms = own.get("anyOf") or [{key: value for key, value in own.items() if key not in notes}]
    profile = [{"type": ["number", "string"]}, _reference(ProfileFile), _reference(CellSettings)]
    if shape.form == "profile":
        forms = profile
    elif shape.or_profile:
        forms = [*profile, *map(_reference, shape.models)]
    elif shape.takes_table:
        # Not `oneOf`: an item that changes one of the parent's need not repeat its kind.
        items = {"anyOf": [_reference(model) for model in shape.under("").models]}
        forms = [{"type": "array", "items": items}, {"type": "string"}, _reference(TableSettings)]
    elif shape.item and shape.item.form == "profile":
        forms = [{"type": "object", "additionalProperties": {"anyOf": [*profile, _NOTHING]}}]
    elif shape.form == "text":
        forms = [form | {"type": ["string", "number", "boolean"]} if "minLength" in form else form for form in forms]
    return notes | {"anyOf": [*(form for form in forms if form != _NOTHING), _NOTHING]}


def _reference(model: type[Section]) -> Schema:
    return {"$ref": f"#/$defs/{model.__name__}"}
