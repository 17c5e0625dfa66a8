"""The process of the project's own Prefect server: for as long as `clearwell serve` runs, or for one run.

It listens on the port that it is given, or on any for 0. It says the port when it is ready for requests.
"""

import asyncio
import logging
import os
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from clearwell.flows.guard import guarded
from clearwell.flows.history import History
from clearwell.flows.lifeline import when_released
from clearwell.flows.own_server import STOP_WAIT
from clearwell.flows.readiness import say_ready
from clearwell.support.collector import importing
from clearwell.support.switches import keep_loopback_off_proxies

# One run uses no blocks and fires no automations, and nobody is there to follow its events.
_NOT_FOR_ONE_RUN = (
    "PREFECT_API_BLOCKS_REGISTER_ON_START",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED",
    "PREFECT_UI_ENABLED",
)
_USED_BY_A_RUN = ("/csrf-token", "/flows", "/flow_runs", "/task_runs", "/admin", "/artifacts", "/events")


def run_server(port: int, home: Path) -> None:
    temporary = not port
    server: Any = None

    def stop(orphaned: bool) -> None:
        if server and server.started:
            server.should_exit = True
            time.sleep(STOP_WAIT)
        os._exit(0)

    when_released(stop)
    keep_loopback_off_proxies(local_prefect="127.0.0.1")
    listener = socket.create_server(("127.0.0.1", port))
    # Or each answer waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    port = listener.getsockname()[1]
    with importing():
        import uvicorn

        history = History(home)
        history.prepare()
        server = uvicorn.Server(uvicorn.Config(_application(port, temporary), log_level="warning"))
    asyncio.run(_serve(server, listener, history, temporary))
    # All is stored by now, and taking the libraries apart would keep the run waiting.
    os._exit(0 if server.started else 1)


def _application(port: int, temporary: bool) -> Any:
    own = [f"http://{host}:{port}" for host in ("127.0.0.1", "localhost")]
    origins = os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", ",".join(own)).split(",")
    os.environ.setdefault("PREFECT_SERVER_CSRF_PROTECTION_ENABLED", "true")
    if temporary:
        os.environ.update(dict.fromkeys(_NOT_FOR_ONE_RUN, "false"))
    from prefect.context import refresh_global_settings_context

    refresh_global_settings_context()
    # Only now, since the server reads its settings when it is imported.
    from prefect.server.api import server as api

    # FastAPI builds a router's models when a request first passes it, so the unused ones go last.
    api.API_ROUTERS = tuple(  # type: ignore[assignment]
        sorted(api.API_ROUTERS, key=lambda router: router.prefix not in _USED_BY_A_RUN)
    )
    for name in ("prefect.server", "uvicorn.error"):
        logging.getLogger(name).addFilter(_is_worth_logging)
    return guarded(api.create_app(ephemeral=temporary), own + origins)


async def _serve(server: Any, listener: socket.socket, history: History, temporary: bool) -> None:
    serving = asyncio.create_task(server.serve([listener]))
    while not server.started and not serving.done():
        await asyncio.sleep(0.01)
    if server.started:
        await history.mark_migrated()
        say_ready(str(listener.getsockname()[1]))
        if temporary:
            with suppress(Exception):  # The next run tries again.
                await history.prune()
    await serving


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A client that hangs up, as the schedules do when they are stopped, is no fault to print a traceback for."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "ClientDisconnect")


if __name__ == "__main__":
    run_server(int(sys.argv[1]), Path(sys.argv[2]))
