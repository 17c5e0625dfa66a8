"""Closes Prefect's server to the pages of other sites in a browser on this machine.

Whoever can write to that server can have `serve` run any code. Prefect's own switches cover other origins'
requests. They don't cover its websockets, or a foreign name that has been pointed at 127.0.0.1.
"""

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
