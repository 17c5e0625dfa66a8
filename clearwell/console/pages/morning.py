"""The morning's page: what needs attention, the worst first, and what isn't being watched."""

from flask import Blueprint

from clearwell.console.context import alarm_state, settings
from clearwell.console.entries import entries_of
from clearwell.console.pages.common import page
from clearwell.warehouse import incident_views, overview

blueprint = Blueprint("morning", __name__)
_OPEN_SHOWN, _OTHERS_SHOWN, _ACTIONS_SHOWN = 25, 20, 8


@blueprint.get("/")
def morning() -> str:
    warehouse = alarm_state()
    overall = overview.morning(warehouse, with_earlier=False)
    current = [one for one in overall.incidents if one["current"]][:_OPEN_SHOWN]
    standing = [one for one in overall.incidents if one["standing"] and one["state"] != "shelved"][
        :_OTHERS_SHOWN
    ]
    shelved = incident_views.listed(warehouse, "shelved", None, None, 0, _OTHERS_SHOWN)
    entries = entries_of(warehouse, current + standing + shelved)
    return page(
        "morning.html",
        morning=overall,
        clock_is_stopped=bool(settings().as_of),
        current=entries[: len(current)],
        standing=entries[len(current) : len(current) + len(standing)],
        shelved=entries[len(current) + len(standing) :],
        unwatched=overview.unwatched_by_site(warehouse),
        to_sample=overview.to_sample(warehouse),
        trail=incident_views.actions_on(warehouse, None, _ACTIONS_SHOWN),
    )
