"""Writes alarms so that people's work on them survives, and records that work."""

from typing import Any

import polars as pl

from clearwell.alerting.records import Action, AlarmRecord
from clearwell.alerting.states import AlarmState
from clearwell.support.durations import DAY
from clearwell.warehouse.connection import Warehouse

RANK = "list_position(['advisory', 'alert', 'alarm'], {})"
_FOUND: dict[str, Any] = {
    "alarm_id": pl.String,
    "track_id": pl.Int32,
    "raised_at": pl.Int64,
    "escalated_at": pl.Int64,
    "ended_at": pl.Int64,
    "severity": pl.String,
    "shadow": pl.Boolean,
    "message": pl.String,
    "signals": pl.List(pl.String),
    "peak_score": pl.Float64,
    "evidence": pl.String,
    "settings": pl.String,
    "model_id": pl.String,
}


def save_alarms(warehouse: Warehouse, found: list[dict[str, Any]], since: dict[int, int], run_id: str) -> int:
    """Stores what scoring found, and returns how many alarms are new to operators.

    `since` has, for each track, the time that it was scored from. Its other alarms from then on are retracted.
    """
    if not since:
        return 0
    given = pl.DataFrame(found, _FOUND)
    scored = pl.DataFrame({"id": list(since), "since": list(since.values())})
    lost = warehouse.frame(
        """SELECT alarm_id FROM alarms JOIN scored ON track_id = id ANTI JOIN given USING (alarm_id)
        WHERE epoch(raised_at) >= since AND state != 'retracted'""",
        given=given,
        scored=scored,
    )
    new = 0
    if found:
        ((new,),) = warehouse.rows(
            "SELECT count(*) FROM given ANTI JOIN alarms USING (alarm_id) WHERE NOT shadow", given=given
        )
        _upsert(warehouse, given, run_id)
    if len(lost):
        warehouse.execute(
            "UPDATE alarms SET state = 'retracted', run_id = $run_id WHERE alarm_id IN (FROM lost)",
            lost=lost,
            run_id=run_id,
        )
        _carry_actions(warehouse, lost)
    return new


def _upsert(warehouse: Warehouse, given: pl.DataFrame, run_id: str) -> None:
    fields = [*(name for name in _FOUND if name not in ("alarm_id", "track_id")), "day"]
    warehouse.execute(
        f"""MERGE INTO alarms a USING (
            SELECT given.* REPLACE (to_timestamp(raised_at) AS raised_at, to_timestamp(escalated_at) AS escalated_at,
                    to_timestamp(ended_at) AS ended_at, evidence::JSON AS evidence, settings::JSON AS settings),
                network, site, detector, timezone(timezone, to_timestamp(raised_at))::DATE AS day,
                'open' AS state, $run_id AS run_id
            FROM given JOIN tracks USING (track_id) JOIN sites USING (network, site)
        ) g USING (alarm_id)
        WHEN MATCHED AND (a.state = 'retracted' OR
            {" OR ".join(f"a.{name} IS DISTINCT FROM g.{name}" for name in fields)})
            THEN UPDATE SET {", ".join(f"{name} = g.{name}" for name in fields)}, run_id = g.run_id, state = 'open'
        WHEN NOT MATCHED THEN INSERT BY NAME""",
        given=given,
        run_id=run_id,
    )


def _carry_actions(warehouse: Warehouse, lost: pl.DataFrame) -> None:
    """Copies what people did to a retracted alarm to the one that rescoring has put in its place."""
    warehouse.execute(
        """INSERT INTO alarm_actions
        SELECT DISTINCT ON (x.action_id, new.alarm_id)
            x.* REPLACE (new.alarm_id AS alarm_id, coalesce(x.carried_from, x.alarm_id) AS carried_from)
        FROM alarm_actions x JOIN lost USING (alarm_id) JOIN alarms old USING (alarm_id)
        JOIN alarms new ON new.track_id = old.track_id AND new.state != 'retracted'
            AND new.raised_at <= x.end_time AND coalesce(new.ended_at > x.start_time, true)
            AND (list_has_any(new.signals, old.signals) OR new.signals = old.signals)
        WHERE NOT EXISTS (FROM alarm_actions had WHERE had.action_id = x.action_id AND had.alarm_id = new.alarm_id)""",
        lost=lost,
    )


def record_action(warehouse: Warehouse, action: dict[str, Any]) -> None:
    """Adds an action to the audit trail, once.

    `action` has action_id, alarm_ids, action, acted_by, acted_at, label, until and note.
    """
    warehouse.execute(
        f"""INSERT INTO alarm_actions
        SELECT $action_id, alarm_id, $action, $acted_by, $acted_at::TIMESTAMPTZ, $label, $until::TIMESTAMPTZ,
            $note, severity,
            raised_at, coalesce(ended_at, greatest(raised_at, to_timestamp(latest))),
            to_timestamp((floor(latest / {DAY}) + 1) * {DAY}), NULL
        FROM alarms LEFT JOIN (
            SELECT network, site, least(max(last), epoch(now())) AS latest FROM internal.spans GROUP BY ALL
        ) USING (network, site)
        WHERE alarm_id IN $alarm_ids AND $action_id NOT IN (SELECT action_id FROM alarm_actions)""",
        **action,
    )


def all_alarms(warehouse: Warehouse) -> list[AlarmRecord]:
    return [
        AlarmRecord(*row)
        for row in warehouse.rows(
            """SELECT alarm_id, track_id, network, site, detector, epoch(raised_at)::BIGINT,
            epoch(escalated_at)::BIGINT, epoch(ended_at)::BIGINT, severity, state, shadow, label, message,
            evidence::VARCHAR FROM alarms"""
        )
    ]


def all_actions(warehouse: Warehouse) -> dict[str, list[Action]]:
    """Each alarm's audit trail, oldest first."""
    by_alarm: dict[str, list[Action]] = {}
    for row in warehouse.rows(
        "SELECT alarm_id, action, epoch(acted_at), severity, label, epoch(until) FROM alarm_actions ORDER BY acted_at"
    ):
        by_alarm.setdefault(row[0], []).append(Action(*row))
    return by_alarm


def save_states(warehouse: Warehouse, states: dict[str, AlarmState]) -> None:
    schema = dict.fromkeys(("id", "state", "label"), pl.String) | dict.fromkeys(
        ("acked", "until"), pl.Float64
    )
    warehouse.execute(
        """UPDATE alarms SET state = g.state, label = g.label, acknowledged_at = to_timestamp(acked),
        shelved_until = to_timestamp(until) FROM given g WHERE alarm_id = id""",
        given=pl.DataFrame([(key, *state) for key, state in states.items()], schema, orient="row"),
    )


def alarms_named(warehouse: Warehouse, name: str) -> list[str]:
    """The alarm with this id, or all the alarms of the incident with it."""
    rows = warehouse.rows(
        "SELECT alarm_id FROM alarms WHERE lower($name) IN (lower(alarm_id), lower(incident_id))", name=name
    )
    return [alarm_id for (alarm_id,) in rows]


def list_alarms(
    warehouse: Warehouse, everything: bool, network: str | None, site: str | None
) -> pl.DataFrame:
    return warehouse.frame(
        """SELECT alarm_id, incident_id, network, site, detector, raised_at, ended_at, severity, state, label, message
        FROM alarms WHERE NOT shadow AND ($everything OR state = 'open')
            AND coalesce(network = $network, true) AND coalesce(site = $site, true)
        ORDER BY raised_at DESC, alarm_id""",
        everything=everything,
        network=network,
        site=site,
    )
