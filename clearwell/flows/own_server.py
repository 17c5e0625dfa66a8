"""Starts the project's own Prefect server in the background, waits for it, and stops it."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.flows.lifeline import release, start_child
from clearwell.flows.readiness import Readiness
from clearwell.support.files import write_whole
from clearwell.support.switches import keep_loopback_off_proxies

STOP_WAIT = 5


class OwnServer:
    """The process of a Prefect server that Clearwell starts. With port 0, it is a temporary one."""

    def __init__(self, project: Project, port: int = 0) -> None:
        self.home = project.private / "prefect"
        with suppress(OSError):  # The run says what is wrong with the folder.
            project.private.mkdir(exist_ok=True)
        self.process = start_child(
            "clearwell.flows.local_server", str(port), str(self.home), stdout=subprocess.PIPE
        )
        self.readiness = Readiness(self.process)

    def url(self) -> str:
        """Waits until it answers, and returns its address."""
        if (port := self.readiness.wait()) is None:
            raise ClearwellError(
                f"Prefect's server did not start {self.readiness.why_not()}. If it keeps failing, delete "
                f"{os.environ['PREFECT_HOME']}, which holds only Prefect's own history."
            )
        keep_loopback_off_proxies(local_prefect="127.0.0.1")
        return f"http://127.0.0.1:{port}/api"

    def stop(self) -> None:
        release(self.process)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(STOP_WAIT + 1)
        self.process.kill()
        self.process.wait()


@contextmanager
def using(server: OwnServer) -> Iterator[None]:
    """Has the flows that run inside recorded by the server."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_SSL_CERT_FILE, PREFECT_API_URL, temporary_settings

    with temporary_settings(
        {PREFECT_API_URL: server.url(), PREFECT_API_SSL_CERT_FILE: _one_certificate(server.home)}
    ):
        try:
            yield
        finally:
            # Tasks are recorded through events, which are sent in the background.
            for worker in (EventsWorker, APILogWorker):
                worker.drain_all(timeout=30)


def _one_certificate(home: Path) -> str:
    """Each of Prefect's many clients loads the trusted certificates, in 30 ms, though this server has no TLS."""
    import certifi

    file = home / "unused-certificate.pem"
    if not file.exists():
        write_whole(
            file, "".join(certifi.contents().partition("-----END CERTIFICATE-----\n")[:2]), durable=True
        )
    return str(file)
