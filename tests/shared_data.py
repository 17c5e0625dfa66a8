"""Real public data, kept outside the repository. Tests that need it skip when it is absent."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("CLEARWELL_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
BRISTOL_SETTINGS = Path(__file__).parents[1] / "examples" / "bristol.yaml"


def real(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the real data set {name} is absent; set CLEARWELL_TEST_DATA to its folder")
    return path
