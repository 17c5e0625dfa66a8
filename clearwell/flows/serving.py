"""Looks after the processes of `clearwell serve`."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.errors import ClearwellError, UsageError
from clearwell.flows.own_server import OwnServer
from clearwell.flows.server import address_file, check_server
from clearwell.support.progress import tell
from clearwell.support.switches import keep_prefect_in
from clearwell.tasks.locks import only_server

_STOP_WAIT = 15
_RESTART_WAIT = 10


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
    server = OwnServer(project, port)
    stack.callback(server.stop)
    url = os.environ["PREFECT_API_URL"] = server.url()
    address_file(project).write_text(url)
    stack.callback(address_file(project).unlink, missing_ok=True)
    tell(f"Prefect's UI: http://127.0.0.1:{port}")
    return server.process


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
