"""Great Expectations' results, and the figures that the export suite is run on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from clearwell.warehouse.connection import Warehouse

_LISTED = 50
_RECENT_DAYS = 14


@dataclass(frozen=True)
class Recent:
    """The results on the loads of the last `days`."""

    passed: int
    failed: int
    # The latest failures of the export suite and of analysts' suites, and how many of those there are.
    failures: list[dict[str, Any]]
    failure_count: int
    days: int = _RECENT_DAYS


def recent(warehouse: Warehouse) -> Recent:
    results = f"""FROM quality_results q JOIN files f USING (file_id) JOIN runs r ON r.run_id = f.run_id
        WHERE r.as_of > (SELECT arg_max(as_of, started_at) FROM runs) - INTERVAL {_RECENT_DAYS} DAY"""
    ((passed, failed, count),) = warehouse.rows(
        f"""SELECT count(*) FILTER (success), count(*) FILTER (NOT success),
        count(*) FILTER (NOT success AND q.message IS NOT NULL) {results}"""
    )
    failures = warehouse.records(
        f"""SELECT path AS file, coalesce(q.site, if(len(sites) = 1, sites[1], NULL)) AS site, suite, action, q.message
        {results} AND NOT success AND q.message IS NOT NULL
        ORDER BY r.started_at DESC, action, position DESC, suite, q.site, q.message LIMIT {_LISTED}"""
    )
    return Recent(passed, failed, failures, count)


def undecided(warehouse: Warehouse) -> dict[str, str]:
    """The loads that the export suite has still to judge, each with the run that stored it."""
    return dict(warehouse.rows("SELECT file_id, run_id FROM quality_results WHERE success IS NULL"))


def decide(warehouse: Warehouse, file_ids: list[str], results: list[dict[str, Any]]) -> None:
    """Stores the results of loads that were undecided."""
    with warehouse.transaction():
        warehouse.execute(
            "DELETE FROM quality_results WHERE success IS NULL AND file_id IN (FROM given)",
            given=pl.DataFrame({"file_id": file_ids}),
        )
        warehouse.append("quality_results", results)


def findings(warehouse: Warehouse, suite: str, check: str) -> list[tuple[str, str, int]]:
    """The file_id, subject and count of a check's results that found anything."""
    return warehouse.rows(
        """SELECT file_id, subject, unexpected FROM quality_results
        WHERE suite = $suite AND starts_with(subject, $check) AND unexpected > 0""",
        suite=suite,
        check=check,
    )


def run_clocks(warehouse: Warehouse) -> dict[str, int]:
    return dict(warehouse.rows("SELECT run_id, epoch(as_of)::BIGINT FROM runs"))


def summaries(
    warehouse: Warehouse, loads: pl.DataFrame, reasons: str, in_memory: bool
) -> list[tuple[Any, ...]]:
    """For each `whole` of the loads, given by file_id, and each of its signals: its id and unit, and its figures.

    Quarantined values count if their reason matches `reasons`. Unless the values fit `in_memory`, percentiles are
    found by counting, which can spill to disk.
    """
    levels = "quantile_disc(number, [0.1, 0.5, 0.9]) AS levels," * in_memory
    counted = """LEFT JOIN (
        SELECT whole, signal_id, [min(number) FILTER (10 * rank >= total), min(number) FILTER (2 * rank >= total),
            min(number) FILTER (10 * rank >= 9 * total)] AS levels
        FROM (
            SELECT whole, signal_id, number, sum(count(*)) OVER (PARTITION BY whole, signal_id ORDER BY number) AS rank
            FROM numbers WHERE number IS NOT NULL GROUP BY whole, signal_id, number
        ) JOIN (SELECT whole, signal_id, measured AS total FROM summed) USING (whole, signal_id) GROUP BY ALL
    ) USING (whole, signal_id)""" * (not in_memory)
    return warehouse.rows(
        f"""WITH numbers AS NOT MATERIALIZED (
            SELECT whole, signal_id, time, if(censored IS NULL, value, NULL) AS number, unit
            FROM (FROM internal.measurements UNION ALL BY NAME FROM revisions) JOIN given USING (file_id)
            UNION ALL
            SELECT whole, signal_id, time, try_cast(q.value AS DOUBLE), NULL
            FROM quarantine q JOIN given USING (file_id) JOIN files f USING (file_id)
            JOIN signals s ON (s.network, s.site, lower(s.signal)) = (q.network, q.site, lower(q.signal))
            WHERE regexp_matches(reason, $reasons) AND time IS NOT NULL
                AND (coalesce(len(kinds), 0) = 0 OR list_contains(kinds, kind))
        ), summed AS (
            SELECT whole, signal_id, max(unit) AS unit, count(*) AS size, min(time) AS first, max(time) AS last,
                count(number) AS measured, {levels}
                arg_min(number, time, 5) FILTER (number IS NOT NULL) AS head,
                arg_max(number, time, 5) FILTER (number IS NOT NULL) AS tail,
                bool_and(abs(number - round(number, 2)) < 1e-9) AS coarse
            FROM numbers GROUP BY whole, signal_id
        )
        SELECT whole, signal_id, m.unit, size, epoch(first)::BIGINT, epoch(last)::BIGINT, measured, levels[1],
            levels[2], levels[3], list_median(head), list_median(tail), coarse
        FROM summed m JOIN signals USING (signal_id) {counted} ORDER BY whole, site, signal""",
        given=loads,
        reasons=reasons,
    )


def described_signals(warehouse: Warehouse) -> dict[int, list[Any]]:
    """Each signal's network, kind, site, name, parameter and unit; and its interval, regularity and first time."""
    rows = warehouse.rows(
        """SELECT signal_id, network, kind, site, signal, parameter, unit, interval_seconds, regular,
        epoch(first_time)::BIGINT FROM signals ORDER BY signal_id"""
    )
    return {signal_id: described for signal_id, *described in rows}


def quarantined_for(
    warehouse: Warehouse, file_ids: list[str], reason: str, rows: int
) -> Iterator[pl.DataFrame]:
    """The loads' quarantined values whose reason starts so, in pieces of at most so many rows."""
    own = "FROM quarantine WHERE starts_with(reason, $reason) AND file_id IN (FROM given)"
    given = {"given": pl.DataFrame({"file_id": file_ids}, {"file_id": pl.String}), "reason": reason}
    for (start,) in warehouse.rows(f"SELECT DISTINCT rowid // {rows} * {rows} {own} ORDER BY ALL", **given):
        yield warehouse.frame(
            f"SELECT file_id, part, line, value AS text, reason {own} AND rowid BETWEEN {start} AND {start + rows - 1}",
            **given,
        )


def known_signals(warehouse: Warehouse) -> list[tuple[str, str, str]]:
    """The network, site and name of every signal that has a value, stored or quarantined."""
    return warehouse.rows(
        """SELECT network, site, signal FROM signals
        UNION SELECT network, site, signal FROM quarantine WHERE site IS NOT NULL AND signal IS NOT NULL"""
    )
