"""Real public data, kept outside the repository. Tests that need it skip when it is absent."""

import os
from pathlib import Path

import pytest

from clearwell.standalone.files import Source, sites_with_settings

DATA = Path(os.environ.get("CLEARWELL_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
BRISTOL_SETTINGS = Path(__file__).parents[1] / "examples" / "bristol.yaml"


def real(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the real data set {name} is absent; set CLEARWELL_TEST_DATA to its folder")
    return path


def load_sites(paths):
    """The sites in these files, read as the commands read them."""
    return [site for site, _ in sites_with_settings(Source(paths), None, [], lambda note: None)]
