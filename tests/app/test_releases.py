"""What a release has made public stays. The files in `surfaces` are never written anew."""

import re
import tomllib
from pathlib import Path

import cogenloop
from tools.surface import surface

ROOT = Path(__file__).parents[2]


def test_no_released_name_signature_flag_default_key_or_space_has_changed():
    files = sorted(Path(__file__).with_name("surfaces").glob("*.txt"))
    released = {line for file in files for line in file.read_text(encoding="utf-8").splitlines()}
    assert "command new argument 0: one value, by default 'town'" in released
    assert sorted(released - set(surface())) == []


def test_the_version_has_one_source():
    assert "version" in tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dynamic"]
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)[1]
    recorded = cogenloop.run("six-node", overrides=["time.duration=1h"]).summary["versions"]["cogenloop"]
    assert cited == recorded == cogenloop.__version__
