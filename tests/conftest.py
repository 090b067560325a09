import os
import signal
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import settings

from cogenloop import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party data, which is not part of the project."""
    folder = os.environ.get("COGENLOOP_REFERENCE")
    if not folder:
        pytest.skip("COGENLOOP_REFERENCE does not name the folder of third-party reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def city(reference):
    return reference / "scenarios/city/scenario.yaml"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder; gives its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["cogenloop", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        text = "".join(capsys.readouterr())
        assert "Traceback" not in text
        return stop.value.code, text

    return call
