"""Environment switches for the libraries, which keep them local and orderly. Set before they are imported."""

import os
from pathlib import Path

_PRIVATE = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_RUNNER_AUTO_INSTALL_DEPENDENCIES": "false",
    "PREFECT_SERVER_API_HOST": "127.0.0.1",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}


def switch_off_telemetry() -> None:
    """What the user has set is left alone."""
    for name, value in _PRIVATE.items():
        os.environ.setdefault(name, value)


def use_one_blas_thread() -> None:
    """Work is shared out by site, and its matrices are small: BLAS's own threads would only spin."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def keep_prefect_in(folder: Path) -> None:
    switch_off_telemetry()
    # So that the schedules, in processes of their own, follow the `tzdata` package too.
    os.environ.setdefault("PYTHONTZPATH", "")
    os.environ.setdefault("PREFECT_HOME", str(folder / "prefect"))
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(folder / "prefect" / "ui"))
    # Clearwell starts its own server. One that Prefect started would have no guard, and could outlive the run.
    os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"


def quieten_prefect() -> None:
    """For a run that prints its problems in words. Sending logs to the server has been seen to stall flows."""
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_TO_API_ENABLED", "false")
