"""Compares sites' values before and after loads are stored again. A value is known by its load and its line."""

import polars as pl

from clearwell.support.durations import DAY
from clearwell.warehouse.compliance import COMPLIANCE
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among
from clearwell.water.parameters import CHEMISTRY
from clearwell.water.series import LAB_CHANNEL

# The first reader that knew the analytes.
_ANALYTES_READER = 2
_JOINED_AT_ONCE = 2_000_000

_SIGNALS = """
    SELECT signal_id, site, signal, parameter, if(kind = 'lab', coalesce(parameter, signal), signal) AS name, kind
    FROM signals WHERE network = $network AND site IN $sites::VARCHAR[]
"""
# There may be a hundred million values, so each has a number for its load, which is smaller than its id.
_VALUES = f"""
    SELECT hash(file_id) AS load, line, time, value, censored, unit, sample, s.*
    FROM internal.measurements JOIN ({_SIGNALS}) s USING (signal_id)
"""
_REFUSED = """
    SELECT hash(file_id) AS load, line, site, signal, parameter, time, parameter AS name, 'refused' AS kind
    FROM quarantine WHERE network = $network AND site IN $sites::VARCHAR[] AND time IS NOT NULL
"""
_DAYS = f"""
    SELECT signal_id, floor(epoch(time) / {DAY})::BIGINT AS day,
        sum(hash(hash(time, value, censored, unit, sample, parameter))::HUGEINT) AS digest
    FROM ({_VALUES}) GROUP BY ALL
"""
_REMEMBERED = {
    "earlier_values": f"SELECT load, line, signal_id, time, value, ascii(censored)::TINYINT AS sign FROM ({_VALUES})",
    "earlier_signals": _SIGNALS,
    "earlier_refused": _REFUSED,
    "earlier_days": _DAYS,
}
_EARLIER = """(
    SELECT * EXCLUDE (sign), chr(sign) AS censored FROM earlier_values JOIN earlier_signals USING (signal_id)
    UNION ALL BY NAME FROM earlier_refused
)"""


def remember_values(warehouse: Warehouse, network: str, sites: list[str]) -> None:
    for name, query in _REMEMBERED.items():
        warehouse.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {query}", network=network, sites=sites)
    warehouse.execute(
        f"""CREATE OR REPLACE TEMP TABLE before_analytes AS
        SELECT file_id, read_with FROM files WHERE network = $network AND coalesce(reader, 0) < {_ANALYTES_READER}""",
        network=network,
    )


def forget_values(warehouse: Warehouse) -> None:
    warehouse.execute("; ".join(f"DROP TABLE {name}" for name in (*_REMEMBERED, "before_analytes")))


def changed_days(warehouse: Warehouse, network: str, sites: list[str]) -> pl.DataFrame:
    """For each signal whose values differ in any way: its signal_id, and the since and until of those days."""
    return warehouse.frame(
        f"""SELECT signal_id, min(day) * {DAY} AS since, (max(day) + 1) * {DAY} - 1 AS until FROM (
            SELECT signal_id, day FROM ({_DAYS} UNION ALL SELECT signal_id, day, -digest FROM earlier_days)
            GROUP BY ALL HAVING sum(digest) != 0
        ) GROUP BY signal_id""",
        network=network,
        sites=sites,
    )


