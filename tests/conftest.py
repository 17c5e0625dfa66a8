import pytest
from hypothesis import HealthCheck, settings

from clearwell.support.switches import switch_off_telemetry, use_one_blas_thread

switch_off_telemetry()
use_one_blas_thread()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
