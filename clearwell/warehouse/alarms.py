"""Writes alarms so that people's work on them survives, and records that work."""

from collections.abc import Callable
from typing import Any

import polars as pl

from clearwell.alerting.records import Action, AlarmRecord, Clock, Subject
from clearwell.alerting.states import AlarmState
from clearwell.support.durations import DAY
from clearwell.warehouse.connection import Warehouse, id_table
from clearwell.water.series import SLOW_CHANGE

RANK = "list_position(['advisory', 'alert', 'alarm'], {})"
# The incidents that `needs_attention` lists, and the others of their groups.
OPEN_WORK = "SELECT incident_id FROM incidents SEMI JOIN needs_attention USING (network_incident_id)"
_FOUND: dict[str, Any] = {
    "alarm_id": pl.String,
    "track_id": pl.Int32,
    "raised_at": pl.Int64,
    "escalated_at": pl.Int64,
    "ended_at": pl.Int64,
    "confirmed_at": pl.Int64,
    "severity": pl.String,
    "shadow": pl.Boolean,
    "message": pl.String,
    "signals": pl.List(pl.String),
    "peak_score": pl.Float64,
    "evidence": pl.String,
    "settings": pl.String,
    "model_id": pl.String,
    "magnitude": pl.Float64,
    "outage_id": pl.String,
    "episodes": pl.Int32,
    "from_upstream": pl.Boolean,
    "precedent_at": pl.Int64,
}
_ACTED: dict[str, Any] = {
    **dict.fromkeys(("action_id", "action", "acted_by", "acted_at", "label", "until", "note"), pl.String),
    **{name: _FOUND[name] for name in ("alarm_id", "severity", "magnitude", "episodes")},
    "had_ended": pl.Boolean,
    "end_time": pl.Int64,
}
_LATEST_DATA = (
    "(SELECT network, site, least(max(last), epoch(now())) AS latest FROM internal.spans GROUP BY ALL)"
)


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
    return new


def _upsert(warehouse: Warehouse, given: pl.DataFrame, run_id: str) -> None:
    fields = [*(name for name in _FOUND if name != "alarm_id"), "site", "day"]
    warehouse.execute(
        f"""MERGE INTO alarms a USING (
            SELECT given.* REPLACE (to_timestamp(raised_at) AS raised_at, to_timestamp(escalated_at) AS escalated_at,
                    to_timestamp(ended_at) AS ended_at, to_timestamp(confirmed_at) AS confirmed_at,
                    to_timestamp(precedent_at) AS precedent_at, evidence::JSON AS evidence, settings::JSON AS settings,
                    concat_ws(' ', given.message, doubt) AS message),
                network, site, detector, local_time(coalesce(timezone, 'UTC'), to_timestamp(raised_at))::DATE AS day,
                'open' AS state, $run_id AS run_id
            FROM given JOIN tracks USING (track_id) LEFT JOIN sites USING (network, site)
            LEFT JOIN (SELECT alarm_id, doubt FROM alarms WHERE doubt IS NOT NULL) USING (alarm_id)
        ) g USING (alarm_id)
        WHEN MATCHED AND (a.state = 'retracted' OR
            {" OR ".join(f"a.{name} IS DISTINCT FROM g.{name}" for name in fields)})
            THEN UPDATE SET {", ".join(f"{name} = g.{name}" for name in fields)}, run_id = g.run_id, state = 'open'
        WHEN NOT MATCHED THEN INSERT BY NAME""",
        given=given,
        run_id=run_id,
    )


def as_they_stand(warehouse: Warehouse, alarm_ids: list[str]) -> list[dict[str, Any]]:
    """What the audit trail keeps of these alarms when somebody acts on them."""
    return warehouse.records(
        f"""SELECT alarm_id, severity, magnitude, episodes, ended_at IS NOT NULL AS had_ended,
            epoch(coalesce(ended_at, greatest(raised_at, to_timestamp(latest))))::BIGINT AS end_time
        FROM alarms LEFT JOIN {_LATEST_DATA} USING (network, site) WHERE alarm_id IN (FROM wanted)""",
        wanted=id_table(alarm_ids),
    )


