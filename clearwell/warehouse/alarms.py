"""Writes alarms so that people's work on them survives, and records that work."""

from typing import Any

import polars as pl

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
    """When rescoring moves an alarm's start, what people did to it goes with it."""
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
    """`action` has action_id, alarm_ids, action, acted_by, acted_at, label, until and note. Recorded once."""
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


def refresh_states(warehouse: Warehouse) -> None:
    """Works out each alarm's state from the audit trail. An action doesn't cover a later, higher severity."""
    covers = f"{RANK.format('x.severity')} >= {RANK.format('a.severity')}"
    warehouse.execute(
        f"""UPDATE alarms SET label = new.label, acknowledged_at = new.acknowledged_at,
            shelved_until = if(latest = 'shelve' AND until > now(), until, NULL),
            state = CASE WHEN state = 'retracted' THEN state WHEN latest = 'shelve' AND until > now() THEN 'shelved'
                WHEN latest = 'ack' THEN 'acknowledged' ELSE 'open' END
        FROM (
            SELECT alarm_id, arg_max(x.label, acted_at) AS label, min(acted_at) FILTER (action = 'ack') AS
                acknowledged_at,
                arg_max(action, acted_at) FILTER (action != 'label' AND {covers}) AS latest, arg_max(until,
                    acted_at) AS until
            FROM alarm_actions x JOIN alarms a USING (alarm_id) GROUP BY alarm_id
        ) new WHERE alarms.alarm_id = new.alarm_id"""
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
