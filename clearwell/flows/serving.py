"""Looks after the processes of `clearwell serve`."""

import math
import os
import signal
import subprocess
import time
from contextlib import ExitStack, suppress
from functools import partial

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.errors import ClearwellError, UsageError
from clearwell.flows.lifeline import release, start_child
from clearwell.flows.own_server import OwnServer
from clearwell.flows.readiness import Readiness
from clearwell.flows.server import address_file, check_server, is_listening
from clearwell.support.files import write_whole
from clearwell.support.progress import tell
from clearwell.support.switches import keep_prefect_in
from clearwell.tasks.locks import only_server
from clearwell.tasks.watcher import note_watching

# Another command may have the lock for a moment, to see whether it is held.
_LOCK_WAIT = 1
_STOP_WAIT = 15
_RESTART_WAIT = 10


def serve(project: Project) -> None:
    """Runs the schedules, the inbox's watcher and the console until Ctrl-C or SIGTERM."""
    settings, fault = working_settings(project)
    if fault:
        tell(f"Problem: {fault}")
    schedule = settings.schedule
    keep_prefect_in(project.private)
    for name in (signal.SIGTERM, signal.SIGINT):
        signal.signal(name, signal.default_int_handler)
    with suppress(KeyboardInterrupt), only_server(project, _LOCK_WAIT), ExitStack() as stack:
        # One that a killed server left would send runs to a port that nothing listens on yet.
        address_file(project).unlink(missing_ok=True)
        with suppress(OSError):
            write_whole(project.served_schedule, schedule.model_dump_json())
        note_watching(project)
        essential = []
        if os.environ.get("PREFECT_API_URL"):
            check_server()
        else:
            essential.append(_start_server(stack, project, schedule.port))
        essential.append(_start_schedules(stack, project))
        tell(
            f"Serving {project.root}: nightly at '{schedule.nightly}', retraining at '{schedule.retrain}'. "
            "Ctrl-C stops it."
        )
        watcher = console = None
        if schedule.watch_inbox:
            watcher = _Child(stack, "clearwell.flows.watching", str(project.root))
        if settings.console.enabled:
            console = _Child(stack, "clearwell.cli.served_console", str(project.root))
        while all(process.poll() is None for process in essential):
            time.sleep(0.5)
            # The water must be watched whether or not the console works.
            if console and console.process.poll() == UsageError.exit_status:
                console = None
                tell("The schedules go on without the console. Mend it, and start `clearwell console`.")
            for title, child in (("The console", console), ("The inbox's watcher", watcher)):
                if child:
                    child.keep_going(title)
        raise ClearwellError(
            "Prefect stopped by itself, so the schedules are not running. See the messages above."
        )


def _start_server(stack: ExitStack, project: Project, port: int) -> subprocess.Popen[bytes]:
    if is_listening(port):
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


def _start_schedules(stack: ExitStack, project: Project) -> subprocess.Popen[bytes]:
    """Returns when Prefect has them. Until then, an event that should trigger retraining would be lost."""
    child = _Child(stack, "clearwell.flows.schedules", str(project.root), stdout=subprocess.PIPE)
    readiness = Readiness(child.process)
    if readiness.wait() is None:
        raise ClearwellError(
            f"The schedules were not registered with Prefect {readiness.why_not()}, so nothing is running. "
            "Check Prefect's server, and start `clearwell serve` again."
        )
    return child.process


class _Child:
    """A process that is stopped at the end, together with all that it started."""

    def __init__(self, stack: ExitStack, *command: str, stdout: int | None = None) -> None:
        self._start = partial(start_child, *command, stdout=stdout)
        self.process, self._restart_at = self._start(), math.inf
        stack.callback(self._stop)

    def keep_going(self, name: str) -> None:
        """Starts it again if it has ended: at once if that was by its own choice, and after a while if not."""
        if self.process.poll() is None:
            return
        if self.process.returncode and self._restart_at == math.inf:
            tell(f"{name} has stopped, and is started again in {_RESTART_WAIT} seconds.")
            self._restart_at = time.monotonic() + _RESTART_WAIT
        if not self.process.returncode or time.monotonic() >= self._restart_at:
            release(self.process)
            self.process, self._restart_at = self._start(), math.inf

    def _stop(self) -> None:
        import psutil

        for name in (signal.SIGTERM, signal.SIGINT):
            signal.signal(name, signal.SIG_IGN)
        family = []
        if self.process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [parent := psutil.Process(self.process.pid), *parent.children(recursive=True)]
        release(self.process)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.terminate()
        for member in psutil.wait_procs(family, _STOP_WAIT)[1]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()
