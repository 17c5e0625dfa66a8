"""The series that the report's charts draw."""

from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import TODAY
from clearwell.warehouse.signals import among


class Wanted(NamedTuple):
    """What one incident's chart shows."""

    network: str
    site: str
    lab: bool
    signals: list[str]
    track_ids: list[int]
    start: datetime
    end: datetime


class Around(NamedTuple):
    """The values of an incident's signals, what its tracks expected, and their scores."""

    values: pl.DataFrame
    expected: pl.DataFrame
    scores: pl.DataFrame


def trends(warehouse: Warehouse, network: str | None = None) -> pl.DataFrame:
    """KPIs by network and day, over each network's last half year, or one's."""
    # Not from the view `kpis`, which would hold a row for every site, day and KPI in memory.
    return warehouse.frame(
        f"""SELECT network, kpi, epoch(day)::BIGINT AS day,
            if(kpi = 'completeness', avg(value) * 100, sum(value)) AS value
        FROM (
            SELECT network, site, day, kpi, value FROM internal.daily_kpis
            WHERE kpi IN ('completeness', 'lab_exceedances')
            UNION ALL SELECT network, site, day, counted, if(kpi = counted, value, 0)
            FROM internal.alarm_kpis, (VALUES ('incidents'), ('hours_in_alarm')) names(counted)
        ) kpis JOIN {TODAY} USING (network, site)
        WHERE kpis.day <= today AND coalesce(network = $network, true)
        GROUP BY network, kpi, kpis.day QUALIFY kpis.day > max(kpis.day) OVER (PARTITION BY network) - 183
        ORDER BY ALL""",
        network=network,
    )


def series_around(warehouse: Warehouse, charts: list[Wanted]) -> list[Around]:
    """Each chart's series. They are fetched together, since each query has a fixed cost."""
    numbered = list(enumerate(charts))
    named = pl.DataFrame(
        [(number, one.network, one.site, one.lab, one.signals) for number, one in numbered],
        {
            "chart": pl.Int64,
            "network": pl.String,
            "site": pl.String,
            "lab": pl.Boolean,
            "names": pl.List(pl.String),
        },
        orient="row",
    )
    signals = warehouse.frame(
        """SELECT chart, signal_id, if(lab AND NOT list_contains(names, signal), parameter, signal) AS name, parameter
        FROM signals JOIN named USING (network, site) WHERE (kind = 'lab') = lab AND list_contains(names, name)""",
        named=named,
    )
    tracks = pl.DataFrame(
        [(number, key) for number, one in numbered for key in one.track_ids],
        {"chart": pl.Int64, "track_id": pl.Int32},
        orient="row",
    )
    periods = pl.DataFrame(
        {"chart": number, "since": one.start, "until": one.end} for number, one in numbered
    )

    def by_chart(table: str, key: str, wanted: pl.DataFrame, columns: str) -> list[pl.DataFrame]:
        rows = warehouse.frame(
            f"""SELECT chart, epoch(time) AS seconds, {columns} FROM internal.{table} JOIN wanted USING ({key})
            WHERE {among(key, wanted[key].unique().to_list())} AND time BETWEEN $start AND $end
                AND time BETWEEN since AND until ORDER BY chart, time, {key}""",
            wanted=wanted.join(periods, on="chart"),
            start=min(one.start for one in charts),
            end=max(one.end for one in charts),
        )
        edges = rows["chart"].to_numpy().searchsorted(range(len(charts) + 1))
        return [rows[first:stop] for first, stop in pairwise(edges)]

    found = (
        by_chart("measurements", "signal_id", signals, "name AS signal, unit, value, censored, parameter"),
        by_chart("expected_values", "track_id", tracks, "track_id, signal, expected"),
        by_chart("step_scores", "track_id", tracks, "track_id, score, threshold"),
    )
    return list(map(Around, *found))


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
