"""Published files as their makers wrote them. They are not ours to ship, so the tests may skip."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    beside = Path(__file__).parents[3] / "shared" / "data"
    folder = Path(os.environ.get("MULTINET_SHARED_DATA", beside))
    if not folder.is_dir():
        pytest.skip(f"there is no folder {folder}")
    return folder
