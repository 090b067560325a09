"""The manual's tables of keys, and the published schema. To renew both: `python -m tools.renew_keys`."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from cogenloop.domain.fields import Section
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.builtin.catalog import SCHEMA_FILE
from cogenloop.scenarios.keys.schema import Schema, defaults, field_schemas, schema_text
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.reading.settings import ProfileFile

_MARK = "<!-- The rest is written by `python -m tools.renew_keys`. -->\n"
_FORMS = {"section": "mapping", "list": "list", "mapping": "mapping", "profile": "profile"}
_TYPES = {"string": "text", "integer": "whole number", "boolean": "`true` or `false`"}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_DERIVED = "flow_kg_per_s"


def renewed(docs: Path) -> dict[Path, str]:
    """What the generated files in the manual's folder should hold."""
    page = docs / "scenario.md"
    introduction = page.read_text(encoding="utf-8").partition(_MARK)[0]
    lines = [*_sections(shape_of(Scenario), "", set()), *_section("Reader settings", shape_of(ProfileFile), set())]
    return {page: introduction + _MARK + "\n".join(lines) + "\n", docs / SCHEMA_FILE: schema_text()}


def _sections(shape: Shape, path: str, told: set[type[Section]]) -> Iterator[str]:
    yield from _section(f"`{path}`" if path else "Top level", shape, told)
    told.update(shape.models)
    for key, held in shape.keys.items():
        if not told.issuperset((inner := held.item or held).models):
            yield from _sections(inner, f"{path}.{key}".lstrip("."), told)


def _section(title: str, shape: Shape, told: set[type[Section]]) -> Iterator[str]:
    yield from ("", f"### {title}", "")
    if shape.kinds:
        yield from _table(
            ["`kind`", "What it is"], [[f"`{k}`", s.models[0].__doc__ or ""] for k, s in shape.kinds.items()]
        )
    else:
        yield shape.models[0].__doc__ or ""
    kinds_by_row = defaultdict(list)
    for kind, variant in (shape.kinds or {"": shape}).items():
        for row in _rows(variant.models[0], told):
            if not (kind and row[0] == "`kind`"):
                kinds_by_row[row].append(f"`{kind}`")
    rows = [
        [key, *(["all" if len(kinds) == len(shape.kinds) else ", ".join(kinds)] if shape.kinds else []), *rest]
        for (key, *rest), kinds in sorted(kinds_by_row.items(), key=lambda entry: -len(entry[1]))
    ]
    yield ""
    yield from _table(["Key", *(["Kinds"] if shape.kinds else []), "Value", "Default", "Meaning"], rows)


def _rows(model: type[Section], told: set[type[Section]]) -> Iterator[tuple[str, ...]]:
    """The model's keys, but for those of a base that has its own table."""
    inherited = {name for base in told if issubclass(model, base) for name in base.model_fields}
    schemas, values = field_schemas(model), defaults(model)
    for name, field in model.model_fields.items():
        key = field.alias or name
        if name not in inherited:
            held = shape_of(model).under(key)
            value = _FORMS.get(held.form) or _value(schemas[key])
            default = values.get(key)
            absent = "derived" if key == _DERIVED else "required" if field.is_required() else ""
            yield f"`{key}`", value, absent if default is None else f"`{default}`", field.description or ""


def _value(schema: Schema) -> str:
    if options := schema.get("anyOf"):
        return " or ".join(_value(option) for option in options if option.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum", [schema.get("const")]))
    bounds = [f" {sign} {schema[bound]:g}" for bound, sign in _BOUNDS.items() if bound in schema]
    return str(schema.get("title") or _TYPES.get(schema["type"], schema["type"])) + " and".join(bounds)


def _table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    for row in (header, ["---"] * len(header), *rows):
        yield f"| {' | '.join(row)} |"


if __name__ == "__main__":
    for file, text in renewed(Path("docs")).items():
        file.write_text(text, encoding="utf-8")
