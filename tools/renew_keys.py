"""The manual's tables of keys, and the published schema. To renew both: `python -m tools.renew_keys`."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from cogenloop.domain.fields import Section
from cogenloop.domain.networks import HeatLoad, Pipe
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PROCESS_KEYS, HeatTank, Unit
from cogenloop.scenarios.builtin.catalog import SCHEMA_FILE
from cogenloop.scenarios.keys.schema import Schema, defaults, field_schemas, schema_text
from cogenloop.scenarios.keys.shapes import Shape, shape_of
from cogenloop.scenarios.keys.table_settings import CellSettings, TableSettings
from cogenloop.scenarios.reading.settings import ProfileFile

_MARK = "<!-- The rest is written by `python -m tools.renew_keys`. -->\n"
_FORMS = {"section": "mapping", "list": "list", "mapping": "mapping", "profile": "profile"}
_TYPES = {"string": "text", "integer": "whole number", "boolean": "`true` or `false`"}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_DERIVED = "flow_kg_per_s"
_REQUIRED_UNLESS: dict[tuple[type[Section], str], str] = {
    (Pipe, "diameter_m"): "required, or `nominal_size`",
    (Pipe, "from"): "required, or a position",
    (Pipe, "to"): "required, or a position",
    (HeatTank, "capacity_mwh"): "required, or `volume_m3`",
    (HeatLoad, "node"): "required, or a position",
}
_ROOTS: dict[str, type[Section]] = {
    "Top level": Scenario,
    "Reader settings": ProfileFile,
    "Cell settings": CellSettings,
    "Table settings": TableSettings,
}
_HEADER = ["Key", "Value", "Default", "Meaning"]
_FEW_KINDS = 4


def renewed(docs: Path) -> dict[Path, str]:
    """What the generated files in the manual's folder should hold."""
    page = docs / "scenario.md"
    introduction = page.read_text(encoding="utf-8").partition(_MARK)[0]
    told: set[type[Section]] = set()
    lines = [line for title, model in _ROOTS.items() for line in _sections(shape_of(model), title, "", told)]
    return {page: introduction + _MARK + "\n".join(lines) + "\n", docs / SCHEMA_FILE: schema_text()}


def _sections(shape: Shape, title: str, path: str, told: set[type[Section]]) -> Iterator[str]:
    yield from ("", f"### {title}", "")
    if shape.kinds:
        yield from _kinds(shape)
    else:
        yield from (shape.models[0].__doc__ or "", "")
        yield from _table(_HEADER, [list(row) for row in _rows(shape.models[0], told)])
    told.update(shape.models)
    for key, held in shape.keys.items():
        if not told.issuperset((inner := held.item or held).models):
            inner_path = f"{path}.{key}".lstrip(".")
            yield from _sections(inner, f"`{inner_path}`", inner_path, told)


def _kinds(shape: Shape) -> Iterator[str]:
    """The kinds, a table for each set of keys that many of them share, and one for the rest."""
    kinds_by_model, kinds_by_row = defaultdict(list), defaultdict(list)
    for kind, variant in shape.kinds.items():
        kinds_by_model[variant.models[0]].append(f"`{kind}`")
        for row in _rows(variant.models[0], set()):
            if row[0] != "`kind`":
                kinds_by_row[row].append(f"`{kind}`")
    yield from _table(["`kind`", "What it is"], [[", ".join(k), m.__doc__ or ""] for m, k in kinds_by_model.items()])
    rows_by_kinds = defaultdict(list)
    for row, kinds in sorted(kinds_by_row.items(), key=lambda entry: -len(entry[1])):
        rows_by_kinds[tuple(kinds)].append(list(row))
    rest = []
    for group, rows in rows_by_kinds.items():
        if len(group) > _FEW_KINDS:
            who = "all kinds" if len(group) == len(shape.kinds) else f"{', '.join(group[:-1])} and {group[-1]}"
            yield from ("", f"Keys of {who}:", "", *_table(_HEADER, rows))
        else:
            rest += [[key, ", ".join(group), *others] for key, *others in rows]
    yield from ("", "Keys of a few kinds:", "", *_table([_HEADER[0], "Kinds", *_HEADER[1:]], rest))


def _rows(model: type[Section], told: set[type[Section]]) -> Iterator[tuple[str, ...]]:
    """The model's keys, but for those of a base that has its own table, and those that it refuses."""
    skipped = {name for base in told if issubclass(model, base) for name in base.model_fields}
    if issubclass(model, Unit) and not model.converts:
        skipped |= set(PROCESS_KEYS)
    schemas, values = field_schemas(model), defaults(model)
    for name, field in model.model_fields.items():
        key = field.alias or name
        if name not in skipped:
            value = _form(shape_of(model).under(key)) or _value(schemas[key])
            if key == _DERIVED:
                default = "derived"
            elif values.get(key) is not None:
                default = f"`{json.dumps(values[key]).strip(chr(34))}`"
            else:
                default = _REQUIRED_UNLESS.get((model, key), "required") if field.is_required() else ""
            yield f"`{key}`", value, default, field.description or ""


def _form(shape: Shape) -> str | None:
    if shape.or_profile:
        return "number, profile or mapping" if shape.models else "profile"
    return _FORMS.get(shape.form)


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
