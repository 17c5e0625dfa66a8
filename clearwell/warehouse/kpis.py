"""Stores the daily KPIs, by each site's own days."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from clearwell.support.digests import digest
from clearwell.support.durations import DAY, HOUR, LONG_AGO
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.reading_kpis import Readings, SensorSite, daily_figures
from clearwell.warehouse.signals import among

_AS_OF = "(SELECT arg_max(as_of, started_at) FROM runs)"


@dataclass(frozen=True)
class StaleSite:
    """A site whose figures are out of date, from the days that a change at `since` can reach."""

    site: SensorSite
    since: int

    @property
    def _began(self) -> int:
        return min(sensor.cadence.first for sensor in self.site.sensors)

    @property
    def is_whole(self) -> bool:
        return self.since - self.site.reach <= self._began

    @property
    def first_day(self) -> date:
        return self.site.day_of(self._began if self.is_whole else self.since - self.site.reach)

    @property
    def read_from(self) -> int:
        return self.site.start_of(self.first_day) - self.site.reach

    def readings_from(self, time: int) -> int:
        """About how many readings the site has from this time on."""
        return sum(max(self.site.due_until - time, DAY) // one.cadence.interval for one in self.site.sensors)


def stale_sites(warehouse: Warehouse, sites: list[SensorSite]) -> list[StaleSite]:
    """The sites whose KPIs are out of date."""
    stored = {
        row[:2]: row[2] for row in warehouse.rows("SELECT network, site, digest FROM internal.kpi_settings")
    }
    changed = {
        row[:2]: row[2]
        for row in warehouse.rows(
            f"SELECT network, site, min(coalesce(since, {LONG_AGO})) FROM internal.stale_kpis GROUP BY ALL"
        )
    }
    stale = []
    for site in sites:
        key = site.network, site.name
        settings, _, due_until = stored.get(key, "").partition(" ")
        changes = [changed[key]] if key in changed else []
        if settings != _settings_digest(site):
            changes.append(LONG_AGO)
        elif int(due_until) != site.due_until:
            changes.append(min(int(due_until), site.due_until))
        if changes:
            stale.append(StaleSite(site, min(changes)))
    return stale


def _settings_digest(site: SensorSite) -> str:
    return digest(site.zone, site.sensors, site.maintenance)


def refresh_sensor_kpis(warehouse: Warehouse, stale: list[StaleSite]) -> None:
    """Works out these sites' days again. Their readings are fetched together, since each query has a fixed cost."""
    ids = [sensor.signal_id for one in stale for sensor in one.site.sensors]
    readings, figures = _readings(warehouse, ids, min(one.read_from for one in stale)), []
    for one in stale:
        own = (
            (key, readings[key].since(one.read_from))
            for key in (sensor.signal_id for sensor in one.site.sensors)
            if key in readings
        )
        found = daily_figures(one.site, {key: part for key, part in own if len(part.values)}, one.first_day)
        figures.append(found.with_columns(network=pl.lit(one.site.network), site=pl.lit(one.site.name)))
    # `due_until` moves every night. Kept beside the digest and not in it, it tells which days that affects.
    sites = pl.DataFrame(
        {
            "network": one.site.network,
            "site": one.site.name,
            "first_day": date.min if one.is_whole else one.first_day,
            "digest": f"{_settings_digest(one.site)} {one.site.due_until}",
        }
        for one in stale
    )
    theirs = "USING given WHERE own.network = given.network AND own.site = given.site"
    warehouse.execute(
        f"DELETE FROM internal.daily_kpis own {theirs} AND kind = 'sensor' AND day >= first_day", given=sites
    )
    warehouse.execute(
        "INSERT INTO internal.daily_kpis SELECT network, site, 'sensor', day, kpi, round(value, 6) FROM figures",
        figures=pl.concat(figures),
    )
    for table in ("stale_kpis", "kpi_settings"):
        warehouse.execute(f"DELETE FROM internal.{table} own {theirs}", given=sites)
    warehouse.append("internal.kpi_settings", sites.drop("first_day"))


