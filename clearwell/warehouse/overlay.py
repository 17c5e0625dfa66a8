"""Lays changes to a few incidents over the read-only warehouse, for one connection.

A temporary table or view hides the stored table of the same name. So the writer's own code can work on a small
copy of the rows concerned, and every query then sees its result among the rest.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from clearwell.warehouse.alarms import RANK
from clearwell.warehouse.connection import Warehouse, id_table

_IN_GROUPS = "network_incident_id IN (FROM touched_groups)"
_OF_ALARMS = "alarm_id IN (FROM touched_alarms)"
_TOUCHED = {
    "alarms": _OF_ALARMS,
    "alarm_actions": _OF_ALARMS,
    "incidents": _IN_GROUPS,
    "network_incidents": _IN_GROUPS,
    "needs_attention": _IN_GROUPS,
}


def due_off_the_shelf(warehouse: Warehouse) -> list[str]:
    """The alarms whose shelving has ended since they were published."""
    query = "SELECT alarm_id FROM alarms WHERE state = 'shelved' AND shelved_until <= now()"
    return [alarm_id for (alarm_id,) in warehouse.rows(query)]


@contextmanager
def changing_groups_of(warehouse: Warehouse, alarm_ids: list[str]) -> Iterator[None]:
    """Inside, the tables hold only these alarms' network incidents and outages, and can be written to."""
    warehouse.execute(
        """CREATE TEMP TABLE touched_groups AS
        WITH own AS (FROM alarms WHERE alarm_id IN (FROM given))
        SELECT DISTINCT network_incident_id FROM incidents WHERE incident_id IN (
            SELECT incident_id FROM own UNION SELECT incident_id FROM alarms SEMI JOIN own USING (outage_id))""",
        given=id_table(alarm_ids),
    )
    statements = [
        f"CREATE TEMP TABLE touched_alarms AS SELECT unnest(alarm_ids) FROM incidents WHERE {_IN_GROUPS}"
    ]
    statements += [
        f"CREATE TEMP TABLE {table} AS FROM warehouse.main.{table} WHERE {touched}"
        for table, touched in _TOUCHED.items()
    ]
    warehouse.execute(";".join(statements))
    yield
    statements = [f"ALTER TABLE temp.{table} RENAME TO changed_{table}" for table in _TOUCHED]
    statements += [
        f"CREATE TEMP VIEW {table} AS FROM warehouse.main.{table} WHERE NOT {touched} UNION ALL FROM changed_{table}"
        for table, touched in _TOUCHED.items()
        if table != "needs_attention"
    ]
    # Its rows' order is their rank, so it has to be a table.
    statements.append(
        f"""CREATE TEMP TABLE needs_attention AS SELECT n.* FROM (
            FROM warehouse.main.needs_attention WHERE NOT {_IN_GROUPS} UNION ALL FROM changed_needs_attention
        ) n LEFT JOIN (SELECT incident_id, rowid AS place FROM warehouse.main.needs_attention) USING (incident_id)
        ORDER BY {RANK.format("severity")} DESC, place NULLS FIRST"""
    )
    warehouse.execute(";".join(statements))
