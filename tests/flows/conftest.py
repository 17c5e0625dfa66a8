"""Real Prefect processes on loopback. They start slowly, so the tests of a module share one server."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest


class Processes:
    def __init__(self, home):
        self.home = home
        self.environment = {
            name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"
        } | {
            "PREFECT_HOME": str(home),
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
        }

    def run(self, module, *words, cwd=None, **variables):
        command = [sys.executable, "-m", module, *map(str, words)]
        return subprocess.run(
            command, env=self.environment | variables, cwd=cwd, capture_output=True, text=True, timeout=400
        )

    @contextmanager
    def started(self, module, *words, inside=(), **variables):
        with (self.home / "log.txt").open("a") as log:
            command = [*inside, sys.executable, "-m", module, *map(str, words)]
            process = psutil.Popen(command, env=self.environment | variables, stdout=log, stderr=log)
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()

    def wait_for(self, condition, seconds=240):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, (self.home / "log.txt").read_text()[-4000:]
            time.sleep(0.2)

    @staticmethod
    def free_port():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    @staticmethod
    def listening(port):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def processes(tmp_path_factory):
    return Processes(tmp_path_factory.mktemp("prefect"))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """`Processes` that use a running server."""
    processes = Processes(tmp_path_factory.mktemp("server"))
    port = processes.free_port()
    with processes.started("prefect", "server", "start", "--host", "127.0.0.1", "--port", port):
        processes.wait_for(lambda: processes.listening(port))
        processes.url = processes.environment["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
        yield processes