def record_actions(warehouse: Warehouse, actions: list[dict[str, Any]]) -> None:
    """Adds actions to the audit trail, each once.

    Each has action_id, alarm_ids, action, acted_by, acted_at, label, until and note; and `seen`, from
    `as_they_stand`, unless an earlier release saved it.
    """
    rows = [
        action | seen
        for action in actions
        for seen in action.get("seen") or as_they_stand(warehouse, action["alarm_ids"])
    ]
    if not rows:
        return
    warehouse.execute(
        f"""INSERT INTO alarm_actions BY NAME
        SELECT g.* REPLACE (acted_at::TIMESTAMPTZ AS acted_at, until::TIMESTAMPTZ AS until,
                to_timestamp(end_time) AS end_time),
            raised_at AS start_time, to_timestamp((floor(latest / {DAY}) + 1) * {DAY}) AS effective_from,
            g.acted_at::TIMESTAMPTZ + (SELECT arg_max(as_of - started_at, started_at) FROM runs) AS as_of
        FROM given g JOIN alarms USING (alarm_id) LEFT JOIN {_LATEST_DATA} USING (network, site)
        WHERE action_id NOT IN (SELECT action_id FROM alarm_actions)""",
        given=pl.DataFrame(rows, _ACTED),
    )


def all_alarms(warehouse: Warehouse, subject_of: Callable[[str, str], Subject]) -> list[AlarmRecord]:
    """Every alarm but the shadows. `subject_of` takes a track's detector and signal."""
    rows = warehouse.rows(
        """SELECT t.signal, a.detector, alarm_id, track_id, a.network, a.site, epoch(raised_at)::BIGINT,
            epoch(escalated_at)::BIGINT, epoch(ended_at)::BIGINT, severity, magnitude, state = 'retracted', signals,
            a.message, evidence::VARCHAR, outage_id, data_until, episodes, a.detector, epoch(confirmed_at)::BIGINT,
            coalesce(doubt, ''), alarm_id IN (FROM internal.earlier_alarms), from_upstream, t.signal = $lasting
        FROM alarms a LEFT JOIN (
            SELECT network, site, max(last) AS data_until FROM internal.spans WHERE kind = 'sensor' GROUP BY ALL
        ) USING (network, site) JOIN tracks t USING (track_id) WHERE NOT shadow ORDER BY alarm_id""",
        lasting=SLOW_CHANGE,
    )
    return [
        AlarmRecord(alarm_id, track_id, network, site, subject_of(detector, signal), *rest)
        for signal, detector, alarm_id, track_id, network, site, *rest in rows
    ]


def save_doubts(warehouse: Warehouse, alarms: list[AlarmRecord]) -> None:
    """Stores these alarms' messages, and the doubts that end them."""
    if alarms:
        warehouse.execute(
            "UPDATE alarms SET message = g.message, doubt = nullif(g.doubt, '') FROM given g WHERE alarm_id = id",
            given=pl.DataFrame(
                [(a.alarm_id, a.message, a.doubt) for a in alarms], ["id", "message", "doubt"], orient="row"
            ),
        )


def all_actions(warehouse: Warehouse) -> dict[str, list[Action]]:
    """Each alarm's audit trail, oldest first."""
    by_alarm: dict[str, list[Action]] = {}
    for alarm_id, action_id, action, wall, as_of, *rest in warehouse.rows(
        """SELECT alarm_id, action_id, action, epoch(acted_at), epoch(as_of), severity, magnitude,
        epoch(start_time)::BIGINT, epoch(end_time)::BIGINT, had_ended, episodes, label, epoch(until)
        FROM alarm_actions ORDER BY acted_at"""
    ):
        by_alarm.setdefault(alarm_id, []).append(Action(action_id, action, Clock(wall, as_of), *rest))
    return by_alarm


