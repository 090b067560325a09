import json

import pytest

from cogenloop.scenarios.builtin.catalog import copy_builtin, names
from cogenloop.scenarios.keys.schema import json_schema
from cogenloop.scenarios.loader import load
from tests.scenarios.support import fault_of


@pytest.mark.parametrize("name", names())
def test_a_copy_loads_like_the_built_in(name, tmp_path):
    path = copy_builtin(name, tmp_path / "mine")
    assert load(path).profiles().keys() == load(name).profiles().keys()
    schema_file = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# yaml-language-server: $schema=")
    assert json.loads((path.parent / schema_file).read_bytes()) == json_schema()


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "profiles.csv").write_text("mine")
    assert "exists already" in fault_of(copy_builtin, "six-node", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("profiles.csv", "mine")]
    assert "cannot be written" in fault_of(copy_builtin, "six-node", tmp_path / "profiles.csv")


def test_a_name_is_no_path(tmp_path):
    assert "did you mean 'six-node'" in fault_of(copy_builtin, "../six-node", tmp_path)
