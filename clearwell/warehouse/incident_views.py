"""What the console shows of incidents: lists of them, the alarms that acting on one covers, and its audit trail."""

from typing import Any

from clearwell.warehouse.connection import Warehouse, id_table
from clearwell.warehouse.overview import Rows, grouped, incident_rows

SELECTIONS = {
    "all": "true",
    "attention": "current",
    "standing": "standing",
    "shelved": "state = 'shelved'",
    "unlabelled": "label IS NULL",
    "labelled": "label IS NOT NULL",
}


def listed(
    warehouse: Warehouse, selection: str, network: str | None, site: str | None, first: int, most: int
) -> Rows:
    """A page of incidents: open work by its rank, and any other selection the latest first."""
    where = f"{SELECTIONS[selection]} AND coalesce(network = $network, true) AND coalesce(site = $site, true)"
    order = "place" if selection == "attention" else "raised_at DESC"
    return incident_rows(warehouse, where, order, first, most, network=network, site=site)


def open_or_travelled(warehouse: Warehouse, network: str, most: int) -> Rows:
    """A network's open work, and then the latest of its incidents that passed several sites."""
    where = """network = $network AND (current OR len(path) > 1 AND NOT in_open_work
        AND incident_id[2:] = network_incident_id[2:])"""
    return incident_rows(warehouse, where, most=most, network=network)


def with_ids(warehouse: Warehouse, incident_ids: list[str], most: int) -> Rows:
    """These incidents, the latest first."""
    return incident_rows(
        warehouse, "incident_id IN (FROM wanted)", "raised_at DESC", 0, most, wanted=id_table(incident_ids)
    )


def in_group_of(warehouse: Warehouse, incident_id: str) -> Rows:
    """The incidents of this one's network incident, in order of arrival."""
    where = "network_incident_id IN (SELECT network_incident_id FROM incidents WHERE incident_id = $id)"
    return incident_rows(warehouse, where, "raised_at", id=incident_id)


def alarm_behind(warehouse: Warehouse, name: str) -> dict[str, Any] | None:
    """The alarm that an id is made from. Its incident may be another by now, or it may be retracted."""
    rows = warehouse.records(
        """SELECT a.*, coalesce(timezone, 'UTC') AS timezone FROM alarms a LEFT JOIN sites USING (network, site)
        WHERE alarm_id = $id AND NOT shadow""",
        id=f"A{name[1:].lower()}",
    )
    return rows[0] if rows else None


def alarms_under(warehouse: Warehouse, incident_ids: list[str]) -> dict[str, Rows]:
    """For each incident, the alarms of its whole network incident or outage, in order."""
    rows = warehouse.records(
        """WITH covered AS (
            SELECT own.incident_id AS asked, other.incident_id
            FROM (FROM incidents WHERE incident_id IN (FROM wanted)) own
            JOIN incidents other USING (network_incident_id)
            UNION SELECT own.incident_id, other.incident_id
            FROM (FROM alarms WHERE incident_id IN (FROM wanted)) own JOIN alarms other USING (outage_id)
        )
        SELECT asked, alarm_id, incident_id, a.site, a.detector, raised_at, ended_at, severity, state, a.message,
            signals, evidence, magnitude, episodes, outage_id, shelved_until, t.signal AS track_signal
        FROM covered JOIN alarms a USING (incident_id) JOIN tracks t USING (track_id) ORDER BY raised_at, alarm_id""",
        wanted=id_table(incident_ids),
    )
    return grouped(rows, "asked")


def actions_on(warehouse: Warehouse, incident_ids: list[str] | None, most: int) -> Rows:
    """What people did to these incidents, or to any, the latest first. An action's alarms are taken together."""
    chosen = "" if incident_ids is None else "WHERE incident_id IN $ids::VARCHAR[]"
    return warehouse.records(
        f"""SELECT action, acted_by, acted_at, x.label, until, note,
            arg_min(alarm_id, raised_at) AS alarm_id, list(DISTINCT site ORDER BY site) AS sites
        FROM alarm_actions x JOIN alarms USING (alarm_id) {chosen}
        GROUP BY action_id, action, acted_by, acted_at, x.label, until, note ORDER BY acted_at DESC LIMIT {most}""",
        **({} if incident_ids is None else {"ids": incident_ids}),
    )
