"""Fetches the quarantined values that somebody should hear of."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from clearwell.warehouse.connection import Warehouse


def refusals_of(warehouse: Warehouse, path: str) -> pl.DataFrame:
    return warehouse.frame(
        "SELECT DISTINCT site, signal, time, value AS text FROM quarantine WHERE file = $path", path=path
    )


def refused_results(
    warehouse: Warehouse, parameters: Sequence[str], anywhere: Sequence[str]
) -> list[dict[str, Any]]:
    """Quarantined values of these parameters, for which no later load has brought a result. The latest is last.

    In a load that has sensors' readings, only the parameters in `anywhere` count.
    """
    return warehouse.records(
        """WITH refused AS (
            SELECT q.*, position, kinds, run_id, epoch(time)::BIGINT AS seconds, epoch(as_of)::BIGINT AS as_of
            FROM quarantine q JOIN files USING (file_id) JOIN runs USING (run_id) WHERE parameter IN $parameters
                AND (parameter IN $anywhere OR NOT coalesce(list_contains(kinds, 'sensor'), false))
        ), stored AS (
            SELECT r.network, site, parameter, time, position FROM lab_results r JOIN files USING (file_id)
        )
        SELECT * EXCLUDE (time) FROM refused q WHERE NOT EXISTS (
            FROM stored s WHERE (s.network, s.site, s.parameter, s.time) = (q.network, q.site, q.parameter, q.time)
                AND s.position > q.position)
        ORDER BY position, line""",
        parameters=list(parameters),
        anywhere=list(anywhere),
    )


def has_refused(warehouse: Warehouse, parameters: Sequence[str]) -> bool:
    return bool(
        warehouse.rows("SELECT 1 FROM quarantine WHERE parameter IN $ids LIMIT 1", ids=list(parameters))
    )


def clashes(warehouse: Warehouse, reason: str) -> list[dict[str, Any]]:
    """The readings whose reason starts so, summed up for each site and day of loading."""
    return warehouse.records(
        """SELECT network, site, arg_min(file_id, start) AS file_id, arg_min(file, start) AS file,
            arg_min(reason, start) AS reason, list(signal ORDER BY signal) AS signals,
            sum(count)::BIGINT AS count, epoch(min(first))::BIGINT AS first, epoch(max(last))::BIGINT AS last,
            list(printf('%s %g to %g', signal, lowest, highest)) AS ranges
        FROM (
            SELECT network, site, day, signal, min(start) AS start, arg_min(file_id, start) AS file_id,
                arg_min(file, start) AS file, arg_min(reason, start) AS reason, count(*) AS count, min(time) AS first,
                max(time) AS last, min(value::DOUBLE) AS lowest, max(value::DOUBLE) AS highest
            FROM (
                SELECT q.*, day, (position::BIGINT << 32) + line AS start
                FROM (FROM quarantine WHERE starts_with(reason, $reason)) q JOIN files USING (file_id)
                LEFT JOIN (SELECT run_id, as_of::DATE AS day FROM runs) USING (run_id)
            ) GROUP BY network, site, day, signal
        ) GROUP BY network, site, day ORDER BY min(start) >> 32, site""",
        reason=reason,
    )
