import pytest

from cogenloop.scenarios.loader import load
from cogenloop.scenarios.reading import limits
from tests.scenarios.support import HEATING, MARKET, fault_of, faults_of


@pytest.mark.parametrize("name", ["no", "on", "true", "1", "007", "1.10", "1e3", "0x1F", "12:00", "2026-01-15"])
def test_a_name_is_the_text_that_was_written(write, name):
    assert load(write("s.yaml", HEATING.replace("street", name))).nodes == ["plant", name]


@pytest.mark.parametrize(("text", "value"), [("1e-4", 1e-4), ("1E3", 1000), ("010", 10), (".5", 0.5), ("'2.5'", 2.5)])
def test_a_number_has_its_plain_meaning(write, text, value):
    assert load(write("s.yaml", HEATING.replace("500", text))).pipes[0].length_m == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2h", "12:00", "'12:00' is not a duration; write it with a unit"),
        ("2h", "3600", "'3600' is not a duration"),
        ("2026-01-15 00:00", "12:00", "'12:00' is not a time stamp"),
        ("2026-01-15 00:00", "2026", "'2026' is not a time stamp"),
        ("500", "yes", "expected a number, not 'yes'"),
        ("500", "true", "expected a number, not 'true'"),
        ("500", ".inf", "expected a number"),
        ("500", "500 m", "without a unit"),
        ("4.2", "4,2", "write numbers with a decimal point"),
        ("4.2", "4.2 MW", "expected a number such as 1.5, or FILE#COLUMN"),
        ("length_m", "length", "did you mean 'length_m'"),
        ("kind: boiler", "kind: boiller", "did you mean 'boiler'"),
        ("kind: boiler, ", "", "the key 'kind' is missing"),
        ("length_m: 500", "length_m: 500, length_m: 600", "the key 'length_m' is repeated from line 4"),
        ("  pipes", "\tpipes", "line 3: this is not valid YAML"),
        ("4.2", "!!python/object/apply:os.getcwd []", "a scenario holds only data"),
        ("units:", "---\nunits:", "a file holds one scenario"),
        ("units:", "format: 2\nunits:", "expected 1, not '2'"),
    ],
)
def test_a_slip_draws_one_plain_sentence(write, old, new, message):
    assert message in fault_of(load, write("s.yaml", HEATING.replace(old, new)))


def test_anchors_and_merge_keys(write):
    text = MARKET.replace("- {name: tie", "- &tie {name: tie") + "  - {<<: *tie, name: other, p_max_mw: 3}\n"
    other = load(write("s.yaml", text)).units[1]
    assert (other.name, other.p_max_mw, other.price_per_mwh.at(0)) == ("other", 3, 40)


def test_options_of_a_users_controller_keep_their_types(write):
    text = MARKET + "controller: {options: {gain: 1e-3, on: no, kind: PI, code: '7', far_c: [1, true]}}"
    options = load(write("s.yaml", text)).controller.options
    assert options == {"gain": 0.001, "on": "no", "kind": "PI", "code": "7", "far_c": [1, True]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_saved_on_windows(write, encoding):
    text = HEATING.replace("street", "Straße").replace("\n", "\r\n")
    assert load(write("s.yaml", text.encode(encoding))).nodes == ["plant", "Straße"]


def test_an_alias_bomb_is_refused(write):
    levels = "".join(f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * 9)}]\n" for i in range(1, 12))
    assert "counting those of aliases" in fault_of(load, write("s.yaml", "k0: &k0 [1]\n" + levels))
    assert "no anchor 'a' is complete" in fault_of(load, write("s.yaml", "k: &a [*a]"))


def test_deep_nesting_is_refused_also_through_aliases(write):
    assert "nested deeper" in fault_of(load, write("s.yaml", "k: " + "[" * 40 + "]" * 40))
    assert "line 1" in fault_of(load, write("s.yaml", "k: " + "[" * 100_000))
    levels = "".join(f"k{i}: &k{i} [*k{i - 1}]\n" for i in range(1, 2000))
    assert "nested deeper" in fault_of(load, write("s.yaml", "k0: &k0 1\n" + levels))


def test_a_huge_file_is_refused(write):
    assert "limit of 10 MB" in fault_of(load, write("s.yaml", b"#" * (limits.YAML_BYTES + 1)))


@pytest.mark.parametrize("content", ["", "# nothing", "- a list", "words"])
def test_a_file_that_is_no_mapping(write, content):
    assert "a scenario is a mapping" in faults_of(load, write("s.yaml", content))[0]