def _readings(warehouse: Warehouse, signal_ids: list[int], since: int) -> dict[int, Readings]:
    rows = warehouse.frame(
        f"""SELECT signal_id, epoch_ms(time) AS milliseconds, value AS values, flag AS flags,
            (CASE censored WHEN '<' THEN -1 WHEN '>' THEN 1 ELSE 0 END)::TINYINT AS censored
        FROM internal.measurements WHERE {among("signal_id", signal_ids)} AND time >= to_timestamp($since)""",
        since=since,
    )
    found = {}
    for part in rows.partition_by("signal_id"):
        ordered = part if part["milliseconds"].is_sorted() else part.sort("milliseconds")
        found[part["signal_id"][0]] = Readings(*(ordered[name].to_numpy() for name in Readings._fields))
    return found


def forget_emptied_sites(warehouse: Warehouse) -> None:
    """Removes the sensor KPIs of sites whose readings have all been taken back."""
    gone = "(network, site) NOT IN (SELECT (network, site) FROM internal.spans WHERE kind = 'sensor')"
    warehouse.execute(f"DELETE FROM internal.daily_kpis WHERE kind = 'sensor' AND {gone}")
    for table in ("stale_kpis", "kpi_settings"):
        warehouse.execute(f"DELETE FROM internal.{table} WHERE {gone}")


def replace_lab_kpis(warehouse: Warehouse, counts: pl.DataFrame, kept: list[tuple[str, str]]) -> None:
    """Stores the daily counts of lab results, from rows of network, site, seconds and `exceeds`.

    The sites in `kept` keep the counts that they have.
    """
    warehouse.execute(
        """DELETE FROM internal.daily_kpis
        WHERE kind = 'lab' AND (network, site) NOT IN (SELECT (network, site) FROM kept)""",
        kept=pl.DataFrame(kept, {"network": pl.String, "site": pl.String}, orient="row"),
    )
    warehouse.execute(
        """INSERT INTO internal.daily_kpis SELECT network, site, 'lab', day, kpi, value FROM (
            SELECT network, site, local_time(timezone, to_timestamp(seconds))::DATE AS day,
                count(*) AS lab_results, count(*) FILTER (exceeds) AS lab_exceedances
            FROM counts JOIN sites USING (network, site) GROUP BY ALL
        ) UNPIVOT (value FOR kpi IN (lab_results, lab_exceedances))""",
        counts=counts,
    )


# Each site's zone, and how far an incident that goes on is counted. That stops at a midnight, so that a second
# run changes nothing; and at a well's latest result, since a closed well stays overdue for years.
_PLACES = f"""
    SELECT network, site, coalesce(timezone, 'UTC') AS zone, if(lab_only, latest,
        greatest(latest, moment_of(zone, date_trunc('day', local_time(zone, {_AS_OF}))))) AS counted_until
    FROM (SELECT network, site FROM sites UNION SELECT network, site FROM alarms)
    LEFT JOIN sites USING (network, site) LEFT JOIN (
        SELECT network, site, bool_and(kind = 'lab') AS lab_only, to_timestamp(max(last)) AS latest
        FROM internal.spans WHERE first <= epoch({_AS_OF}) + {DAY} GROUP BY ALL
    ) USING (network, site)"""

# A span is too short to hold a whole day between its ends.
_DAYS_WITH_DATA = """
    SELECT DISTINCT network, site, local_time(zone, to_timestamp(second))::DATE AS day
    FROM (SELECT network, site, unnest([first, last]) AS second FROM internal.spans)
    JOIN places USING (network, site)"""

# Acknowledgements are timed on the runs' clock, as alarms are, so that replayed history has sound figures.
_ALARMS = f"""
    SELECT network, site, local_time(zone, raised_at)::DATE AS day, severity, label,
        epoch(acknowledged) - epoch(raised_at) AS waited,
        epoch(least(coalesce(ended_at, {_AS_OF}), acknowledged)) - epoch(raised_at) AS unheeded_for,
        epoch(raised_at) - lag(epoch(raised_at), 2) OVER (PARTITION BY track_id ORDER BY raised_at) AS since_third
    FROM alarms JOIN places USING (network, site) LEFT JOIN (
        SELECT alarm_id, arg_min(as_of, acted_at) AS acknowledged FROM alarm_actions WHERE action = 'ack' GROUP BY ALL
    ) USING (alarm_id) WHERE NOT shadow AND state != 'retracted'"""

