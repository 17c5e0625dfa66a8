"""Daily KPIs, by each site's own days."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from clearwell.support.durations import DAY, HOUR
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among

_LINES = {
    "hours_chlorine_under_0_2": ("chlorine", "< 0.2"),
    "hours_turbidity_over_1": ("turbidity", "> 1"),
    "hours_turbidity_over_2": ("turbidity", "> 2"),
    "hours_turbidity_over_4": ("turbidity", "> 4"),
}


def stale_sites(warehouse: Warehouse) -> list[tuple[str, str, str, int | None, int | None, int | None]]:
    """Network, site, zone, where its KPIs go stale (None: throughout), and its first and last reading."""
    return warehouse.rows(
        """SELECT network, site, coalesce(any_value(timezone), 'UTC'),
            if(bool_or(since IS NULL), NULL, least(min(since), coalesce(max(last) FILTER (last < since), min(since)))),
            min(first), max(last)
        FROM (SELECT network, site, if(bool_or(since IS NULL), NULL, min(since)) AS since FROM internal.stale_kpis
            GROUP BY ALL)
        LEFT JOIN sites USING (network, site) LEFT JOIN (FROM internal.spans WHERE kind = 'sensor')
            USING (network, site)
        GROUP BY ALL"""
    )


def refresh_sensor_kpis(
    warehouse: Warehouse,
    network: str,
    site: str,
    zone: str,
    since: int | None,
    span: tuple[int, int] | None,
    max_gap: int,
) -> None:
    """Works out a site's daily KPIs from `since` on. `span` is its first and last reading, if it has any."""
    local = ZoneInfo(zone)
    # A reading counts until the next one, so a change reaches back into the day before.
    first_day = date.min if since is None else datetime.fromtimestamp(since - DAY, local).date()
    place = {"network": network, "site": site}
    mine = "network = $network AND site = $site"
    warehouse.execute(f"DELETE FROM internal.stale_kpis WHERE {mine}", **place)
    warehouse.execute(
        f"DELETE FROM internal.daily_kpis WHERE {mine} AND kind = 'sensor' AND day >= $day",
        day=first_day,
        **place,
    )
    if not span:
        return
    first_day = max(first_day, datetime.fromtimestamp(span[0], local).date())
    days = [
        first_day + timedelta(n)
        for n in range((datetime.fromtimestamp(span[1], local).date() - first_day).days + 2)
    ]
    if len(days) < 2:
        return
    midnights = [int(datetime(day.year, day.month, day.day, tzinfo=local).timestamp()) for day in days]
    calendar = pl.DataFrame({"day": days[:-1], "start": midnights[:-1], "stop": midnights[1:]})
    ids = [
        i
        for (i,) in warehouse.rows(f"SELECT signal_id FROM signals WHERE {mine} AND kind = 'sensor'", **place)
    ]
    past = ", ".join(
        f"sum(seconds) FILTER (value {line} AND flag != 4) AS {kpi}" for kpi, (_, line) in _LINES.items()
    )
    worst = ", ".join(
        f"max(coalesce({kpi}, 0)) FILTER (parameter = '{parameter}' AND covered > 0) / {HOUR} AS {kpi}"
        for kpi, (parameter, _) in _LINES.items()
    )
    warehouse.execute(
        f"""INSERT INTO internal.daily_kpis
        WITH lasting AS (
            SELECT signal_id, value, flag, epoch(time) AS second,
                least(lead(epoch(time)) OVER (PARTITION BY signal_id ORDER BY time) - epoch(time),
                    if(regular, interval_seconds, $max_gap)) AS seconds
            FROM internal.measurements JOIN signals USING (signal_id)
            WHERE {among("signal_id", ids)} AND time >= to_timestamp($since)
        ), by_signal AS (
            SELECT signal_id, day, sum(seconds) AS covered, count(*) FILTER (flag = 1) AS good,
                count(*) FILTER (flag != 2) AS evaluated, {past}
            FROM lasting ASOF JOIN calendar ON second >= start GROUP BY ALL
        ), by_day AS (
            SELECT day, avg(least(coalesce(covered, 0) / (stop - start), 1)) AS completeness,
                sum(good) / nullif(sum(evaluated), 0) AS good_readings, {worst}
            FROM calendar JOIN signals ON {among("signal_id", ids)} AND epoch(first_time) < stop
            LEFT JOIN by_signal USING (signal_id, day) GROUP BY day
        )
        SELECT $network, $site, 'sensor', day, kpi, round(value, 6)
        FROM by_day UNPIVOT (value FOR kpi IN (completeness, good_readings, {", ".join(_LINES)}))""",
        calendar=calendar,
        since=midnights[0],
        max_gap=max_gap,
        **place,
    )


