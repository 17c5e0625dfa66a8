"""Finds the Prefect server that a command should use."""

import os
import socket
from pathlib import Path

from clearwell.config.addresses import host_in, is_loopback
from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.support.switches import keep_loopback_off_proxies, keep_prefect_in


def address_file(project: Project) -> Path:
    return project.private / "server.url"


def point_prefect_at(project: Project) -> str | None:
    """Sets Prefect's environment, before it is imported. Returns the user's server or that of `serve`, if any."""
    keep_prefect_in(project.private)
    if not os.environ.get("PREFECT_API_URL") and address_file(project).exists():
        from clearwell.tasks.locks import is_served

        if is_served(project):
            os.environ["PREFECT_API_URL"] = address_file(project).read_text()
        else:  # The file was left by a server that was killed.
            address_file(project).unlink(missing_ok=True)
    url = os.environ.get("PREFECT_API_URL")
    if url:
        reach_directly(url)
    return url


def reach_directly(url: str) -> None:
    """Keeps Prefect's client away from the user's proxy, if its server is on this machine."""
    host = host_in(url.partition("//")[2].partition("/")[0].rpartition("@")[2])
    keep_loopback_off_proxies(host if is_loopback(host) else None)


def announce_labels(project: Project) -> None:
    """Triggers retraining, if there is a server to do it. Otherwise the next run does."""
    if point_prefect_at(project):
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
        from clearwell.flows.events import announce_training_data

        announce_training_data(project)


def users_server() -> str | None:
    """The server that Prefect is set to use, by a variable, a profile or a prefect.toml."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def check_server() -> None:
    """Raises an error unless the server that Prefect is set to use answers."""
    from urllib.request import getproxies

    from prefect import get_client

    reach_directly(str(users_server()))
    try:
        with get_client(sync_client=True) as client:
            fault = client.api_healthcheck()
    except Exception as error:
        fault = error
    if fault:
        proxied = getproxies().keys() - {"no"} and "*" not in os.environ.get("NO_PROXY", "")
        advice = (
            " A proxy is set: if the server is not behind it, add its host to NO_PROXY." if proxied else ""
        )
        raise ClearwellError(
            f"The Prefect server at {str(users_server()).rpartition('@')[2]} can't be reached "
            f"({type(fault).__name__}). Nothing was loaded. Start it, or unset PREFECT_API_URL to use a temporary "
            f"server.{advice}"
        )


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
