"""The record of runs, and of the notifications that they send."""

import json
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from clearwell.alerting.records import Told
from clearwell.warehouse.connection import Warehouse


def start_run(warehouse: Warehouse, run_id: str, flow: str, as_of: int) -> bool:
    """Records a run's start, and returns whether the run before was killed."""
    ((killed,),) = warehouse.rows("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
    warehouse.execute(
        """INSERT INTO runs (run_id, flow, started_at, as_of, status, version)
        VALUES ($run_id, $flow, now(), to_timestamp($as_of), 'running', $version)""",
        run_id=run_id,
        flow=flow,
        as_of=as_of,
        version=version("clearwell"),
    )
    return bool(killed)


def end_run(
    warehouse: Warehouse,
    run_id: str,
    status: str,
    summary: str,
    problems: list[str],
    seconds: dict[str, float],
) -> None:
    warehouse.execute(
        """UPDATE runs SET finished_at = now(), status = $status, summary = $summary, problems = $problems,
        stage_seconds = $seconds WHERE run_id = $run_id""",
        run_id=run_id,
        status=status,
        summary=summary,
        problems=problems,
        seconds=json.dumps({stage: round(taken, 2) for stage, taken in seconds.items()}),
    )


def told_to(warehouse: Warehouse, recipient: str) -> list[Told]:
    rows = warehouse.rows(
        "SELECT unnest(alarm_ids), severity, epoch(data_time)::BIGINT FROM notifications WHERE recipient = $name",
        name=recipient,
    )
    return [Told(*row) for row in rows]


def queue_notifications(warehouse: Warehouse, messages: list[dict[str, Any]]) -> None:
    """Adds messages to the queue, but none whose notification_id is already there."""
    known = (
        {key for (key,) in warehouse.rows("SELECT notification_id FROM notifications")} if messages else set()
    )
    stamp = {"status": "waiting", "attempts": 0, "created_at": datetime.now(UTC)}
    warehouse.append(
        "notifications", [message | stamp for message in messages if message["notification_id"] not in known]
    )


def waiting_notifications(warehouse: Warehouse, recipient: str) -> list[tuple[str, str, str, str | None]]:
    return warehouse.rows(
        """SELECT notification_id, title, body, severity FROM notifications
        WHERE status = 'waiting' AND recipient = $recipient ORDER BY created_at, rowid""",
        recipient=recipient,
    )


def record_delivery(warehouse: Warehouse, notification_ids: list[str], sent: bool) -> None:
    warehouse.execute(
        """UPDATE notifications SET attempts = attempts + 1, status = if($sent, 'sent', status),
        sent_at = if($sent, now(), NULL)
        WHERE notification_id IN $ids""",
        ids=notification_ids,
        sent=sent,
    )


def open_incident_count(warehouse: Warehouse) -> int:
    return warehouse.rows("SELECT count(*) FROM incidents WHERE state = 'open'")[0][0]


def earlier_problems(warehouse: Warehouse, flow: str) -> list[str]:
    """The problems of this flow's last finished run."""
    rows = warehouse.rows(
        "SELECT problems FROM runs WHERE flow = $flow AND finished_at IS NOT NULL ORDER BY started_at DESC LIMIT 1",
        flow=flow,
    )
    return rows[0][0] if rows else []
