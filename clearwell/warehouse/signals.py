"""The register of sites and signals, and the spans that sum up their data."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearwell.support.durations import DAY, HOUR
from clearwell.warehouse.connection import Warehouse
from clearwell.water.series import Cadence, Kind, Times

SiteKey = tuple[str, str, Kind]


@dataclass(frozen=True)
class StoredSignal:
    signal_id: int
    name: str
    parameter: str | None
    unit: str
    cadence: Cadence | None
    flags_digest: str | None
    form: str | None = None


@dataclass(frozen=True)
class Spans:
    """A site's spans, with a digest of the data before any UTC midnight."""

    # The first and last time of each.
    bounds: Times
    running_digest: np.ndarray

    def digest_before(self, time: float = np.inf) -> int:
        return int(self.running_digest[self.bounds[:, 0].searchsorted(time)])

    @property
    def last(self) -> int:
        return int(self.bounds[-1, 1])


def register_signals(warehouse: Warehouse, network: str, signals: pl.DataFrame) -> pl.DataFrame:
    """Adds `signal_id` to distinct rows of site, kind, signal, parameter and unit. Letter case is ignored.

    A known signal takes the parameter that it is given, if it is given one.
    """
    same = (
        "s.network = $network AND s.site = g.site AND s.kind = g.kind AND lower(s.signal) = lower(g.signal)"
    )
    merged = """(
        SELECT site, kind, min(signal) AS signal, max(parameter) AS parameter, max(unit) AS unit
        FROM given GROUP BY site, kind, lower(signal)
    ) g"""
    warehouse.execute(
        f"""MERGE INTO signals s USING (
            SELECT *, (SELECT coalesce(max(signal_id), 0) FROM signals)
                + row_number() OVER (PARTITION BY known ORDER BY site, kind, signal) AS new_id
            FROM (SELECT *, EXISTS (FROM signals s WHERE {same}) AS known FROM {merged})
        ) g ON {same}
        WHEN MATCHED AND g.parameter IS NOT NULL AND g.parameter IS DISTINCT FROM coalesce(s.form, s.parameter)
            THEN UPDATE SET parameter = g.parameter, form = NULL, unit = g.unit
        WHEN MATCHED AND s.unit = '' AND g.unit != '' THEN UPDATE SET unit = g.unit
        WHEN NOT MATCHED THEN INSERT (signal_id, network, site, kind, signal, parameter, unit)
            VALUES (new_id, $network, g.site, g.kind, g.signal, g.parameter, g.unit)""",
        network=network,
        given=signals,
    )
    return warehouse.frame(
        f"""SELECT DISTINCT g.site, g.kind, g.signal, s.signal_id, s.signal AS name, s.parameter, s.unit
        FROM given g JOIN signals s ON {same}""",
        network=network,
        given=signals,
    )


def parameters_of(warehouse: Warehouse, network: str) -> pl.DataFrame:
    """A network's signals, with their `name` in lower case, their `parameter` as read, and the one that is `shown`."""
    return warehouse.frame(
        """SELECT site, kind, lower(signal) AS name, signal AS written, signal_id,
        coalesce(form, parameter) AS parameter, parameter AS shown, unit FROM signals WHERE network = $network""",
        network=network,
    )


def show_as(warehouse: Warehouse, given: pl.DataFrame) -> None:
    """Sets parameters from rows of signal_id and parameter, and keeps in `form` what they were read as."""
    warehouse.execute(
        """UPDATE signals s SET parameter = g.parameter, form = nullif(coalesce(s.form, s.parameter), g.parameter)
        FROM given g WHERE s.signal_id = g.signal_id""",
        given=given.select("signal_id", "parameter"),
    )


def all_signals(warehouse: Warehouse) -> dict[SiteKey, list[StoredSignal]]:
    by_site: dict[SiteKey, list[StoredSignal]] = {}
    for (
        network,
        site,
        kind,
        *described,
        first,
        interval,
        phase,
        regular,
        flags_digest,
        form,
    ) in warehouse.rows(
        """SELECT network, site, kind, signal_id, signal, parameter, unit, epoch(first_time)::BIGINT,
        interval_seconds, phase_seconds, regular, flagged_with, form FROM signals
        ORDER BY network, site, kind, signal"""
    ):
        signal_id, name, parameter, unit = described
        cadence = Cadence(first, interval, phase, regular) if interval else None
        signal = StoredSignal(signal_id, name, parameter, unit, cadence, flags_digest, form)
        by_site.setdefault((network, site, kind), []).append(signal)
    return by_site


def early_times(warehouse: Warehouse, changed: pl.DataFrame, count: int) -> list[tuple[int, list[int]]]:
    """The first readings' times, for those of the `changed` sensors whose first readings may be among the changes."""
    unsettled = warehouse.rows(
        """SELECT signal_id FROM changed JOIN signals USING (signal_id) WHERE kind = 'sensor' AND (
            interval_from IS NULL OR flagged_with IS NULL OR since <= epoch(interval_from))""",
        changed=changed,
    )
    if not unsettled:
        return []
    return warehouse.rows(
        f"""SELECT signal_id, min(floor(epoch(time))::BIGINT, $count) FROM internal.measurements
        WHERE {among("signal_id", [signal_id for (signal_id,) in unsettled])} GROUP BY signal_id""",
        count=count,
    )


