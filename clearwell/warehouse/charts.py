"""The series that the report's charts draw."""

from datetime import datetime
from typing import Any

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import TODAY, Rows
from clearwell.warehouse.signals import among

_WITHIN = "time BETWEEN $start AND $end ORDER BY time"


def trends(warehouse: Warehouse, network: str | None = None) -> pl.DataFrame:
    """KPIs by network and day, over each network's last half year, or one's."""
    return warehouse.frame(
        f"""SELECT network, kpi, epoch(day)::BIGINT AS day,
            if(kpi = 'completeness', avg(value) * 100, sum(value)) AS value
        FROM kpis JOIN {TODAY} USING (network, site)
        WHERE kpi IN ('completeness', 'incidents', 'hours_in_alarm', 'lab_exceedances') AND kpis.day <= today
            AND coalesce(network = $network, true)
        GROUP BY network, kpi, kpis.day QUALIFY kpis.day > max(kpis.day) OVER (PARTITION BY network) - 183
        ORDER BY ALL""",
        network=network,
    )


def values_around(
    warehouse: Warehouse, alarms: Rows, lab: bool, start: datetime, end: datetime
) -> pl.DataFrame:
    """The values of an incident's signals."""
    names = sorted({name for alarm in alarms for name in alarm["signals"]})
    name = "if(list_contains($names::VARCHAR[], signal), signal, parameter)" if lab else "signal"
    ids = warehouse.rows(
        "SELECT signal_id FROM signals WHERE network = $network AND site = $site AND kind = $kind "
        f"AND {name} IN $names::VARCHAR[]",
        network=alarms[0]["network"],
        site=alarms[0]["site"],
        kind="lab" if lab else "sensor",
        names=names,
    )
    return warehouse.frame(
        f"""SELECT {name} AS signal, m.unit, epoch(time) AS seconds, value, censored, parameter
        FROM internal.measurements m JOIN signals USING (signal_id)
        WHERE {among("signal_id", [key for (key,) in ids])} AND {_WITHIN}""",
        start=start,
        end=end,
        **({"names": names} if lab else {}),
    )


def scores_around(
    warehouse: Warehouse, track_ids: list[int], start: datetime, end: datetime
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What these tracks expected, and their scores."""
    chosen = f"WHERE {among('track_id', track_ids)} AND {_WITHIN}"
    queries = (
        f"SELECT track_id, signal, epoch(time) AS seconds, expected FROM internal.expected_values {chosen}",
        f"SELECT track_id, epoch(time) AS seconds, score, threshold FROM internal.step_scores {chosen}",
    )
    expected, scores = (warehouse.frame(query, start=start, end=end) for query in queries)
    return expected, scores


def grab_samples(warehouse: Warehouse, alarm: dict[str, Any], start: datetime, end: datetime) -> pl.DataFrame:
    """The lab results of the same thing as an alarm's sensor."""
    return warehouse.frame(
        """SELECT epoch(time) AS seconds, value FROM internal.measurements JOIN signals lab USING (signal_id)
        SEMI JOIN (FROM signals WHERE kind = 'sensor' AND signal = $signal) sensor
            ON (lab.network, lab.site, coalesce(lab.form, lab.parameter))
                = (sensor.network, sensor.site, coalesce(sensor.form, sensor.parameter))
        WHERE kind = 'lab' AND network = $network AND site = $site AND time BETWEEN $start AND $end ORDER BY time""",
        **{name: alarm[name] for name in ("network", "site")},
        signal=alarm["signals"][0],
        start=start,
        end=end,
    )


def period_figures(
    warehouse: Warehouse, alarm: dict[str, Any], start: datetime, end: datetime
) -> pl.DataFrame:
    """The figures of the network's rules for an alarm's parameter."""
    return warehouse.frame(
        """SELECT rule, unit, epoch(period_start) AS seconds, value, limit_value FROM compliance
        WHERE network = $network AND site IS NULL AND parameter = $parameter
            AND epoch(period_start) BETWEEN $start AND $end ORDER BY period_start""",
        network=alarm["network"],
        parameter=alarm["signals"][0],
        start=start.timestamp(),
        end=end.timestamp(),
    )
