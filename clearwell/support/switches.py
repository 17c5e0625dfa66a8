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
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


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


def keep_loopback_off_proxies(local_prefect: str | None = None) -> None:
    """Has requests to this machine pass by the user's proxy. Messages to other hosts still go through it.

    `local_prefect` is the host of Prefect's server, if that is this machine.
    """
    if not any(name.lower() in ("http_proxy", "https_proxy", "all_proxy") for name in os.environ):
        return
    # Where both spellings are set, every library takes the one in lower case.
    written = os.environ.get("no_proxy", os.environ.get("NO_PROXY", "")).strip()
    if written == "*":
        return
    hosts = [host.strip() for host in written.split(",") if host.strip()] + list(_LOOPBACK)
    if local_prefect:
        # Prefect's client fails at a SOCKS proxy or an IPv6 range, even one that it won't use. A star in the list
        # has it pass over every proxy, and means nothing to the libraries that send messages.
        hosts += [local_prefect, "*"]
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys(hosts))
