"""Labelling a period of a site's data, and declaring maintenance; and taking either back."""

import time
from datetime import datetime
from typing import Any

from flask import Blueprint, flash, g, request
from flask.typing import ResponseReturnValue

from clearwell.console import audit, periods
from clearwell.console.context import console, warehouse
from clearwell.console.pages.actions import LABELS
from clearwell.console.pages.common import go_back, note_given, page
from clearwell.console.pages.sites import marked_periods, site_asked_for
from clearwell.console.periods import Period
from clearwell.errors import UsageError
from clearwell.support.durations import DAY, to_datetime
from clearwell.support.plain import local_time
from clearwell.support.zones import zone_named
from clearwell.tasks.fleet_sites import REFUSED, SILENCE
from clearwell.warehouse import site_views
from clearwell.warehouse.compliance import COMPLIANCE
from clearwell.water.series import LAB_CHANNEL

blueprint = Blueprint("periods", __name__, url_prefix="/site/periods")
_HARMLESS = ("maintenance", "operational", "false")
# At a zoom of years, a slip of the hand covers weeks.
_LONGEST_UNASKED = 2 * DAY


@blueprint.post("")
def mark() -> ResponseReturnValue:
    site = site_asked_for()
    period = _period_given(site)
    if period.kind in _HARMLESS and "confirmed" not in request.form:
        alarms = [one for one in site_views.alarms_during(warehouse(), *period[:4]) if _is_of_sensors(one)]
        if alarms or period.end - period.start > _LONGEST_UNASKED:
            return page(
                "confirm.html",
                period=period,
                alarms=alarms[::-1],
                timezone=site["timezone"],
                form=request.form,
            )
    with console.editing:
        if period.kind == "maintenance":
            periods.add_maintenance(console.project, period, site["timezone"])
        else:
            periods.add_label(console.project, period)
    what = (
        "Declared maintenance"
        if period.kind == "maintenance"
        else f"Labelled as {LABELS[period.kind]} the period"
    )
    return _done(what, period, site)


@blueprint.post("/remove")
def remove() -> ResponseReturnValue:
    site, key = site_asked_for(), request.form.get("period")
    with console.editing:
        removable = (one for one, own in marked_periods(site)[0] if own)
        if not (
            period := next((one for one in removable if f"{one.start} {one.end} {one.kind}" == key), None)
        ):
            raise UsageError("That period is no longer there. Go back and reload the page.")
        if period.kind == "maintenance":
            periods.remove_maintenance(console.project, period, site["timezone"])
        else:
            periods.remove_label(console.project, period)
    return _done(f"Removed the {'maintenance' if period.kind == 'maintenance' else 'label'}", period, site)


def _done(what: str, period: Period, site: dict[str, Any]) -> ResponseReturnValue:
    start, end = (local_time(to_datetime(moment), site["timezone"]) for moment in (period.start, period.end))
    words = f"{what} at {period.site} ({period.network}) from {start} to {end}."
    audit.record(console.project, g.user.name, f"{words} {period.note}".strip())
    flash(f"{words} It counts from the next run.", "good")
    return go_back()


def _period_given(site: dict[str, Any]) -> Period:
    kind, (start, end) = (
        request.form.get("kind", ""),
        (_moment(key, site["timezone"]) for key in ("start", "end")),
    )
    if kind not in ("maintenance", *LABELS):
        raise UsageError("Go back, and choose a label or maintenance.")
    if end <= start:
        raise UsageError("The period must end after it starts. Go back and correct it.")
    if kind != "maintenance":
        # A label says what data was, and must not vouch for data that is still to come.
        end = min(end, max(site["last"], min(site["as_of"], int(time.time()))))
        if end < start:
            raise UsageError(
                "There is no data yet to label in that period. Only maintenance can be declared ahead."
            )
    return Period(site["network"], site["site"], start, end, kind, note_given(), g.user.name)


def _moment(key: str, timezone: str) -> int:
    """A field's local time. In the hour that the clocks repeat, the moment that was dragged to says which is meant."""
    try:
        wall = datetime.strptime(request.form.get(key, "")[:16], "%Y-%m-%dT%H:%M")
        if not 1900 <= wall.year <= 2200:
            raise ValueError
    except ValueError:
        raise UsageError(f"The period's {key} is not a date and time. Go back and correct it.") from None
    moments = [int(wall.replace(tzinfo=zone_named(timezone), fold=fold).timestamp()) for fold in (0, 1)]
    if moments[0] > moments[1]:
        raise UsageError(
            f"The clocks skipped {wall:%H:%M} that night. Go back and correct the period's {key}."
        )
    dragged = request.form.get(f"{key}_seconds", type=int)
    return dragged if dragged in moments else moments[0]


def _is_of_sensors(alarm: dict[str, Any]) -> bool:
    of_samples = alarm["track_signal"].endswith((LAB_CHANNEL, COMPLIANCE, SILENCE["lab"], REFUSED))
    return not of_samples and not alarm["detector"].startswith("outburst")