def set_cadences(warehouse: Warehouse, cadences: list[tuple[int, Cadence, int | None, str]]) -> None:
    """Stores, by signal id, a cadence, the time that settled it, and a digest of the flag settings."""
    if cadences:
        rows = [(key, c.first, c.interval, c.phase, c.regular, *rest) for key, c, *rest in cadences]
        warehouse.execute(
            """UPDATE signals SET first_time = to_timestamp(first), interval_seconds = step, phase_seconds = phase,
            regular = g.regular, interval_from = to_timestamp(settled::BIGINT), flagged_with = flagged
            FROM given g WHERE signal_id = id""",
            given=pl.DataFrame(
                rows,
                ["id", "first", "step", "phase", "regular", "settled", "flagged"],
                orient="row",
                infer_schema_length=None,
            ),
        )


def among(column: str, ids: list[int]) -> str:
    """A filter that DuckDB can skip row groups with."""
    if not ids:
        return "false"
    return (
        f"{column} BETWEEN {min(ids)} AND {max(ids)} AND {column} IN ({', '.join(str(int(i)) for i in ids)})"
    )


def refresh_spans(warehouse: Warehouse, changed: pl.DataFrame) -> None:
    """Sums up again the days that `changed` (signal_id, since and until, in seconds) touches."""
    touched = warehouse.frame(
        f"""SELECT network, site, kind, floor(min(since) / {DAY})::BIGINT * {DAY} AS since,
        (floor(max(until) / {DAY})::BIGINT + 1) * {DAY} AS until FROM changed JOIN signals USING (signal_id)
            GROUP BY ALL""",
        changed=changed,
    )
    if not len(touched):
        return
    ids = warehouse.rows(
        "SELECT signal_id FROM signals SEMI JOIN touched USING (network, site, kind)", touched=touched
    )
    warehouse.execute(
        """DELETE FROM internal.spans s USING touched t WHERE (s.network, s.site, s.kind) = (t.network, t.site, t.kind)
        AND first >= since AND first < until""",
        touched=touched,
    )
    warehouse.execute(
        f"""INSERT INTO internal.spans
        WITH places AS (SELECT *, row_number() OVER () AS place FROM touched),
        -- No gap within an hour is long enough to break a span.
        hours AS (
            SELECT place, floor(epoch(min(time)))::BIGINT AS first, floor(epoch(max(time)))::BIGINT AS last,
                -- Twice, or a change to the last column of an even number of rows would cancel out.
                bit_xor(hash(hash(signal_id, time, value, censored, m.unit, sample, parameter))) AS digest
            FROM internal.measurements m JOIN signals USING (signal_id) JOIN places USING (network, site, kind)
            WHERE {among("signal_id", [signal_id for (signal_id,) in ids])}
                AND time >= to_timestamp($since) AND time < to_timestamp($until)
                AND epoch(time) >= since AND epoch(time) < until
            GROUP BY place, floor(epoch(time) / {HOUR})
        ), breaks AS (
            SELECT *, floor(first / {DAY}) AS day,
                first - lag(last, 1, first) OVER (PARTITION BY place ORDER BY first) > {HOUR} AS broken
            FROM hours
        ), numbered AS (SELECT *, sum(broken::INT) OVER (PARTITION BY place ORDER BY first) AS span FROM breaks)
        SELECT network, site, kind, min(first), max(last), bit_xor(digest)
        FROM numbered JOIN places USING (place) GROUP BY network, site, kind, day, span""",
        touched=touched,
        since=touched["since"].min(),
        until=touched["until"].max(),
    )
    warehouse.append("internal.stale_kpis", touched.filter(kind="sensor").select("network", "site", "since"))


def all_spans(warehouse: Warehouse) -> dict[SiteKey, Spans]:
    spans = warehouse.frame("FROM internal.spans ORDER BY first")
    return {
        key: Spans(
            part.select("first", "last").to_numpy(),
            np.bitwise_xor.accumulate(np.append(np.uint64(0), part["digest"].to_numpy())),
        )
        for key, part in spans.partition_by("network", "site", "kind", as_dict=True).items()
    }


def set_timezones(warehouse: Warehouse, zones: list[tuple[str, str, str]]) -> None:
    """Makes `sites` these rows of network, site and zone. A site whose zone changes gets new KPIs."""
    given = pl.DataFrame(zones, dict.fromkeys(["network", "site", "timezone"], pl.String), orient="row")
    warehouse.execute(
        "INSERT INTO internal.stale_kpis SELECT network, site, NULL FROM (FROM given EXCEPT FROM sites)",
        given=given,
    )
    warehouse.execute("DELETE FROM sites")
    warehouse.append("sites", given)