# Incidents overlap, so each counts from where the earlier ones stop. An end long after as_of is a misdated reading's.
_HOURS_IN_ALARM = f"""
    WITH periods AS (
        SELECT network, site, zone, raised_at, if(
            ended_at IS NULL OR raised_at <= {_AS_OF} AND epoch(ended_at) > epoch({_AS_OF}) + {DAY},
            counted_until, ended_at) AS until
        FROM incidents JOIN places USING (network, site)
    ), apart AS (
        SELECT *, greatest(raised_at, max(until) OVER (PARTITION BY network, site ORDER BY raised_at, until
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)) AS since
        FROM periods QUALIFY since < until
    ), by_day AS (
        SELECT *, unnest(generate_series(date_trunc('day', local_time(zone, since)), local_time(zone, until),
            INTERVAL 1 DAY)) AS midnight
        FROM apart
    )
    SELECT network, site, midnight::DATE AS day, sum(
        epoch(least(until, moment_of(zone, midnight + INTERVAL 1 DAY)))
        - epoch(greatest(since, moment_of(zone, midnight)))
    ) / {HOUR} AS hours FROM by_day GROUP BY ALL HAVING hours > 0"""

_MODEL_AGES = f"""
    SELECT d.network, d.site, day, (epoch(day) - epoch(trained_through)) / {DAY} AS age
    FROM (SELECT network, site, day, track_id FROM days_with_data JOIN tracks USING (network, site)
        WHERE track_id IN (SELECT track_id FROM models WHERE status = 'active')) d
    ASOF JOIN (FROM internal.trainings WHERE model_id IS NOT NULL) t ON d.track_id = t.track_id AND epoch(day) >= point
    JOIN models USING (model_id)"""


def refresh_alarm_kpis(warehouse: Warehouse) -> None:
    """Works out again all the KPIs of alarms, incidents and models, as of the latest run."""
    warehouse.execute("DELETE FROM internal.alarm_kpis")
    warehouse.execute(
        f"""INSERT INTO internal.alarm_kpis
        WITH places AS MATERIALIZED ({_PLACES}), days_with_data AS MATERIALIZED ({_DAYS_WITH_DATA}),
            live AS MATERIALIZED ({_ALARMS})
        SELECT network, site, day, kpi, round(value, 6) FROM (
            SELECT network, site, day, 'has_data' AS kpi, 1::DOUBLE AS value FROM days_with_data
            UNION ALL SELECT network, site, day, 'alarms_' || severity, count(*) FROM live GROUP BY ALL
            UNION ALL SELECT network, site, local_time(zone, raised_at)::DATE, 'incidents', count(*)
                FROM incidents JOIN places USING (network, site) GROUP BY ALL
            UNION ALL SELECT network, site, day, 'false_alarms', count(*) FILTER (label = 'false')
                FROM live WHERE label IS NOT NULL GROUP BY ALL
            UNION ALL SELECT network, site, day, 'alarms_acknowledged', count(*)
                FROM live WHERE waited IS NOT NULL GROUP BY ALL
            UNION ALL SELECT network, site, day, 'hours_to_acknowledge', avg(greatest(waited, 0)) / {HOUR}
                FROM live WHERE waited IS NOT NULL GROUP BY ALL
            UNION ALL SELECT network, site, day, 'stale_alarms', count(*)
                FROM live WHERE unheeded_for > {DAY} GROUP BY ALL
            UNION ALL SELECT network, site, day, 'chattering_alarms', count(*)
                FROM live WHERE since_third <= 6 * {HOUR} GROUP BY ALL
            UNION ALL SELECT network, site, day, 'hours_in_alarm', hours FROM ({_HOURS_IN_ALARM})
            UNION ALL SELECT network, site, day, 'model_age_days', floor(max(age)) FROM ({_MODEL_AGES}) GROUP BY ALL
            UNION ALL SELECT network, site, local_time(zone, time)::DATE, kpi, sum(seconds) / {HOUR} FROM (
                SELECT network, site, time, kpi, max(seconds) AS seconds
                FROM internal.step_marks JOIN tracks USING (track_id) GROUP BY ALL
            ) JOIN places USING (network, site) GROUP BY ALL
        )"""
    )
