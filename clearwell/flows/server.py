"""Finds or starts a Prefect server, and looks after the processes of `clearwell serve`."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.errors import ClearwellError, UsageError
from clearwell.support.progress import tell
from clearwell.support.switches import keep_prefect_in
from clearwell.tasks.locks import BusyError, only_server

_START_WAIT = 180
_STOP_WAIT = 15
_RESTART_WAIT = 10


def _address_file(project: Project) -> Path:
    return project.private / "server.url"


def point_prefect_at(project: Project) -> str | None:
    """Sets Prefect's environment, before it is imported. Returns the user's server or that of `serve`, if any."""
    keep_prefect_in(project.private)
    if not os.environ.get("PREFECT_API_URL") and _address_file(project).exists():
        try:
            with only_server(project):  # Then the file was left by a server that was killed.
                _address_file(project).unlink()
        except BusyError:
            os.environ["PREFECT_API_URL"] = _address_file(project).read_text()
    return os.environ.get("PREFECT_API_URL")


def announce_labels(project: Project) -> None:
    """Triggers retraining, if there is a server to do it. Otherwise the next run does."""
    if point_prefect_at(project):
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
        from clearwell.flows.events import announce_training_data

        announce_training_data(project)


def check_server() -> None:
    """Raises an error unless the Prefect server answers. Starts the temporary one if no other is set."""
    from prefect import get_client

    url = os.environ.get("PREFECT_API_URL")
    try:
        with get_client(sync_client=True) as client:
            fault = client.api_healthcheck()
    except Exception as error:
        fault = error
    if fault and url:
        raise ClearwellError(
            f"The Prefect server at {url.rpartition('@')[2]} can't be reached ({type(fault).__name__}). Nothing was "
            "loaded. Start it, or unset PREFECT_API_URL to use a temporary server."
        )
    if fault:
        raise ClearwellError(
            f"Prefect's temporary server did not start: {fault}. If it keeps failing, delete "
            f"{os.environ['PREFECT_HOME']}, which holds only Prefect's own history."
        )


def serve(project: Project) -> None:
    """Runs the schedules and the console until Ctrl-C or SIGTERM."""
    settings, _ = working_settings(project)
    schedule = settings.schedule
    keep_prefect_in(project.private)
    for name in (signal.SIGTERM, signal.SIGINT):
        signal.signal(name, signal.default_int_handler)
    with suppress(KeyboardInterrupt), only_server(project), ExitStack() as stack:
        children = []
        if os.environ.get("PREFECT_API_URL"):
            check_server()
        else:
            children.append(_start_server(stack, project, schedule.port))
        children.append(stack.enter_context(_child("clearwell.flows.schedules", str(project.root))))
        tell(
            f"Serving {project.root}: nightly at '{schedule.nightly}', retraining at '{schedule.retrain}'. "
            "Ctrl-C stops it."
        )
        console = _start_console(stack, project) if settings.console.enabled else None
        while all(child.poll() is None for child in children):
            time.sleep(0.5)
            # The water must be watched whether or not the console works.
            if console and console.poll() == UsageError.exit_status:
                console = None
                tell("The schedules go on without the console. Mend it, and start `clearwell console`.")
            elif console and console.poll() is not None:
                tell(f"The console has stopped, and is started again in {_RESTART_WAIT} seconds.")
                time.sleep(_RESTART_WAIT)
                console = _start_console(stack, project)
        raise ClearwellError(
            "Prefect stopped by itself, so the schedules are not running. See the messages above."
        )


def _start_console(stack: ExitStack, project: Project) -> subprocess.Popen[bytes]:
    return stack.enter_context(_child("clearwell", "console", str(project.root)))


def _start_server(stack: ExitStack, project: Project, port: int) -> subprocess.Popen[bytes]:
    if _listening(port):
        raise ClearwellError(
            f"Port {port} is in use. Set `schedule.port`, or PREFECT_API_URL if that is a Prefect server."
        )
    url = os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    server = stack.enter_context(_child("clearwell.flows.local_server", str(port), stdout=subprocess.DEVNULL))
    deadline = time.monotonic() + _START_WAIT
    while not _listening(port):
        if server.poll() is not None or time.monotonic() > deadline:
            raise ClearwellError("Prefect's server did not start. See the messages above.")
        time.sleep(0.25)
    _address_file(project).write_text(url)
    stack.callback(_address_file(project).unlink, missing_ok=True)
    tell(f"Prefect's UI: http://127.0.0.1:{port}")
    return server


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _child(module: str, *arguments: str, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A process that is stopped at the end, together with all that it started."""
    import psutil

    process = subprocess.Popen([sys.executable, "-m", module, *arguments], start_new_session=True, **options)
    try:
        yield process
    finally:
        for name in (signal.SIGTERM, signal.SIGINT):
            signal.signal(name, signal.SIG_IGN)
        family = []
        with suppress(psutil.NoSuchProcess):
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.terminate()
        for member in psutil.wait_procs(family, _STOP_WAIT)[1]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()
