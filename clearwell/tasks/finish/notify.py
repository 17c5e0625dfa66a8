"""Tells people about incidents and failed runs, through Apprise."""

import logging
import os
from typing import Any
from zoneinfo import ZoneInfo

from clearwell.alerting.incidents import Incident, form_incidents
from clearwell.alerting.news import is_news, told_by_alarm
from clearwell.alerting.records import rank
from clearwell.config.settings import Recipient, Settings
from clearwell.detectors.protocol import SEVERITIES
from clearwell.support.digests import digest
from clearwell.support.durations import to_datetime
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, runs

# More than this at once go out as one digest.
_FLOOD = 10
_LINES_IN_DIGEST = 30
_KINDS = {"advisory": "info", "alert": "warning"}


def announce_incidents(run: Run) -> None:
    stored = alarms.all_alarms(run.warehouse)
    incidents = sorted(form_incidents(stored), key=lambda i: (-rank(i.severity), -i.alarms[0].raised_at))
    for recipient in run.settings.notify:
        told = told_by_alarm(runs.told_to(run.warehouse, recipient.name), stored)
        wanted = [
            _message(incident, recipient, any(a.alarm_id in told for a in incident.alarms), run.settings)
            for incident in incidents
            if is_news(incident, told, run.as_of - recipient.max_age)
            and rank(incident.severity) >= rank(recipient.severity)
            and (not recipient.networks or incident.alarms[0].network in recipient.networks)
        ]
        runs.queue_notifications(run.warehouse, wanted)


def _message(incident: Incident, recipient: Recipient, escalated: bool, settings: Settings) -> dict[str, Any]:
    first, alarm_ids = incident.alarms[0], [alarm.alarm_id for alarm in incident.alarms]
    zone = ZoneInfo(settings.for_site(first.network, first.site).timezone)
    raised = f"Raised {to_datetime(first.raised_at).astimezone(zone):%Y-%m-%d %H:%M %Z}."
    lines = (incident.message, incident.hint, f"{raised} Incident {incident.incident_id}.")
    data_time = to_datetime(max(alarm.escalated_at for alarm in incident.alarms))
    return {
        "notification_id": digest(recipient.name, alarm_ids, incident.severity, data_time.timestamp()),
        "recipient": recipient.name,
        "topic": incident.incident_id,
        "title": f"{'Escalated: ' * escalated}{incident.severity.upper()} at {first.site} ({first.network})",
        "body": "\n".join(filter(None, lines)),
        "alarm_ids": alarm_ids,
        "severity": incident.severity,
        "data_time": data_time,
    }


def announce_problems(run: Run, failed: bool) -> None:
    """A file that stays broken is announced once. A failed run always is."""
    if not failed and set(run.problems) <= set(runs.earlier_problems(run.warehouse, run.flow)):
        return
    title, body = _problem_text(run, failed)
    messages = [
        {
            "notification_id": digest(r.name, run.run_id, failed),
            "recipient": r.name,
            "topic": run.run_id,
            "title": title,
            "body": body,
        }
        for r in run.settings.notify
        if r.failed_runs
    ]
    runs.queue_notifications(run.warehouse, messages)


def _problem_text(run: Run, failed: bool) -> tuple[str, str]:
    title = f"Clearwell's {run.flow} run {'failed' if failed else 'was done only in part'}"
    return title, "\n".join(run.problems[:_LINES_IN_DIGEST])


def send_failure_now(run: Run) -> None:
    for recipient in run.settings.notify:
        if recipient.failed_runs:
            _send(recipient, *_problem_text(run, failed=True), None)


def deliver(run: Run) -> None:
    """Sends what is waiting. What can't be sent stays, and is tried again by the next run."""
    for recipient in run.settings.notify:
        waiting = runs.waiting_notifications(run.warehouse, recipient.name)
        batches = [waiting] if len(waiting) > _FLOOD else [[message] for message in waiting]
        fault = None
        for batch in batches:
            _, title, body, severity = batch[0] if len(batch) == 1 else _digest_of(batch)
            # After one fault, the rest would only wait for the same time-out.
            fault = fault or _send(recipient, title, body, severity)
            runs.record_delivery(run.warehouse, [message[0] for message in batch], sent=not fault)
            run.counts["Notifications waiting" if fault else "Notifications sent"] += len(batch)
        if fault:
            run.problems.append(f"Notifications to {recipient.name} are kept for the next run: {fault}.")


def _digest_of(batch: list[tuple[str, str, str, str | None]]) -> tuple[str, str, str, str | None]:
    ranked = sorted(batch, key=lambda message: -SEVERITIES.index(message[3] or "alarm"))
    lines = [f"{title}: {body.splitlines()[0]}" for _, title, body, _ in ranked[:_LINES_IN_DIGEST]]
    if len(batch) > len(lines):
        lines.append(f"And {len(batch) - len(lines)} more. See the report.")
    return "", f"Clearwell: {len(batch)} things need attention", "\n".join(lines), ranked[0][3]


def _send(recipient: Recipient, title: str, body: str, severity: str | None) -> str | None:
    """Returns what went wrong. It never quotes the address, which holds secrets."""
    import apprise

    logging.getLogger("apprise").disabled = True
    url = recipient.url or os.environ.get(recipient.url_env or "")
    if not url:
        return f"the variable {recipient.url_env} is not set"
    # The default assets are images on another host.
    sender = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="Clearwell", image_url_mask="", image_url_logo="")
    )
    if not sender.add(url):
        return "its address is not one that Apprise knows"
    sent = sender.notify(body, title, _KINDS.get(severity or "", "failure"), body_format="text")
    return None if sent else "it could not be reached, or refused the message"
