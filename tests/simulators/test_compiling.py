"""Compiled code that is kept on disk never outlives a change of what it was made from."""

import importlib
import sys

import numba
import pytest
from numba.core.caching import InTreeCacheLocator

from cogenloop.domain import compiling

HEAD = "from cogenloop.domain.compiling import compiled\n"
FILES = {
    "sizes.py": "CELLS = 1\n",
    "walls.py": HEAD + "from kit.sizes import CELLS\n@compiled\ndef film():\n    return 10 * CELLS\n",
    "sweep.py": HEAD + "from kit.walls import film\n@compiled\ndef sweep():\n    return film() + 1\n",
}


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "kit"]:
        del sys.modules[name]
    compiling._remove_stale.cache_clear()


def run_anew():
    """The result, and whether it came from the disk."""
    forget()
    sweep = importlib.import_module("kit.sweep").sweep
    return sweep(), bool(sweep.stats.cache_hits)


def refuse(_locator):
    raise PermissionError


@pytest.mark.parametrize("read_only", [False, True])
def test_a_changed_callee_or_constant_gives_new_results_and_leaves_no_stale_files(
    read_only, tmp_path, monkeypatch, request
):
    (kit := tmp_path / "kit").mkdir()
    for name, text in FILES.items():
        (kit / name).write_text(text)
    request.addfinalizer(forget)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    if read_only:  # Permissions would not bind root.
        monkeypatch.setattr(InTreeCacheLocator, "ensure_cache_path", refuse)

    assert [run_anew(), run_anew()] == [(11, False), (11, True)]
    (kit / "walls.py").write_text(FILES["walls.py"].replace("10", "20"))
    assert run_anew() == (21, False)
    (kit / "sizes.py").write_text("CELLS = 2\n")
    assert run_anew() == (41, False)
    assert len(list((tmp_path / "home" if read_only else kit).rglob("*.nb[ic]"))) == 4
