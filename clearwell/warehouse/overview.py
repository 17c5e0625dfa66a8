"""What the report and `clearwell status` show."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from clearwell.warehouse.alarms import OPEN_WORK, RANK
from clearwell.warehouse.connection import Warehouse, id_table
from clearwell.water.series import SLOW_CHANGE

Rows = list[dict[str, Any]]
LISTED_INCIDENTS = 400
_MOST_PRESSING = (
    f"place NULLS LAST, in_open_work DESC, if(standing, {RANK.format('severity')}, 0) DESC, raised_at DESC"
)

_CURRENT = "incident_id IN (SELECT incident_id FROM needs_attention)"
# A lab result says nothing of the water a season later. `sensor_health` says if a well is overdue by then.
STANDING = f"""(i.ended_at IS NULL AND (i.severity != 'advisory' OR i.incident_id IN (
        SELECT incident_id FROM alarms SEMI JOIN (FROM tracks WHERE signal = '{SLOW_CHANGE}') USING (track_id)
        WHERE incident_id IS NOT NULL))
    AND i.incident_id IN (SELECT incident_id FROM alarms WHERE ended_at IS NULL AND incident_id IS NOT NULL AND NOT
        coalesce(if(detector = 'outburst', escalated_at, confirmed_at)
            < (SELECT arg_max(as_of, started_at) FROM runs) - INTERVAL 100 DAY, false))
    AND i.incident_id NOT IN ({OPEN_WORK})
    AND NOT (i.state = 'open' AND i.incident_id IN (SELECT incident_id FROM alarms
        WHERE detector = 'sensor_health' AND incident_id IS NOT NULL))
    AND (i.network, i.site) IN (
        SELECT (network, site) FROM coverage WHERE watched OR blind_spot AND i.state != 'open'))"""
# Each site's date at the latest run. A reading that is misdated into the future must not move a window.
TODAY = """(
    SELECT network, site, local_time(coalesce(timezone, 'UTC'), as_of)::DATE AS today
    FROM (SELECT network, site FROM sites UNION SELECT network, site FROM incidents)
    LEFT JOIN sites USING (network, site), (SELECT arg_max(as_of, started_at) AS as_of FROM runs)
)"""
# The four weeks up to each network's latest figures. A silent site has one for every day. It is not from the view
# `kpis`, which would first sum up the whole history.
_LAST_WEEKS = f"""(
    WITH dates AS MATERIALIZED {TODAY}, so_far AS NOT MATERIALIZED (
        FROM (FROM internal.daily_kpis WHERE kpi IN ('completeness', 'good_readings')
            UNION ALL BY NAME FROM internal.alarm_kpis)
        JOIN dates USING (network, site) WHERE day <= today
    )
    FROM so_far JOIN (SELECT network, max(day) AS last FROM so_far GROUP BY network) USING (network)
    WHERE day > last - 28
)"""
_FIGURES = """
    coalesce(sum(value) FILTER (kpi = 'incidents'), 0) AS incidents,
    coalesce(sum(value) FILTER (kpi = 'hours_in_alarm'), 0) AS hours_in_alarm,
    incidents * 7 / sum(value) FILTER (kpi = 'has_data') AS incidents_per_week,
    sum(value) FILTER (kpi = 'false_alarms') * 7 / sum(value) FILTER (kpi = 'has_data') AS false_alarms_per_week,
    avg(value) FILTER (kpi = 'completeness') AS completeness, avg(value) FILTER (kpi = 'good_readings') AS good_readings
