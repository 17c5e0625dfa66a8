"""The series that the report's charts draw."""

from datetime import datetime

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import KPIS_SO_FAR, Rows
from clearwell.warehouse.signals import among


def trends(warehouse: Warehouse) -> pl.DataFrame:
    """KPIs by network and day, over each network's last half year."""
    return warehouse.frame(
        f"""SELECT network, kpi, epoch(day)::BIGINT AS day, if(kpi = 'completeness', avg(value) * 100,
        sum(value)) AS value
        FROM {KPIS_SO_FAR} kpis WHERE kpi IN ('completeness', 'incidents', 'hours_in_alarm', 'lab_exceedances')
        GROUP BY network, kpi, kpis.day QUALIFY kpis.day > max(kpis.day) OVER (PARTITION BY network) - 183
            ORDER BY ALL"""
    )


def chart_data(
    warehouse: Warehouse, alarms: Rows, lab: bool, start: datetime, end: datetime
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The values, the expected values and the scores around one incident's alarms."""
    names = sorted({name for alarm in alarms for name in alarm["signals"]})
    name = "parameter" if lab else "signal"
    ids = warehouse.rows(
        "SELECT signal_id FROM signals WHERE network = $network AND site = $site AND kind = $kind "
        f"AND {name} IN $names::VARCHAR[]",
        network=alarms[0]["network"],
        site=alarms[0]["site"],
        kind="lab" if lab else "sensor",
        names=names,
    )
    tracks = among("track_id", [alarm["track_id"] for alarm in alarms])
    within = "time BETWEEN $start AND $end ORDER BY time"
    queries = (
        f"""SELECT {name} AS signal, m.unit, epoch(time) AS seconds, value FROM internal.measurements m
        JOIN signals USING (signal_id) WHERE {among("signal_id", [key for (key,) in ids])} AND {within}""",
        f"SELECT track_id, signal, epoch(time) AS seconds, expected FROM internal.expected_values WHERE {tracks} "
        f"AND {within}",
        f"SELECT track_id, epoch(time) AS seconds, score, threshold FROM internal.step_scores WHERE {tracks} "
        f"AND {within}",
    )
    values, expected, scores = (warehouse.frame(query, start=start, end=end) for query in queries)
    return values, expected, scores
