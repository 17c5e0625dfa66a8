"""Stores incidents, their groups, and which of them need attention."""

from typing import Any

import polars as pl

from clearwell.alerting.attention import Review
from clearwell.alerting.echoes import in_fewest_words
from clearwell.alerting.incidents import message_of, severity_of
from clearwell.support.durations import to_datetime
from clearwell.warehouse.alarms import RANK
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.frames import frame_of

_COLUMNS: dict[str, Any] = {
    "incident_id": pl.String,
    "alarm_ids": pl.List(pl.String),
    "ended_at": pl.Int64,
    **dict.fromkeys(("severity", "state", "label", "message", "hint", "network_incident_id"), pl.String),
}


def replace_incidents(warehouse: Warehouse, review: Review) -> None:
    """Stores the review's incidents in place of all earlier ones, and gives each alarm its incident's id."""
    asides = review.asides()
    rows = [
        (
            incident.incident_id,
            [alarm.alarm_id for alarm in incident.alarms],
            incident.ended_at,
            severity_of(incident.alarms),
            incident.state(review.states, asides),
            incident.label(review.states, asides),
            message_of(in_fewest_words(incident.alarms, incident.alarms)),
            incident.hint,
            review.groups[incident.incident_id].network_incident_id,
        )
        for incident in review.incidents
    ]
    warehouse.execute("DELETE FROM incidents")
    warehouse.execute(
        """INSERT INTO incidents BY NAME
        SELECT g.* REPLACE (to_timestamp(g.ended_at) AS ended_at), network, site, raised_at, day
        FROM given g JOIN alarms ON alarm_id = alarm_ids[1] ORDER BY network, site, raised_at""",
        given=frame_of(rows, _COLUMNS),
    )
    _replace_groups(warehouse, review)
    warehouse.execute(
        """UPDATE alarms SET incident_id = new.incident_id FROM (
            SELECT alarm_id, member.incident_id FROM alarms
            LEFT JOIN (SELECT incident_id, unnest(alarm_ids) AS alarm_id FROM incidents) member USING (alarm_id)
            WHERE alarms.incident_id IS DISTINCT FROM member.incident_id
        ) new WHERE alarms.alarm_id = new.alarm_id"""
    )


def _replace_groups(warehouse: Warehouse, review: Review) -> None:
    rows = [
        (
            group.network_incident_id,
            list(group.arrivals),
            list(group.arrivals.values()),
            group.next_sites,
            [incident.incident_id for incident in group.incidents],
        )
        for incident_id, group in review.groups.items()
        if incident_id == group.incidents[0].incident_id
    ]
    names = pl.List(pl.String)
    schema: dict[str, Any] = {"network_incident_id": pl.String, "sites": names, "times": pl.List(pl.Int64)}
    warehouse.execute("DELETE FROM network_incidents")
    warehouse.execute(
        f"""INSERT INTO network_incidents BY NAME
        SELECT * EXCLUDE (times), sites[1] AS origin, [to_timestamp(time) FOR time IN times] AS arrived_at
        FROM given JOIN (
            SELECT network_incident_id, network, min(raised_at) AS raised_at,
                if(count(ended_at) = count(*), max(ended_at), NULL) AS ended_at,
                arg_max(severity, {RANK.format("severity")}) AS severity,
                arg_min(state, list_position(['open', 'shelved', 'acknowledged'], state)) AS state,
                if(bool_or(label = 'real'), 'real', if(count(label) = count(*), max(label), NULL)) AS label
            FROM incidents GROUP BY ALL
        ) USING (network_incident_id) ORDER BY network, raised_at, network_incident_id""",
        given=frame_of(rows, schema | {"next_sites": names, "incident_ids": names}),
    )


def replace_open_work(warehouse: Warehouse, review: Review) -> None:
    """Stores what needs attention, the worst first."""
    rows = [
        {
            "incident_id": item.incident.incident_id,
            "network": item.alarms[0].network,
            "site": item.incident.alarms[0].site,
            "severity": item.severity,
            "reason": review.states[item.alarms[0].alarm_id].reason,
            "raised_at": to_datetime(min(alarm.raised_at for alarm in item.alarms)),
            "known_at": to_datetime(
                max(review.discoveries[alarm.alarm_id].known_at for alarm in item.alarms)
            ),
            "sites": item.sites,
            "message": item.message,
            "network_incident_id": review.groups[item.incident.incident_id].network_incident_id,
        }
        for item in review.needs_attention()
    ]
    warehouse.execute("DELETE FROM needs_attention")
    warehouse.append("needs_attention", rows)
