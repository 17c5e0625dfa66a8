"""Finds the Prefect server that a command should use."""

import os
from pathlib import Path

from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.support.switches import keep_prefect_in


def address_file(project: Project) -> Path:
    return project.private / "server.url"


def point_prefect_at(project: Project) -> str | None:
    """Sets Prefect's environment, before it is imported. Returns the user's server or that of `serve`, if any."""
    keep_prefect_in(project.private)
    if not os.environ.get("PREFECT_API_URL") and address_file(project).exists():
        from clearwell.tasks.locks import BusyError, only_server

        try:
            with only_server(project):  # Then the file was left by a server that was killed.
                address_file(project).unlink()
        except BusyError:
            os.environ["PREFECT_API_URL"] = address_file(project).read_text()
    return os.environ.get("PREFECT_API_URL")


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
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            fault = client.api_healthcheck()
    except Exception as error:
        fault = error
    if fault:
        raise ClearwellError(
            f"The Prefect server at {str(users_server()).rpartition('@')[2]} can't be reached "
            f"({type(fault).__name__}). Nothing was loaded. Start it, or unset PREFECT_API_URL to use a temporary "
            "server."
        )
