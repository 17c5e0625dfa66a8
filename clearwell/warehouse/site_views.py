"""What the console shows of one site: its signals and their values over a period, and each site's state."""

from typing import Any

import polars as pl

from clearwell.warehouse.alarms import RANK
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import STANDING, Rows
from clearwell.warehouse.signals import among

_WITHIN = "time BETWEEN to_timestamp($start) AND to_timestamp($end)"
_AT_SITE = "network = $network AND site = $site"


def site_named(warehouse: Warehouse, network: str, site: str) -> dict[str, Any] | None:
    """The site, with the times of its first and last values, its sensors' last reading, and the latest run."""
    rows = warehouse.records(
        f"""SELECT network, site, timezone, min(first) AS first, max(last) AS last,
            max(last) FILTER (kind = 'sensor') AS last_reading,
            (SELECT epoch(arg_max(as_of, started_at))::BIGINT FROM runs) AS as_of
        FROM sites JOIN internal.spans USING (network, site) WHERE {_AT_SITE} GROUP BY network, site, timezone""",
        network=network,
        site=site,
    )
    return rows[0] if rows else None


def signals_at(warehouse: Warehouse, network: str, site: str) -> Rows:
    """The site's signals with their coverage: the watched first, and sensors before lab results."""
    return warehouse.records(
        f"""SELECT s.*, watched, reason, detail, blind_spot, latest
        FROM signals s JOIN coverage USING (network, site, kind, signal) WHERE {_AT_SITE}
        ORDER BY kind = 'lab', NOT (watched OR blind_spot), lower(signal)""",
        network=network,
        site=site,
    )


def limits_at(warehouse: Warehouse, network: str, site: str) -> Rows:
    return warehouse.records(
        f"FROM site_limits WHERE {_AT_SITE} ORDER BY limit_value", network=network, site=site
    )


def risks_at(warehouse: Warehouse, network: str, site: str) -> Rows:
    query = f"FROM site_risks WHERE {_AT_SITE} AND risk_rank IS NOT NULL ORDER BY risk DESC"
    return warehouse.records(query, network=network, site=site)


def extremes(warehouse: Warehouse, signal_ids: list[int], start: int, end: int, step: int) -> pl.DataFrame:
    """For each signal, stretch of `step` seconds and flag: its first, last, lowest and highest values, with times."""
    return warehouse.frame(
        f"""SELECT signal_id, (seconds - $start) // $step AS stretch, if(flag IN (3, 4), flag, 0) AS doubt,
            count(*) AS count,
            [min(seconds), arg_min(seconds, value), arg_max(seconds, value), max(seconds)] AS seconds,
            [arg_min(value, seconds), min(value), max(value), arg_max(value, seconds)] AS value
        FROM (
            SELECT signal_id, epoch_ms(time) // 1000 AS seconds, value, flag FROM internal.measurements
            WHERE {among("signal_id", signal_ids)} AND {_WITHIN} AND value IS NOT NULL
        ) GROUP BY signal_id, stretch, doubt""",
        start=start,
        end=end,
        step=step,
    )


def values_of(warehouse: Warehouse, signal_ids: list[int], start: int, end: int) -> pl.DataFrame:
    return warehouse.frame(
        f"""SELECT signal_id, kind, signal, parameter, epoch_ms(time) // 1000 AS seconds, time, value, m.unit,
            censored, flag
        FROM internal.measurements m JOIN signals USING (signal_id)
        WHERE {among("signal_id", signal_ids)} AND {_WITHIN} ORDER BY signal_id, time""",
        start=start,
        end=end,
    )


def alarms_during(warehouse: Warehouse, network: str, site: str, start: int, end: int) -> Rows:
    """The alarms that overlap a period, the gravest last. One that goes on ends with the period."""
    return warehouse.records(
        f"""SELECT incident_id, a.detector, t.signal AS track_signal, severity, signals, a.message,
            epoch(raised_at) AS start, coalesce(epoch(ended_at), $end) AS "end"
        FROM (FROM alarms WHERE {_AT_SITE} AND incident_id IS NOT NULL) a JOIN tracks t USING (track_id)
        WHERE "start" <= $end AND "end" >= $start ORDER BY {RANK.format("severity")}, raised_at""",
        network=network,
        site=site,
        start=start,
        end=end,
    )


def labels_at(warehouse: Warehouse, network: str, site: str) -> Rows:
    return warehouse.records(
        """FROM labels WHERE coalesce(network = $network, true) AND coalesce(site = $site, true)
        ORDER BY start_time""",
        network=network,
        site=site,
    )


def site_states(warehouse: Warehouse, network: str) -> Rows:
    """Each of a network's sites: how grave its open work is, what is known and goes on, and its coverage."""
    return warehouse.records(
        f"""FROM (
            SELECT site, count(*) FILTER (watched) AS watched, count(*) FILTER (blind_spot) AS blind_spots,
                bool_and(reason IS NOT DISTINCT FROM 'retired') AS retired
            FROM coverage WHERE network = $network GROUP BY site
        ) LEFT JOIN (
            SELECT site, arg_max(severity, {RANK.format("severity")}) AS open_work
            FROM (SELECT unnest(sites) AS site, severity FROM needs_attention WHERE network = $network) GROUP BY site
        ) USING (site) LEFT JOIN (
            SELECT site, arg_max(severity, {RANK.format("severity")}) AS standing
            FROM incidents i WHERE network = $network AND {STANDING} GROUP BY site
        ) USING (site) LEFT JOIN (
            SELECT site, count(*) AS unmet_rules FROM compliance
            WHERE network = $network AND NOT met AND NOT complete GROUP BY site
        ) USING (site) ORDER BY site""",
        network=network,
    )


def all_sites(warehouse: Warehouse) -> list[tuple[str, str]]:
    return warehouse.rows("SELECT network, site FROM sites ORDER BY ALL")