def replace_lab_kpis(warehouse: Warehouse, counts: pl.DataFrame) -> None:
    """Stores the daily counts of lab results, from rows of network, site, seconds and `exceeds`."""
    warehouse.execute("DELETE FROM internal.daily_kpis WHERE kind = 'lab'")
    warehouse.execute(
        """INSERT INTO internal.daily_kpis SELECT network, site, 'lab', day, kpi, value FROM (
            SELECT network, site, timezone(timezone, to_timestamp(seconds))::DATE AS day,
                count(*) AS lab_results, count(*) FILTER (exceeds) AS lab_exceedances
            FROM counts JOIN sites USING (network, site) GROUP BY ALL
        ) UNPIVOT (value FOR kpi IN (lab_results, lab_exceedances))""",
        counts=counts,
    )


def refresh_alarm_kpis(warehouse: Warehouse) -> None:
    warehouse.execute("DELETE FROM internal.alarm_kpis")
    warehouse.execute(
        f"""INSERT INTO internal.alarm_kpis
        WITH latest AS (
            SELECT network, site, any_value(timezone) AS zone, to_timestamp(max(last)) AS latest
            FROM internal.spans JOIN sites USING (network, site) GROUP BY ALL
        ), live AS (
            SELECT *, epoch(raised_at) - lag(epoch(raised_at), 2) OVER (PARTITION BY track_id
                ORDER BY raised_at) AS since_third
            FROM alarms JOIN latest USING (network, site) WHERE NOT shadow AND state != 'retracted'
        ), incident_days AS (
            SELECT network, site, zone, raised_at, coalesce(ended_at, latest) AS until,
                unnest(generate_series(day::TIMESTAMP, timezone(zone, until), INTERVAL 1 DAY)) AS midnight
            FROM incidents JOIN latest USING (network, site)
        ), ages AS (
            SELECT d.network, d.site, day, (epoch(day) - epoch(trained_through)) / {DAY} AS age
            FROM (SELECT DISTINCT network, site, day, track_id FROM internal.daily_kpis JOIN tracks
                USING (network, site)
                WHERE kpi IN ('completeness', 'lab_results') AND value > 0
                    AND track_id IN (SELECT track_id FROM models WHERE status = 'active')) d
            ASOF JOIN (FROM internal.trainings WHERE model_id IS NOT NULL) t ON d.track_id = t.track_id
                AND epoch(day) >= point
            JOIN models USING (model_id)
        )
        SELECT network, site, day, kpi, round(value, 6) FROM (
            SELECT network, site, day, 'alarms_' || severity AS kpi, count(*)::DOUBLE AS value FROM live GROUP BY ALL
            UNION ALL SELECT network, site, day, 'incidents', count(*) FROM incidents GROUP BY ALL
            UNION ALL SELECT network, site, day, 'false_alarms', count(*) FROM live WHERE label = 'false' GROUP BY ALL
            UNION ALL SELECT network, site, day, 'hours_to_acknowledge',
                avg(epoch(acknowledged_at) - epoch(raised_at)) / {HOUR}
                FROM live WHERE acknowledged_at IS NOT NULL GROUP BY ALL
            UNION ALL SELECT network, site, day, 'stale_alarms', count(*) FROM live
                WHERE epoch(least(coalesce(ended_at, latest), acknowledged_at)) - epoch(raised_at) > {DAY} GROUP BY ALL
            UNION ALL SELECT network, site, day, 'chattering_alarms', count(*) FROM live
                WHERE since_third <= 6 * {HOUR} GROUP BY ALL
            UNION ALL SELECT network, site, midnight::DATE, 'hours_in_alarm', sum(greatest(0,
                epoch(least(until, timezone(zone, midnight + INTERVAL 1 DAY))) - epoch(greatest(raised_at,
                    timezone(zone, midnight)))
                )) / {HOUR} FROM incident_days GROUP BY ALL
            UNION ALL SELECT network, site, day, 'model_age_days', floor(max(age)) FROM ages GROUP BY ALL
            UNION ALL SELECT network, site, timezone(zone, time)::DATE, kpi, sum(seconds) / {HOUR} FROM (
                SELECT network, site, time, kpi, max(seconds) AS seconds FROM internal.step_marks JOIN tracks
                    USING (track_id) GROUP BY ALL
            ) JOIN latest USING (network, site) GROUP BY ALL
        )"""
    )
