"""The record of runs, and of the notifications that they send."""

import json
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from clearwell.warehouse.alarms import RANK
from clearwell.warehouse.connection import Warehouse


def start_run(warehouse: Warehouse, run_id: str, flow: str, as_of: int) -> bool:
    """Returns whether the run before was killed."""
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


def unannounced_incidents(warehouse: Warehouse, recipient: str, since: int) -> list[dict[str, Any]]:
    """Open incidents with news for this recipient: those that are new or more severe than when they were told.

    A long incident, such as a stuck sensor's, must not hide what happens during it. So an alarm about
    the water is also news when it comes over a day after the last that was announced, or is the first.
    News from before `since` is history, unless it is still going on.
    """
    return warehouse.records(
        f"""WITH told AS (
            SELECT a.incident_id, max({RANK.format("n.severity")}) AS told_rank,
                max(n.data_time) FILTER (a.detector != 'sensor_health') AS told_time
            FROM (SELECT severity, data_time, unnest(alarm_ids) AS told_id FROM notifications
                WHERE recipient = $recipient) n
            JOIN alarms old ON old.alarm_id = told_id
            -- Through overlap, so that an alarm which rescoring has moved is not announced again.
            JOIN alarms a ON a.track_id = old.track_id AND (a.alarm_id = old.alarm_id OR old.state = 'retracted'
                AND a.raised_at <= coalesce(old.ended_at, n.data_time) AND coalesce(a.ended_at > old.raised_at, true))
            GROUP BY a.incident_id
        ), recent AS (
            SELECT incident_id, max(escalated_at) AS data_time,
                max(escalated_at) FILTER (detector != 'sensor_health' AND state = 'open') AS water_time,
                bool_or(ended_at IS NULL AND detector != 'sensor_health'
                    AND epoch(escalated_at) >= $since - 30 * 86400) AS going_on
            FROM alarms GROUP BY incident_id
        )
        SELECT i.*, data_time, told_rank IS NOT NULL AS escalated, timezone
        FROM incidents i JOIN recent USING (incident_id) JOIN sites USING (network, site) LEFT JOIN told
            USING (incident_id)
        WHERE state = 'open' AND (epoch(data_time) >= $since OR going_on) AND (
            told_rank IS NULL OR {RANK.format("severity")} > told_rank
            OR water_time > coalesce(told_time + INTERVAL 1 DAY, '-infinity'))
        ORDER BY {RANK.format("severity")} DESC, raised_at DESC""",
        recipient=recipient,
        since=since,
    )


def queue_notifications(warehouse: Warehouse, messages: list[dict[str, Any]]) -> None:
    """One whose notification_id is already there is not queued again."""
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
    """Those of this flow's last finished run."""
    rows = warehouse.rows(
        "SELECT problems FROM runs WHERE flow = $flow AND finished_at IS NOT NULL ORDER BY started_at DESC LIMIT 1",
        flow=flow,
    )
    return rows[0][0] if rows else []
