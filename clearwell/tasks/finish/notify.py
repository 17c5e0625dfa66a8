"""Queues the messages that a run has for each recipient."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from clearwell.alerting import messages
from clearwell.alerting.attention import Review
from clearwell.alerting.messages import Message
from clearwell.alerting.news import Interests, News, news_for
from clearwell.alerting.records import AlarmRecord
from clearwell.config.settings import Recipient
from clearwell.support.digests import digest
from clearwell.support.durations import to_datetime
from clearwell.tasks.run import Run
from clearwell.warehouse import notifications


def announce_alarms(run: Run, review: Review) -> set[str]:
    """Queues each recipient's news. Returns the names of those who are being told of a refused result."""
    told, alerted = notifications.all_told(run.warehouse), set()
    for recipient in run.settings.notify:
        interests = Interests(recipient.severity, recipient.networks, recipient.max_age, recipient.after)
        news = news_for(interests, review, told.get(recipient.name, {}))
        rows = [
            _row(recipient, topic, message, (review.now.wall, topic))
            | {
                "alarm_ids": [a.alarm_id for a in alarms],
                "data_time": to_datetime(max(a.escalated_at for a in alarms)),
            }
            for topic, message, alarms in _messages_for(news, review, recipient, run)
        ]
        with run.warehouse.transaction():
            notifications.queue(run.warehouse, rows)
            notifications.save_told(run.warehouse, recipient.name, news.told)
        if any(item.alarms[0].subject == "refused" for item, _ in news.items):
            alerted.add(recipient.name)
    return alerted


def _messages_for(
    news: News, review: Review, recipient: Recipient, run: Run
) -> list[tuple[str, Message, list[AlarmRecord]]]:
    """Each message, with its topic and the alarms that it covers."""

    def zone(alarm: AlarmRecord) -> str:
        return run.settings.for_site(alarm.network, alarm.site).timezone

    console = run.console_address
    found = [
        (
            item.incident.incident_id,
            messages.about_item(item, reason, zone(item.alarms[0]), recipient.after, console),
            item.outage or [*item.alarms, *review.echoes_in(item)],
        )
        for item, reason in news.items
    ]
    withdrawals: dict[str, list[AlarmRecord]] = {}
    for alarm in news.withdrawn:
        together = alarm.subject in ("silence", "overdue", "muted")
        withdrawals.setdefault(f"{alarm.subject} {alarm.network}" if together else alarm.alarm_id, []).append(
            alarm
        )
    found += [
        (own[0].alarm_id, messages.about_withdrawal(own, zone(own[0])), own) for own in withdrawals.values()
    ]
    if news.backfilled:
        found.append((news.backfilled[0].alarm_id, messages.about_backfill(news.backfilled), news.backfilled))
    return found


def announce_problems(
    run: Run, title: str, problems: list[str], occasion: object, recipients: Collection[Recipient]
) -> None:
    """Queues a message about the run itself. There is one for each `occasion`, however often it is announced."""
    if problems:
        message = messages.about_problems(title, problems)
        notifications.queue(
            run.warehouse, [_row(r, run.run_id, message, occasion) for r in recipients if r.failed_runs]
        )


def _row(recipient: Recipient, topic: str, message: Message, occasion: object) -> dict[str, Any]:
    title, body = messages.fitted(message, messages.LONGEST)
    place = {"notification_id": digest(recipient.name, occasion), "recipient": recipient.name, "topic": topic}
    return asdict(message) | place | {"title": title, "body": body}
