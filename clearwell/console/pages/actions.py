"""Acknowledging, shelving and labelling, one incident or many. Each is saved as a file, and published later."""

import time
from datetime import datetime

from flask import Blueprint, flash, g, request
from flask.typing import ResponseReturnValue

from clearwell.console.context import console, warehouse
from clearwell.console.entries import Entry, entries_of
from clearwell.console.pages.common import go_back, note_given
from clearwell.errors import UsageError
from clearwell.support.durations import DAY, HOUR, WEEK, to_datetime
from clearwell.support.plain import counted, length_in_words
from clearwell.support.text import some_of
from clearwell.tasks.finish.actions import save_action
from clearwell.warehouse import incident_views
from clearwell.warehouse.overview import Rows

blueprint = Blueprint("actions", __name__)
SHELF_LENGTHS = (4 * HOUR, DAY, 3 * DAY, WEEK, 4 * WEEK)
LABELS = {
    "real": "real",
    "operational": "operational",
    "sensor_fault": "a sensor fault",
    "false": "a false alarm",
}
_MOST_AT_ONCE = 500


@blueprint.app_template_global()
def shelf_lengths() -> tuple[int, ...]:
    return SHELF_LENGTHS


@blueprint.post("/act")
def act() -> ResponseReturnValue:
    (action, label, until, done), note = _asked(), note_given()
    references = set(request.form.getlist("incident"))
    if not 0 < len(references) <= _MOST_AT_ONCE:
        flash(f"Tick from 1 to {_MOST_AT_ONCE} incidents first. Nothing was changed.", "alert")
        return go_back()
    named = incident_views.with_ids(warehouse(), [one.partition(":")[0] for one in references], _MOST_AT_ONCE)
    # A run may have come between the page and the click. Nobody can acknowledge what they haven't seen.
    chosen = [entry for entry in entries_of(warehouse(), named) if entry.reference in references]
    by_note: dict[str, set[str]] = {}
    for entry in chosen:
        own = note_given(f"note-{entry.incident['incident_id']}")
        by_note.setdefault(f"{own} {note}".strip(), set()).update(
            one["alarm_id"] for one in _covered(entry, label)
        )
    for words, alarm_ids in by_note.items():
        save_action(console.project, warehouse(), sorted(alarm_ids), action, g.user.name, words, label, until)
    if chosen:
        flash(f"{done}: {_in_words(chosen, label)}.{_what_remains(chosen, label)}", "good")
    if changed := len(references) - len(chosen):
        flash(
            f"Left alone: {counted(changed, 'incident')} changed after the page was shown. Look again.",
            "alert",
        )
    return go_back()


def _asked() -> tuple[str, str | None, datetime | None, str]:
    """The action, its label and the end of its shelving, and the words for having done it."""
    asked, length = request.form.get("do", ""), request.form.get("length", type=int)
    if asked == "ack":
        return "ack", None, None, "Acknowledged"
    if asked in LABELS:
        return "label", asked, None, f"Labelled {LABELS[asked]}"
    if asked == "shelve" and length in SHELF_LENGTHS:
        return (
            "shelve",
            None,
            to_datetime(int(time.time()) + length),
            f"Shelved for {length_in_words(length)}",
        )
    if asked == "reopen":  # A shelving that is over at once.
        return "shelve", None, to_datetime(int(time.time())), "Put back on the list"
    raise UsageError("That is not something that can be done to an incident. Go back and reload the page.")


def _covered(entry: Entry, label: str | None) -> Rows:
    # One site's faulty sensor says nothing of another's.
    whole = label != "sensor_fault"
    own = entry.incident["incident_id"]
    return [one for one in entry.alarms if whole or one["incident_id"] == own or one["outage_id"]]


def _in_words(entries: list[Entry], label: str | None) -> str:
    places = some_of(sorted({alarm["site"][:60] for entry in entries for alarm in _covered(entry, label)}))
    return f"{counted(len(entries), 'incident')} at {places}"


def _what_remains(entries: list[Entry], label: str | None) -> str:
    going_on = any(
        alarm["ended_at"] is None and alarm["state"] == "open" for one in entries for alarm in one.alarms
    )
    if label and going_on and any(one.incident["in_open_work"] for one in entries):
        return " What is still going on stays on the list until it is acknowledged."
    if label == "sensor_fault" and any(len(one.incident["path"]) > 1 for one in entries):
        return " That says nothing of the other sites' sensors, so their incidents stay as they were."
    return ""
