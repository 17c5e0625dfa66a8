import gc
import shutil

import pytest
from hypothesis import HealthCheck, settings

from clearwell.support.switches import switch_off_telemetry, use_one_blas_thread
from clearwell.warehouse import connection
from tests.hooks import serving_hook
from tests.remembering import remembering_validator

switch_off_telemetry()
use_one_blas_thread()
# The libraries are millions of objects, which every full collection would walk through again.
gc.set_threshold(100_000, 20, 20)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The tests that are marked `quick`, by the start of their path: every layer, with no server and no slow training.
QUICK = (
    "alerting",
    "commands/test_canary",
    "commands/test_editing",
    "commands/test_project",
    "commands/test_settings",
    "detectors/outburst",
    "detectors/test_events",
    "detectors/test_limits",
    "detectors/test_risk",
    "quality",
    "readers/test_analytes",
    "readers/test_layouts",
    "readers/test_columns",
    "readers/test_meanings",
    "readers/test_rain",
    "readers/test_spellings",
    "readers/test_troubles",
    "report/test_words",
    "scoring",
    "test_docs",
    "water",
)


def pytest_addoption(parser):
    parser.addoption(
        "--thorough", action="store_true", help="run the further seeds and cases, and write every report"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    # The slow files go first, so that the workers finish together.
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/flows", "tests/pipeline")))
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(QUICK):
            item.add_marker("quick")


@pytest.fixture(autouse=True, scope="session")
def economies(request, tmp_path_factory):
    """Each worker has one core, makes the tables once, checks a file once, and writes a report when asked.

    Commands that tests start as processes have none of these.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(connection._OFFLINE, "threads", 1)
        for module in ("suites", "exports.suite"):
            patch.setattr(f"clearwell.quality.{module}.validator", remembering_validator)
        if not request.config.getoption("thorough"):
            patch.setattr(
                "clearwell.tasks.finish.step.write_report", lambda _, path, __: path.unlink(missing_ok=True)
            )
            folder = tmp_path_factory.mktemp("empty")
            with connection.open_live(folder, folder / "none"):
                empty = folder / connection.LIVE_FILE
            patch.setattr(connection, "_create", lambda live: live.exists() or shutil.copyfile(empty, live))
        yield


@pytest.fixture
def clearwell(capfd):
    """Runs the command in this process, and returns its exit status, output and messages."""
    from clearwell.cli.main import main

    def call(*words):
        capfd.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return call


@pytest.fixture
def hook(monkeypatch):
    """A recipient, whose address is in the variable HOOK."""
    with serving_hook() as server:
        monkeypatch.setenv("HOOK", server.url)
        yield server
