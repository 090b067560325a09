import textwrap

import pytest

from cogenloop.scenarios.loader import load


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file into an empty working folder, and give its relative path."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
        return name

    return write


@pytest.fixture(scope="session")
def six_node():
    return load("six-node")