"""


@dataclass(frozen=True)
class Morning:
    """Did the run work, what needs attention, and what isn't being watched?"""

    # The latest run, and the latest nightly one if that is another.
    runs: Rows
    # What runs of the last day remarked on.
    notes: list[str]
    # Open work first, with its own severity and words; then the standing, and then the latest of the rest.
    incidents: Rows
    # The rows of `needs_attention`, by severity.
    current: dict[str, int]
    # Alerts, alarms and lasting changes that go on, and are acknowledged, shelved, or old at a site that reports.
    standing: int
    incident_count: int
    signal_count: int
    watched_count: int
    # The signals that aren't watched, by network and reason. Blind spots come first.
    unwatched: Rows
    refused_files: Rows
    # Rules that span samples, and are not met so far in a period that is still open.
    unmet_rules: int

    @property
    def blind_spots(self) -> int:
        return sum(group["signals"] for group in self.unwatched if group["blind_spot"])


def incident_rows(
    warehouse: Warehouse,
    where: str,
    order: str = _MOST_PRESSING,
    first: int = 0,
    most: int = LISTED_INCIDENTS,
    **given: Any,
) -> Rows:
    """Incidents as pages show them. `where` and `order` are SQL over the result's columns, and `total` counts all."""
    return warehouse.records(
        f"""SELECT *, count(*) OVER () AS total FROM (
            SELECT i.* REPLACE (coalesce(n.severity, i.severity) AS severity,
                    coalesce(n.message, i.message) AS message),
                n.incident_id IS NOT NULL AS current, {STANDING} AS standing, reason, place,
                coalesce(len(n.sites), 1) AS sites, coalesce(timezone, 'UTC') AS timezone,
                i.incident_id IN ({OPEN_WORK}) AS in_open_work, g.sites AS path, g.arrived_at, g.next_sites,
                if(n.incident_id IS NULL, i.ended_at, g.ended_at) IS NULL AS goes_on
            FROM incidents i LEFT JOIN sites s ON (s.network, s.site) = (i.network, i.site)
            LEFT JOIN network_incidents g ON g.network_incident_id = i.network_incident_id
            LEFT JOIN (SELECT *, rowid AS place FROM needs_attention) n ON n.incident_id = i.incident_id
        ) WHERE {where} ORDER BY {order}, incident_id LIMIT {most} OFFSET {first}""",
        **given,
    )


def morning(warehouse: Warehouse, with_earlier: bool = True) -> Morning:
    ((incident_count, standing, signal_count, watched_count),) = warehouse.rows(
        f"""FROM (SELECT count(*), count(*) FILTER ({STANDING}) FROM incidents i),
        (SELECT count(*), count(*) FILTER (watched) FROM coverage)"""
    )
    notes = warehouse.rows(
        # What the latest night or ingest didn't say again may no longer be so.
        """SELECT if(
            max(started_at) < (SELECT max(started_at) FROM runs WHERE flow IN ('nightly', 'ingest')),
            'From an earlier run: ' || note, note
        ) FROM (
            SELECT unnest(notes) AS note, generate_subscripts(notes, 1) AS place, started_at FROM runs
            QUALIFY as_of > arg_max(as_of, started_at) OVER () - INTERVAL 20 HOUR
                AND started_at > max(started_at) OVER () - INTERVAL 20 HOUR
        ) GROUP BY note ORDER BY max(started_at) DESC, arg_max(place, started_at)"""
    )
    return Morning(
        warehouse.records(
            """FROM runs QUALIFY row_number() OVER (ORDER BY started_at DESC) = 1
                OR flow = 'nightly' AND row_number() OVER (PARTITION BY flow ORDER BY started_at DESC) = 1
            ORDER BY started_at DESC"""
        ),
        [note for (note,) in notes],
        incident_rows(warehouse, "true" if with_earlier else "current OR standing"),
        dict(warehouse.rows("SELECT severity, count(*) FROM needs_attention GROUP BY ALL")),
        standing,
        incident_count,
        signal_count,
        watched_count,
        warehouse.records(
            """SELECT network, reason, blind_spot, count(*) AS signals, list(DISTINCT site ORDER BY site) AS sites,
                list(DISTINCT signal ORDER BY signal) AS names,
                arg_max(detail, coalesce(latest, '1900-01-01')) AS detail
            FROM coverage WHERE NOT watched GROUP BY network, reason, blind_spot
            ORDER BY blind_spot DESC, reason IN ('no parameter', 'warming up'), signals DESC, network, reason"""
        ),
        warehouse.records("SELECT path, message FROM files WHERE status = 'refused' ORDER BY path"),
        warehouse.rows("SELECT count(*) FROM compliance WHERE NOT met AND NOT complete")[0][0],
    )


