import shutil

import pytest

from tests.console.operators import SETTINGS, Operator, troubled_utility
from tests.projects import Utility


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """Never changed."""
    return troubled_utility(tmp_path_factory.mktemp("console") / "water")


@pytest.fixture
def utility(original, tmp_path):
    utility = Utility(shutil.copytree(original.root, tmp_path / "water"))
    utility.project.settings_file.write_text(SETTINGS)
    return utility


@pytest.fixture
def operator(utility):
    return Operator(utility)


@pytest.fixture(autouse=True, scope="session")
def compiled_once():
    """Each test has an application of its own, and they share their templates' bytecode."""
    from jinja2 import BytecodeCache

    from clearwell.console import app

    class InMemory(dict, BytecodeCache):
        def load_bytecode(self, bucket):
            bucket.code = self.get(bucket.key)

        def dump_bytecode(self, bucket):
            self[bucket.key] = bucket.code

    cache, make = InMemory(), app.new_environment
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(app, "new_environment", lambda package: make(package).overlay(bytecode_cache=cache))
        yield
