import os
from pathlib import Path

import pytest
from hypothesis import settings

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
