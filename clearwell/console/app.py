"""Puts the web application together."""

import secrets
import time
from contextlib import suppress
from importlib.resources import files
from typing import Any

from flask import Flask, g, render_template, request, send_from_directory, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from clearwell.config.project import Project
from clearwell.config.settings import ConsoleSettings
from clearwell.console.context import Console, NoRunYet, close_warehouse, console
from clearwell.console.guards import MEGABYTE, User, install_guards
from clearwell.console.pages import (
    actions,
    data,
    incidents,
    login,
    morning,
    networks,
    periods,
    reading,
    sites,
    status,
)
from clearwell.console.pages.common import page, this_page
from clearwell.errors import ClearwellError, UsageError
from clearwell.report.rendering import new_environment
from clearwell.support.digests import digest
from clearwell.support.durations import WEEK

_STARTED = int(time.time())
_PAGES = (morning, incidents, actions, sites, periods, networks, data, reading, login, status)


def create_app(project: Project, options: ConsoleSettings) -> Flask:
    app = Flask("clearwell.console")
    app.extensions["clearwell"] = Console(project, options)
    app.jinja_env = new_environment("clearwell.console")  # type: ignore[assignment]
    app.jinja_env.globals |= {"url_for": url_for, "link_to": url_for, "this_page": this_page}
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),
        # Browsers share cookies between the ports of a host, where several projects may have consoles.
        SESSION_COOKIE_NAME=f"clearwell-{digest(str(project.root), options.port)[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(options.url or "").startswith("https:"),
        SEND_FILE_MAX_AGE_DEFAULT=WEEK,
        MAX_CONTENT_LENGTH=MEGABYTE,
        # The morning's page stays open all day. Its origin is checked with the proxy's address in mind.
        WTF_CSRF_TIME_LIMIT=None,
        WTF_CSRF_SSL_STRICT=False,
    )
    install_guards(app)
    app.url_defaults(_with_version)
    app.teardown_request(close_warehouse)
    app.add_url_rule("/assets/<path:name>", "asset", _asset)
    for module in _PAGES:
        app.register_blueprint(module.blueprint)
    app.register_error_handler(NoRunYet, lambda _: page("welcome.html"))
    for kind in (HTTPException, ClearwellError, OSError):
        app.register_error_handler(kind, _explain)
    return app


def warm_up(app: Flask) -> None:
    """Compiles the templates and makes two pages once, so that the first visitor needn't wait for that."""
    for name in app.jinja_env.list_templates():
        app.jinja_env.get_template(name)
    with app.test_request_context("/"), suppress(ClearwellError, OSError):
        g.user = User("", is_operator=False, logged_in=False)
        morning.morning()
        sites.sites()


def _with_version(endpoint: str, values: dict[str, Any]) -> None:
    """Lets browsers keep styles and scripts until the console is started again, as it is after an upgrade."""
    if endpoint in ("static", "asset"):
        values["v"] = _STARTED


def _asset(name: str) -> ResponseReturnValue:
    """The report's own styles and charts."""
    return send_from_directory(str(files("clearwell.report") / "assets"), name)


def _explain(error: Any) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        code, words = error.code or 500, _words_for(error)
    else:
        code, words = 400 if isinstance(error, UsageError) else 503, str(error)
    if "user" not in g and not isinstance(error, HTTPException):
        words = (
            "The console can't read its files. On the server, `clearwell users list` or `status` says why."
        )
    return render_template("error.html", code=code, words=words), code


def _words_for(error: HTTPException) -> str | None:
    if isinstance(error, CSRFError):
        return "That page is out of date, so nothing was changed. Go back, reload it and try again."
    if error.code == 413 and request.endpoint == "reading.upload":
        return reading.too_large(console.options)
    if error.code == 500:
        return "Something went wrong in the console. Its output on the server has the details."
    return error.description
