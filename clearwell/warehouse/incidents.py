"""Groups overlapping alarms into incidents."""

import json
from collections.abc import Callable
from typing import Any

import polars as pl

from clearwell.warehouse.alarms import RANK
from clearwell.warehouse.connection import Warehouse

Hinter = Callable[[list[dict[str, Any]]], str | None]
# A message names this many of an incident's alarms, the most severe first.
_MESSAGES = 8


def rebuild_incidents(warehouse: Warehouse, hint: Hinter) -> None:
    """`hint` is given the evidence of an incident's alarms."""
    incidents = warehouse.frame(
        f"""WITH live AS (
            SELECT *, coalesce(ended_at, 'infinity') AS until, {RANK.format("severity")} AS rank
            FROM alarms WHERE NOT shadow AND state != 'retracted'
        ), starts AS (
            SELECT *, coalesce(raised_at >= max(until) OVER earlier AND raised_at > max(raised_at) OVER earlier,
                true) AS starts
            FROM live WINDOW earlier AS (
                PARTITION BY network, site ORDER BY raised_at, alarm_id ROWS BETWEEN UNBOUNDED PRECEDING
                    AND 1 PRECEDING)
        ), numbered AS (
            SELECT *, sum(starts::INT) OVER (PARTITION BY network, site ORDER BY raised_at, alarm_id) AS number
                FROM starts
        )
        SELECT 'I' || first(alarm_id ORDER BY raised_at, alarm_id)[2:] AS incident_id, network, site,
            min(raised_at) AS raised_at, if(count(ended_at) = count(*), max(ended_at), NULL) AS ended_at,
                min(day) AS day,
            arg_max(severity, rank) AS severity,
            CASE WHEN bool_or(state = 'open') THEN 'open' WHEN bool_or(state = 'shelved') THEN 'shelved'
                ELSE 'acknowledged' END AS state,
            CASE WHEN bool_or(label = 'real') THEN 'real' WHEN count(label) = count(*) THEN max(label) END AS label,
            list(alarm_id ORDER BY raised_at, alarm_id) AS alarm_ids,
            array_to_string(list(message ORDER BY rank DESC, raised_at DESC, alarm_id)[:{_MESSAGES}], chr(10))
                || if(count(*) > {_MESSAGES}, chr(10) || 'And ' || (count(*) - {_MESSAGES}) || ' more.', '') AS message,
            list(evidence::VARCHAR ORDER BY raised_at, alarm_id) AS evidence
        FROM numbered GROUP BY network, site, number ORDER BY network, site, number"""
    )
    hints = [
        hint([item for evidence in alarms for item in json.loads(evidence)])
        for alarms in incidents["evidence"].to_list()
    ]
    warehouse.execute("DELETE FROM incidents")
    warehouse.append(
        "incidents", incidents.drop("evidence").with_columns(hint=pl.Series(hints, dtype=pl.String))
    )
    warehouse.execute(
        """UPDATE alarms SET incident_id = new.incident_id FROM (
            SELECT alarm_id, member.incident_id FROM alarms
            LEFT JOIN (SELECT incident_id, unnest(alarm_ids) AS alarm_id FROM incidents) member USING (alarm_id)
            WHERE alarms.incident_id IS DISTINCT FROM member.incident_id
        ) new WHERE alarms.alarm_id = new.alarm_id"""
    )