def unwatched_by_site(warehouse: Warehouse) -> Rows:
    """The signals that aren't watched, with those of a site that have the same reason as one."""
    return warehouse.records(
        """SELECT network, site, reason, blind_spot, detail, string_agg(signal, ', ' ORDER BY signal) AS names
        FROM coverage WHERE NOT watched GROUP BY network, site, reason, blind_spot, detail
        ORDER BY blind_spot DESC, network, site, reason, detail"""
    )


def lifted_thresholds(warehouse: Warehouse) -> list[str]:
    """A line for each model in service whose threshold people's labels have lifted."""
    rows = warehouse.rows(
        """SELECT network, site, detector, message FROM models
        WHERE status = 'active' AND (validation->>'lifted_threshold') IS NOT NULL ORDER BY ALL"""
    )
    return [f"{network}/{site}, {detector}: {message}" for network, site, detector, message in rows]


def networks(warehouse: Warehouse) -> Rows:
    return warehouse.records(
        f"""FROM (SELECT network, count(*) AS sites FROM sites GROUP BY ALL)
        LEFT JOIN (SELECT network, to_timestamp(max(last)) AS latest FROM internal.spans GROUP BY ALL) USING (network)
        LEFT JOIN (SELECT network, count(*) FILTER ({_CURRENT}) AS current FROM incidents GROUP BY ALL) USING (network)
        LEFT JOIN (SELECT network, sum(stored) AS stored, sum(quarantined) AS quarantined FROM files GROUP BY ALL)
            USING (network)
        LEFT JOIN (SELECT network, {_FIGURES} FROM {_LAST_WEEKS} GROUP BY ALL) USING (network) ORDER BY network"""
    )


def sites(warehouse: Warehouse) -> Rows:
    """Each site's figures, the noisiest first."""
    return warehouse.records(
        f"""FROM sites
        JOIN (SELECT network, site, to_timestamp(max(last)) AS latest FROM internal.spans GROUP BY ALL)
            USING (network, site)
        LEFT JOIN (
            SELECT network, site, count(*) FILTER (state = 'open' AND incident_id IN ({OPEN_WORK})) AS current
            FROM incidents GROUP BY ALL
        ) USING (network, site)
        LEFT JOIN (SELECT network, site, {_FIGURES} FROM {_LAST_WEEKS} GROUP BY ALL) USING (network, site)
        ORDER BY current DESC NULLS LAST, incidents DESC NULLS LAST, network, site"""
    )


def links(warehouse: Warehouse, at: datetime | None = None) -> Rows:
    """The links in service now, or at some earlier time."""
    then = "coalesce(in_service_from <= $at, true) AND coalesce(in_service_until > $at, true)"
    return warehouse.records(
        f"FROM site_links WHERE {then if at else 'in_service_until IS NULL'} ORDER BY network, upstream, site",
        **({"at": at} if at else {}),
    )


