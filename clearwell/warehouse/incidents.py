"""Stores incidents."""

from typing import Any

import polars as pl

from clearwell.alerting.incidents import Incident
from clearwell.warehouse.connection import Warehouse

_COLUMNS: dict[str, Any] = {
    "incident_id": pl.String,
    "alarm_ids": pl.List(pl.String),
    "ended_at": pl.Int64,
    **dict.fromkeys(("severity", "state", "label", "message", "hint"), pl.String),
}


def replace_incidents(warehouse: Warehouse, incidents: list[Incident]) -> None:
    """Stores these in place of all earlier ones, and gives each alarm its incident's id."""
    rows = [
        (
            i.incident_id,
            [a.alarm_id for a in i.alarms],
            i.ended_at,
            i.severity,
            i.state,
            i.label,
            i.message,
            i.hint,
        )
        for i in incidents
    ]
    warehouse.execute("DELETE FROM incidents")
    warehouse.execute(
        """INSERT INTO incidents BY NAME
        SELECT g.* REPLACE (to_timestamp(g.ended_at) AS ended_at), network, site, raised_at, day
        FROM given g JOIN alarms ON alarm_id = alarm_ids[1] ORDER BY network, site, raised_at""",
        given=pl.DataFrame(rows, _COLUMNS, orient="row"),
    )
    warehouse.execute(
        """UPDATE alarms SET incident_id = new.incident_id FROM (
            SELECT alarm_id, member.incident_id FROM alarms
            LEFT JOIN (SELECT incident_id, unnest(alarm_ids) AS alarm_id FROM incidents) member USING (alarm_id)
            WHERE alarms.incident_id IS DISTINCT FROM member.incident_id
        ) new WHERE alarms.alarm_id = new.alarm_id"""
    )
