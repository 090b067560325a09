import json
import re
from pathlib import Path

import jsonschema
import pytest

from cogenloop.scenarios.builtin.catalog import find_scenario, names
from cogenloop.scenarios.loader import load
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.quantities import MEASURES
from cogenloop.scenarios.schedule import read_schedule
from cogenloop.scenarios.yaml.document import parse_yaml
from cogenloop.scenarios.yaml.tree import Origin
from tests.scenarios.support import GIS, HEATING
from tools.renew_keys import renewed

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.fixture(scope="module")
def fits_schema():
    validator = jsonschema.Draft202012Validator(json.loads(page("scenario.schema.json")))
    return lambda text: validator.is_valid(parse_yaml(text, Origin(), []).plain())


def test_the_generated_files_are_current():
    for path, text in renewed(DOCS).items():
        assert path.read_text(encoding="utf-8") == text, "run python -m tools.renew_keys"


def test_the_schema_takes_files_as_users_write_them(fits_schema):
    texts = [find_scenario(name).read_text(encoding="utf-8") for name in names()]
    texts += [*blocks("scenario.md", "yaml"), *blocks("networks.md", "yaml"), blocks("files.md", "yaml")[0]]
    texts += ["heat: {ambient_c: {file: a.csv, unit: K}, pipes: [{name: 1, length_m: 1e3}]}"]
    assert [text for text in texts if not fits_schema(text)] == []


@pytest.mark.parametrize(
    "text",
    ["tme: {}", "time: {duration: 12}", "units: [{kind: boiler, bus: a}]", "heat: {pipes: [{length_m: -1}]}"],
)
def test_the_schema_marks_slips(fits_schema, text):
    assert not fits_schema(text)


def test_the_manuals_examples_load(write, six_node):
    for text in blocks("scenario.md", "yaml"):
        assert load(write("s.yaml", text))
    assert read_schedule(write("schedule.csv", blocks("files.md", "text")[1]), six_node)


@pytest.mark.parametrize("text", blocks("networks.md", "yaml"), ids=lambda text: text.split()[1])
def test_the_examples_of_networks_load(write, text):
    write("register.csv", blocks("networks.md", "text")[0])
    write("substations.csv", "name,node\nmill,street\n")
    write("meters.csv", "time_s,mill\n0,500\n3600,600\n")
    write("ratings.csv", "station,rated\nmill,9000\n")
    write("network.geojson", GIS)
    write("base.yaml", HEATING.replace("heat:", "heat:\n  design_delta_k: 30"))
    assert load(write("s.yaml", f"extends: base.yaml\n{text}")).pipes


def test_the_manual_states_the_limits_and_units():
    stated = [f"| {limit // 10**6} MB |" for limit in (limits.YAML_BYTES, limits.DATA_BYTES)]
    stated += [f"| {n:,} |" for n in (limits.CELLS, limits.YAML_VALUES, limits.NESTING, limits.EXTENDS, limits.STEPS)]
    stated += [f"`{measure.symbol}`" for measure in MEASURES]
    assert [text for text in stated if text not in page("files.md")] == []