def wells(warehouse: Warehouse) -> Rows:
    """Each well and organism, the highest risk first. Before those come any in alarm that have no risk yet."""
    return warehouse.records(
        f"""SELECT *, coalesce(last_sampled, scored_through) AS sampled FROM site_risks FULL JOIN (
            SELECT network, site, signal, scored_through, message FROM tracks
            WHERE detector = 'outburst' AND status != 'off' AND site != ''
        ) USING (network, site, signal) JOIN sites USING (network, site) LEFT JOIN (
            SELECT network, site, signal, skill FROM tracks WHERE detector = 'outburst_risk'
        ) USING (network, site, signal) LEFT JOIN (
            SELECT network, site, signals[1] AS signal, arg_max(severity, {RANK.format("severity")}) AS severity
            FROM alarms WHERE detector IN ('outburst', 'limits') AND ended_at IS NULL AND state != 'retracted'
                AND NOT shadow GROUP BY ALL
        ) USING (network, site, signal)
        ORDER BY risk IS NULL AND severity IS NOT NULL DESC,
            risk_rank IS NULL, risk DESC NULLS LAST, network, site, signal"""
    )


def to_sample(warehouse: Warehouse) -> Rows:
    """The sites to give the week's extra samples to, each with the organism that it is most at risk of."""
    return warehouse.records(
        """FROM site_risks JOIN sites USING (network, site) WHERE sample_next
        QUALIFY row_number() OVER (PARTITION BY network, site ORDER BY risk DESC, signal) = 1
        ORDER BY network, risk_rank"""
    )


def quality(warehouse: Warehouse) -> Rows:
    return warehouse.records(
        """SELECT file, count(*) AS count, min(line) AS line, arg_min(signal, line) AS signal, arg_min(value,
        line) AS value,
            arg_min(reason, line) AS reason
        FROM quarantine JOIN files USING (file_id) GROUP BY file, regexp_replace(reason, '''.*''|[0-9]', '', 'g')
        ORDER BY max(loaded_at) DESC, count DESC, line LIMIT 50"""
    )


def detectors(warehouse: Warehouse, network: str | None = None) -> Rows:
    return warehouse.records(
        """SELECT detector, count(DISTINCT (network, site)) FILTER (site != '') AS sites,
        count(trained_through) AS models,
            count(*) FILTER (status = 'waiting' AND site != '') AS waiting, count(*) FILTER (status = 'failed') AS
                failed,
            max(date_diff('day', trained_through, scored_through)) AS oldest_days
        FROM tracks LEFT JOIN (SELECT track_id, trained_through FROM models WHERE status = 'active') USING (track_id)
        WHERE status != 'off' AND coalesce(network = $network, true) GROUP BY detector ORDER BY detector""",
        network=network,
    )


def track_notes(warehouse: Warehouse) -> Rows:
    """What tracks have to say, with those that say the same at a site as one. Failures come first."""
    return warehouse.records(
        """SELECT network, site, status, message, string_agg(DISTINCT detector, ', ' ORDER BY detector) AS detectors,
            string_agg(DISTINCT nullif(signal, ''), ', ' ORDER BY nullif(signal, '')) AS signals
        FROM tracks WHERE message != '' AND status != 'off' AND (site != '' OR status = 'failed')
        GROUP BY network, site, status, message
        ORDER BY status != 'failed', status != 'waiting', network, site, detectors"""
    )


def grouped(rows: Rows, column: str) -> dict[str, Rows]:
    found: dict[str, Rows] = {}
    for row in rows:
        found.setdefault(row[column], []).append(row)
    return found


def alarms_of(warehouse: Warehouse, incident_ids: list[str]) -> dict[str, Rows]:
    """Each of these incidents' alarms, in order."""
    rows = warehouse.records(
        """SELECT alarms.*, tracks.signal AS track_signal, coalesce(to_timestamp(latest), raised_at) AS latest,
            coalesce(timezone, 'UTC') AS timezone
        FROM alarms JOIN tracks USING (track_id)
        LEFT JOIN sites ON (sites.network, sites.site) = (alarms.network, alarms.site)
        LEFT JOIN (SELECT network, site, max(last) AS latest FROM internal.spans GROUP BY ALL) s
            ON (s.network, s.site) = (alarms.network, alarms.site)
        WHERE incident_id IN (FROM wanted) ORDER BY raised_at, alarm_id""",
        wanted=id_table(incident_ids),
    )
    return grouped(rows, "incident_id")
