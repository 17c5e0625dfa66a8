"""Fetches the facts that coverage is judged from, and stores it."""

from typing import Any

from clearwell.support.durations import DAY, HOUR
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among


def latest_times(warehouse: Warehouse, as_of: int) -> dict[int, int]:
    """Each signal's latest value's time. A value that is misdated into the future doesn't make it fresh."""
    query = """SELECT signal_id, epoch(coalesce(max(time) FILTER (time <= to_timestamp($until)), max(time)))::BIGINT
        FROM internal.measurements WHERE {} GROUP BY signal_id"""
    # Most signals have a value in the last day, which saves reading their histories.
    lately = "time BETWEEN to_timestamp($since) AND to_timestamp($until)"
    found = dict(warehouse.rows(query.format(lately), since=as_of - DAY, until=as_of + DAY))
    others = [key for (key,) in warehouse.rows("SELECT signal_id FROM signals") if key not in found]
    return found | dict(warehouse.rows(query.format(among("signal_id", others)), until=as_of + DAY))


def track_states(warehouse: Warehouse) -> dict[int, tuple[bool, int | None, str | None]]:
    """By track: whether it has a model in service, its latest scored step, and why its scoring failed."""
    rows = warehouse.rows(
        """SELECT track_id, track_id IN (SELECT track_id FROM models WHERE status = 'active'),
        epoch(scored_through)::BIGINT, fault FROM tracks"""
    )
    return {row[0]: row[1:] for row in rows}


def arrives_apart(warehouse: Warehouse, signal_id: int, site_signal_ids: list[int]) -> bool:
    """Whether all of the site's data since this signal's last value is of old signals that come in other files."""
    ((others,),) = warehouse.rows(
        f"""WITH own AS (
            SELECT max(time) AS last, arg_max(file_id, time) AS file FROM internal.measurements WHERE signal_id = $id
        ), by_signal AS (
            SELECT signal_id, min(time) AS first, max(time) AS latest, bool_or(file_id = file) AS came_with_it
            FROM internal.measurements, own WHERE {among("signal_id", site_signal_ids)} GROUP BY signal_id
        )
        SELECT count(*) FROM by_signal, own
        WHERE epoch(latest) > epoch(last) + {HOUR} AND (came_with_it OR first > last)""",
        id=signal_id,
    )
    return not others


def lab_gaps(warehouse: Warehouse, shortest: int, as_of: int) -> dict[str, list[tuple[int, float]]]:
    """Each network's periods with no lab result, in order. One that goes on has no end."""
    gaps: dict[str, list[tuple[int, float]]] = {}
    for network, start, end in warehouse.rows(
        """SELECT network, last, lead(last) OVER (PARTITION BY network ORDER BY last) AS next FROM internal.spans
        WHERE kind = 'lab' AND first <= $as_of QUALIFY coalesce(next, $as_of) - last >= $shortest ORDER BY last""",
        as_of=as_of,
        shortest=shortest,
    ):
        gaps.setdefault(network, []).append((start, end or float("inf")))
    return gaps


def replace_coverage(warehouse: Warehouse, rows: list[dict[str, Any]]) -> None:
    warehouse.execute("DELETE FROM coverage")
    warehouse.append("coverage", rows)


def is_known(warehouse: Warehouse) -> bool:
    return bool(warehouse.rows("SELECT 1 FROM coverage LIMIT 1"))


def never_read(warehouse: Warehouse) -> list[tuple[str, str, str, str]]:
    """The network, site, name and parameter of each sensor that files name, and have never had a value for."""
    return warehouse.rows(
        """SELECT network, site, min(signal), parameter FROM internal.blank_signals b WHERE NOT EXISTS (
            FROM signals s WHERE (s.network, s.site, s.kind) = (b.network, b.site, 'sensor')
                AND b.parameter IN (s.parameter, s.form))
        GROUP BY network, site, parameter ORDER BY ALL"""
    )


def covered_signals(warehouse: Warehouse) -> set[tuple[str, str, str]]:
    return set(warehouse.rows("SELECT network, site, signal FROM coverage"))
