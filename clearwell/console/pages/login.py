"""Logging in and out."""

from flask import Blueprint, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from clearwell.console.accounts import read_accounts
from clearwell.console.context import console
from clearwell.console.logins import TooManyAttempts
from clearwell.console.pages.common import go_back

blueprint = Blueprint("login", __name__)


@blueprint.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    if not (accounts := read_accounts(console.project)):
        return go_back()
    if request.method != "POST":
        return _form("", 200)
    name, password = request.form.get("name", ""), request.form.get("password", "")
    try:
        token = console.logins.log_in(accounts, name, password, request.remote_addr or "")
    except TooManyAttempts as refusal:
        return _form(str(refusal), 429)
    if not token:
        return _form("The name or the password is wrong.", 401)
    session.clear()
    session["login"] = token
    return go_back()


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    console.logins.log_out(session.get("login", ""))
    session.clear()
    return redirect(url_for("login.login"), 303)


def _form(refusal: str, code: int) -> ResponseReturnValue:
    given = {key: request.values.get(key, "") for key in ("name", "next")}
    return render_template("login.html", refusal=refusal, **given), code
