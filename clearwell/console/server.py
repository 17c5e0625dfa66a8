"""Serves the console."""

import logging
import signal
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from flask import Flask
from waitress.server import create_server

from clearwell.config.addresses import own_address, remember_address
from clearwell.config.project import Project
from clearwell.config.settings import ConsoleSettings
from clearwell.console.accounts import read_accounts
from clearwell.console.app import create_app, warm_up
from clearwell.console.guards import MEGABYTE
from clearwell.errors import UsageError
from clearwell.support.progress import tell


def serve_console(project: Project, options: ConsoleSettings) -> None:
    """Serves until Ctrl-C or SIGTERM."""
    app = create_app(project, options)
    console = app.extensions["clearwell"]
    if not read_accounts(project) and console.is_exposed:
        raise UsageError(
            f"At {options.url or options.host}, other machines could reach the console, so it needs accounts. Add one "
            f"with `clearwell users add NAME --role operator --project {project.root}`."
        )
    server = listening(app, options)
    warm_up(app)
    remember_address(project, options)
    tell(f"The console: {options.url or own_address(options)}")
    if console.is_exposed and not (options.url or "").startswith("https:"):
        tell(
            "Without TLS, passwords cross the network in the clear. See docs/console.md for a reverse proxy."
        )
    console.background.start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        server.run()
    console.background.stop()


def listening(app: Flask, options: ConsoleSettings) -> Any:
    """A server for the application, bound to its port."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        return create_server(
            app,
            host=options.host,
            port=options.port,
            url_prefix=urlsplit(options.url or "").path,
            # Only a proxy on this machine is believed about whose request it passes on.
            trusted_proxy="::1" if options.host == "::1" else "127.0.0.1",
            trusted_proxy_headers="x-forwarded-for",
            # With room to spare, so that a file that is a little too large gets the console's own answer.
            max_request_body_size=2 * (options.largest_upload_mb + 1) * MEGABYTE,
            threads=8,
            ident="Clearwell",
        )
    except (OSError, ValueError) as error:
        raise UsageError(
            f"The console can't listen at {options.host}, port {options.port}: {getattr(error, 'strerror', error)}. "
            "If it isn't running already, give --host or --port, or set them under `console` in clearwell.yaml."
        ) from error
