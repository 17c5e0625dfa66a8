"""Prefect's server as `clearwell serve` runs it: closed to the pages of other sites in a browser on this machine.

Whoever can write to that server can have `serve` run any code. Prefect's own switches cover other origins'
requests. They don't cover its websockets, or a foreign name that has been pointed at 127.0.0.1.
"""

import logging
import os
import sys
from collections.abc import Awaitable, Callable
from typing import Any

from clearwell.config.addresses import host_in, is_loopback

Application = Callable[[Any, Any, Any], Awaitable[None]]


def guarded(application: Application, origins: list[str]) -> Application:
    """The application, refusing a request whose Host isn't loopback, or whose Origin isn't among `origins`."""

    async def guard(scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        own = is_loopback(host_in(headers.get(b"host", ""))) and headers.get(b"origin") in (None, *origins)
        if own or scope["type"] == "lifespan":
            await application(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": []})
            await send(
                {
                    "type": "http.response.body",
                    "body": b"This server answers only its own pages, on loopback.",
                }
            )

    return guard


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A client that hangs up, as the schedules do when they are stopped, is no fault to print a traceback for."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "ClientDisconnect")


def run_server(port: int) -> None:
    own = [f"http://{host}:{port}" for host in ("127.0.0.1", "localhost")]
    origins = os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", ",".join(own)).split(",")
    os.environ.setdefault("PREFECT_SERVER_CSRF_PROTECTION_ENABLED", "true")
    # Only now, since Prefect reads its settings when it is imported.
    import uvicorn
    from prefect.server.api.server import create_app

    for name in ("prefect.server", "uvicorn.error"):
        logging.getLogger(name).addFilter(_is_worth_logging)
    application = guarded(create_app(final=True), own + origins)
    uvicorn.run(application, host="127.0.0.1", port=port, log_level="warning")


if __name__ == "__main__":
    run_server(int(sys.argv[1]))
