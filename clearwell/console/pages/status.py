"""Answers for programs: a monitor's check of health, and an open page's check that it is up to date."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from clearwell.console.health import health as current_health
from clearwell.console.pages.common import stamp_of

blueprint = Blueprint("status", __name__)


@blueprint.get("/health")
def health() -> ResponseReturnValue:
    """It needs no login, and so says nothing of the water, the sites or the files."""
    now = current_health()
    return {
        "healthy": now.is_good,
        "last_run": now.status,
        "in_doubt": bool(now.doubts),
    }, 200 if now.is_good else 503


@blueprint.get("/state")
def state() -> ResponseReturnValue:
    return {"stamp": stamp_of(current_health())}