def copy_actions(warehouse: Warehouse, copies: list[tuple[str, str, str]]) -> None:
    """Copies actions, each given by its id, its alarm, and the alarm that it is to apply to as well."""
    warehouse.execute(
        """INSERT INTO alarm_actions SELECT DISTINCT ON (id, new)
            x.* REPLACE (new AS alarm_id, coalesce(carried_from, old) AS carried_from)
        FROM alarm_actions x JOIN copies ON action_id = id AND alarm_id = old""",
        copies=pl.DataFrame(copies, ["id", "old", "new"], orient="row"),
    )


def save_states(warehouse: Warehouse, states: dict[str, AlarmState]) -> None:
    if not states:
        return
    schema = dict.fromkeys(("id", "state", "label"), pl.String) | dict.fromkeys(
        ("acked", "until"), pl.Float64
    )
    rows = [
        (key, one.state, one.label, one.acknowledged_at, one.shelved_until) for key, one in states.items()
    ]
    warehouse.execute(
        """UPDATE alarms SET state = g.state, label = g.label, acknowledged_at = to_timestamp(acked),
        shelved_until = to_timestamp(until) FROM given g WHERE alarm_id = id""",
        given=pl.DataFrame(rows, schema, orient="row"),
    )


def alarms_named(warehouse: Warehouse, name: str, whole_group: bool = True) -> list[str]:
    """The alarm with this id; or all those of the incident with it, and of its network incident or its outage.

    An incident's id is made from its first alarm's, so one in an old message works after an earlier alarm joins.
    Without `whole_group`, only a network incident's own id stands for all of it.
    """
    rows = warehouse.rows(
        """WITH first AS (FROM alarms WHERE lower($name) IN ('i' || lower(alarm_id[2:]), 'n' || lower(alarm_id[2:])))
        SELECT alarm_id FROM alarms WHERE lower(alarm_id) = lower($name)
            OR incident_id IN (SELECT incident_id FROM first)
            OR ($whole_group OR lower($name[1]) = 'n') AND incident_id IN (
                SELECT incident_id FROM incidents WHERE network_incident_id IN (
                    SELECT network_incident_id FROM incidents SEMI JOIN first USING (incident_id)))
            OR state != 'retracted' AND outage_id IN (SELECT outage_id FROM first WHERE state != 'retracted')""",
        name=name,
        whole_group=whole_group,
    )
    return [alarm_id for (alarm_id,) in rows]


def sites_of(warehouse: Warehouse, alarm_ids: list[str]) -> list[str]:
    query = "SELECT DISTINCT site FROM alarms WHERE alarm_id IN $ids::VARCHAR[] ORDER BY site"
    return [site for (site,) in warehouse.rows(query, ids=alarm_ids)]


def list_alarms(
    warehouse: Warehouse, everything: bool, open_work: bool, network: str | None, site: str | None
) -> pl.DataFrame:
    return warehouse.frame(
        f"""SELECT alarm_id, incident_id, network, site, detector, raised_at, ended_at, severity, state, label, message
        FROM alarms WHERE NOT shadow AND ($everything OR state = 'open')
            {f"AND incident_id IN ({OPEN_WORK})" * open_work}
            AND coalesce(network = $network, true) AND coalesce(site = $site, true)
        ORDER BY raised_at DESC, alarm_id""",
        everything=everything,
        network=network,
        site=site,
    )


def known_alarms(warehouse: Warehouse, track_ids: list[int]) -> set[str]:
    """The ids of these tracks' alarms, but for the retracted."""
    query = "SELECT alarm_id FROM alarms WHERE track_id IN $ids::INTEGER[] AND state != 'retracted'"
    return {alarm_id for (alarm_id,) in warehouse.rows(query, ids=track_ids)}
