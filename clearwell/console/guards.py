"""What every request must pass: its Host, its origin, its login and its role. A page is closed unless named here."""

import getpass
import socket
from typing import NamedTuple

from flask import Flask, Response, abort, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFProtect

from clearwell.config.addresses import host_in, ip_address_in, is_loopback
from clearwell.console.accounts import read_accounts
from clearwell.console.context import console

MEGABYTE = 1024**2
_WITHOUT_LOGIN = ("static", "asset", "status.health", "login.login")
_FETCHED_BY_SCRIPT = ("status.state", "sites.chart", "incidents.chart", "incidents.picture")
_VIEWERS_MAY_POST = ("login.logout",)
_OPERATORS_ONLY = ("reading.preview",)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class User(NamedTuple):
    name: str
    is_operator: bool
    logged_in: bool


def install_guards(app: Flask) -> None:
    # In this order, so that a stranger's request is refused before its body is parsed for a token.
    for guard in (_check_host, _check_origin, _check_login, _allow_upload):
        app.before_request(guard)
    CSRFProtect(app)
    app.after_request(_with_headers)


def _check_host() -> None:
    """Refuses a name that isn't the console's, since another site can point its own name at this machine."""
    host, listening = host_in(request.headers.get("Host", "")), console.options.host.lower()
    if is_loopback(host) or (host and host in (console.public_host, listening)):
        return
    if is_loopback(listening) or not (ip_address_in(host) or host == socket.gethostname().lower()):
        abort(
            400, "The console doesn't answer to this name. If it should, set `console.url` in clearwell.yaml."
        )


def _check_origin() -> None:
    if request.method in ("GET", "HEAD"):
        return
    own = [f"{scheme}://{request.headers.get('Host')}" for scheme in ("http", "https")]
    own.append("/".join((console.options.url or own[0]).lower().split("/")[:3]))
    same_site = request.headers.get("Sec-Fetch-Site") in (None, "same-origin", "none")
    if not same_site or request.headers.get("Origin") not in (None, *own):
        abort(403, "This request came from another site's page, so nothing was changed.")


def _check_login() -> ResponseReturnValue | None:
    if request.endpoint in _WITHOUT_LOGIN:
        return None
    accounts = read_accounts(console.project)
    if account := console.logins.account_of(session.get("login", ""), accounts):
        g.user = User(account.name, account.role == "operator", True)
    elif not accounts and not console.is_exposed and is_loopback(request.remote_addr or ""):
        g.user = User(_system_user(), True, False)
    elif not accounts:
        abort(
            403, "From other machines, the console needs accounts. Add one with `clearwell users add NAME`."
        )
    elif request.endpoint in _FETCHED_BY_SCRIPT:
        abort(401)
    elif request.method == "GET":
        return redirect(url_for("login.login", next=request.script_root + request.full_path.rstrip("?")))
    else:
        abort(401, "Your login has ended, so nothing was changed. Log in, and do it again.")
    changes = request.method not in ("GET", "HEAD") and request.endpoint not in _VIEWERS_MAY_POST
    if (changes or request.endpoint in _OPERATORS_ONLY) and not g.user.is_operator:
        abort(403, "Your account can look, but not make changes. Ask for the role of operator.")
    return None


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user can have no name.
        return "console"


def _allow_upload() -> None:
    if request.endpoint == "reading.upload":
        request.max_content_length = (console.options.largest_upload_mb + 1) * MEGABYTE


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response