def new_values(warehouse: Warehouse, network: str, sites: list[str], changed: pl.DataFrame) -> pl.DataFrame:
    """The signal_id, since and until of the values that weren't there before, at any time or under any name.

    Chemistry that only an upgrade has given a parameter or a unit is not new. What a change of settings gives is.
    `changed` is from `changed_days`.
    """
    warehouse.execute(
        f"""CREATE OR REPLACE TEMP TABLE unmatched AS SELECT load, line, signal_id, time, value, censored, parameter
        FROM ({_VALUES}) LIMIT 0""",
        network=network,
        sites=sites,
    )
    # A few million values at a time, since one join of them all would be slow on disk.
    ((count, last),) = warehouse.rows(
        f"""SELECT count(*), coalesce(max(line), 0) FROM internal.measurements
        WHERE {among("signal_id", changed["signal_id"].to_list())}"""
    )
    step = last * _JOINED_AT_ONCE // max(count, 1) + 1
    for start in range(0, last + 1, step) if count else ():
        lines = f"coalesce(line, 0) BETWEEN {start} AND {start + step - 1}"
        warehouse.execute(
            f"""INSERT INTO unmatched SELECT load, line, signal_id, time, value, censored, parameter
            FROM (FROM ({_VALUES}) JOIN changed USING (signal_id) WHERE {lines}
                AND epoch(time) >= since AND epoch(time) < until + 1) n
            ANTI JOIN (FROM {_EARLIER} WHERE {lines}) e ON (e.load, e.line) = (n.load, n.line) AND {_same("e")}
            ANTI JOIN (
                SELECT DISTINCT load, line FROM {_EARLIER} WHERE kind != 'refused' AND {lines} AND load IN (
                    SELECT hash(file_id) FROM before_analytes SEMI JOIN files USING (file_id, read_with))
            ) u ON (u.load, u.line) = (if(n.parameter IN $chemistry, n.load, 0), n.line)""",
            network=network,
            sites=sites,
            chemistry=list(CHEMISTRY),
            changed=changed,
        )
    found = warehouse.frame(
        f"""SELECT signal_id, floor(epoch(min(time)))::BIGINT AS since, floor(epoch(max(time)))::BIGINT AS until
        FROM unmatched n ANTI JOIN {_EARLIER} f ON (f.signal_id, f.time) = (n.signal_id, n.time) AND {_same("f")}
        GROUP BY signal_id"""
    )
    warehouse.execute("DROP TABLE unmatched")
    return found


def _same(table: str) -> str:
    return " AND ".join(
        f"{table}.{name} IS NOT DISTINCT FROM n.{name}" for name in ("parameter", "value", "censored")
    )


def moved_alarms(
    warehouse: Warehouse, network: str, sites: list[str], lab_detectors: list[str]
) -> pl.DataFrame:
    """The alarms whose first value now has another time, site or signal, as `moves.move_alarms` takes them."""
    return warehouse.frame(
        f"""WITH known AS (
            SELECT alarm_id, a.site, raised_at, unnest(signals) AS name, CASE
                WHEN t.signal = '(refused)' THEN 'refused'
                WHEN a.detector = 'limits' THEN if(ends_with(t.signal, $ending), 'lab', 'sensor')
                WHEN a.detector IN $lab_detectors OR t.signal = '(overdue)' THEN 'lab' ELSE 'sensor' END AS kind
            FROM alarms a JOIN tracks t USING (track_id) WHERE a.network = $network AND a.site IN $sites::VARCHAR[]
                AND t.signal != $compliance AND a.detector != 'cross_check'
        ), alarmed AS NOT MATERIALIZED (
            FROM {_EARLIER} SEMI JOIN known USING (site, name, kind)
        ), worst AS (
            FROM alarmed WHERE kind != 'lab' UNION ALL (
                SELECT DISTINCT ON (site, name, time) * FROM alarmed WHERE kind = 'lab'
                ORDER BY censored IS NOT DISTINCT FROM '<', value DESC NULLS FIRST)
        ), anchors AS (
            SELECT DISTINCT ON (alarm_id) alarm_id, e.* FROM known k ASOF JOIN worst e
                ON (k.site, k.name, k.kind) = (e.site, e.name, e.kind) AND k.raised_at + INTERVAL 1 SECOND > e.time
            ORDER BY alarm_id, e.time DESC, e.name
        )
        FROM (
            SELECT DISTINCT ON (alarm_id) alarm_id, n.site, e.name AS old_signal, n.name AS new_signal,
                round(epoch(n.time) - epoch(e.time))::BIGINT AS shift, e.site AS old_site
            FROM anchors e JOIN ({_VALUES} UNION ALL BY NAME {_REFUSED}) n USING (load, line, kind)
            WHERE n.parameter IS NOT DISTINCT FROM e.parameter AND (n.name = e.name OR n.value = e.value)
            ORDER BY alarm_id, n.value IS DISTINCT FROM e.value, n.name != e.name, n.site != e.site, abs(shift)
        ) SELECT * EXCLUDE (old_site) WHERE (site, new_signal, shift) != (old_site, old_signal, 0)""",
        network=network,
        sites=sites,
        lab_detectors=lab_detectors,
        ending=LAB_CHANNEL,
        compliance=COMPLIANCE,
    )
