"""The record of what was loaded, and taking a load back."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.measurements import ranges_of
from clearwell.warehouse.signals import refresh_spans


@dataclass
class Load:
    """A row of `files`."""

    file_id: str
    network: str
    path: str
    sha256: str
    bytes: int
    # Of the settings that it was read with. Its column is named `reading`.
    options_digest: str
    status: str = "loaded"
    message: str = ""
    value_count: int = 0
    stored: int = 0
    duplicates: int = 0
    empty: int = 0
    quarantined: int = 0
    revised: int = 0
    sites: list[str] = field(default_factory=list)
    continues: str | None = None
    next_line: int | None = None
    last_time: datetime | None = None


def all_loads(warehouse: Warehouse) -> list[Load]:
    """Every load, oldest first."""
    return [
        Load(**row)
        for row in warehouse.records(
            "SELECT * EXCLUDE (loaded_at, run_id, reading), reading AS options_digest FROM files ORDER BY loaded_at"
        )
    ]


def record_load(warehouse: Warehouse, load: Load, run_id: str) -> None:
    warehouse.execute("DELETE FROM files WHERE status = 'refused' AND path = $path", path=load.path)
    row = asdict(load) | {"loaded_at": datetime.now(UTC), "run_id": run_id}
    row["reading"] = row.pop("options_digest")
    warehouse.append("files", [row])


def record_quality(
    warehouse: Warehouse, load: Load, run_id: str, refused: pl.DataFrame, results: list[dict[str, Any]]
) -> None:
    place = {"file_id": pl.lit(load.file_id), "file": pl.lit(load.path), "network": pl.lit(load.network)}
    warehouse.append("quarantine", refused.rename({"text": "value"}).with_columns(**place))
    warehouse.append(
        "quality_results", [result | {"run_id": run_id, "file_id": load.file_id} for result in results]
    )


def record_blank_signals(warehouse: Warehouse, load: Load, blank: list[tuple[str, str, str]]) -> None:
    names = ("file_id", "network", "site", "signal", "parameter")
    rows = [dict(zip(names, (load.file_id, load.network, *signal), strict=True)) for signal in blank]
    warehouse.append("internal.blank_signals", rows)


def forget_refusals(warehouse: Warehouse, still_refused: list[str]) -> None:
    """Removes the rows of refused files that have since been mended or removed."""
    warehouse.execute(
        "DELETE FROM files WHERE status = 'refused' AND path NOT IN $paths::VARCHAR[]", paths=still_refused
    )


def known_checksums(warehouse: Warehouse) -> dict[tuple[str, str], str]:
    return {(path, stamp): sha256 for path, stamp, sha256 in warehouse.rows("FROM internal.checksums")}


def keep_checksums(warehouse: Warehouse, checksums: list[dict[str, str]]) -> None:
    warehouse.execute("DELETE FROM internal.checksums")
    warehouse.append("internal.checksums", checksums)


def withdraw(warehouse: Warehouse, file_ids: list[str]) -> None:
    """Takes back loads that are about to be made again. What they had replaced comes back."""
    if not file_ids:
        return
    changed = ranges_of(
        warehouse.frame(
            """SELECT signal_id, unnest([min(time), max(time)]) AS time FROM internal.measurements
            WHERE file_id IN $ids GROUP BY signal_id""",
            ids=file_ids,
        )
    )
    for table in (
        "internal.measurements",
        "revisions",
        "quarantine",
        "quality_results",
        "internal.blank_signals",
        "files",
    ):
        warehouse.execute(f"DELETE FROM {table} WHERE file_id IN $ids", ids=file_ids)
    returning = """replaced_by IN $ids AND NOT EXISTS (FROM internal.measurements m
        WHERE m.signal_id = r.signal_id AND m.time = r.time AND m.sample IS NOT DISTINCT FROM r.sample)"""
    restored = warehouse.frame(
        f"SELECT * EXCLUDE (replaced_by), 2::TINYINT AS flag, rowid AS row FROM revisions r WHERE {returning}",
        ids=file_ids,
    )
    warehouse.execute("DELETE FROM revisions WHERE rowid IN (SELECT row FROM restored)", restored=restored)
    warehouse.append("internal.measurements", restored.drop("row"))
    refresh_spans(warehouse, changed)
    warehouse.execute(
        "UPDATE signals SET flagged_with = NULL WHERE signal_id IN (SELECT signal_id FROM changed)",
        changed=changed,
    )
    warehouse.execute(
        """DELETE FROM signals WHERE signal_id IN (SELECT signal_id FROM changed)
        AND signal_id NOT IN (SELECT signal_id FROM internal.measurements UNION SELECT signal_id FROM revisions)""",
        changed=changed,
    )


def replace_labels(warehouse: Warehouse, labels: list[dict[str, Any]], unreadable: list[str]) -> None:
    """Stores these labels in place of the old. Those of a file that can't be read tonight stay."""
    warehouse.execute("DELETE FROM labels WHERE file NOT IN $files::VARCHAR[]", files=unreadable)
    warehouse.append("labels", labels)


def all_labels(warehouse: Warehouse) -> list[tuple[str | None, str | None, int, int, str, int | None]]:
    """Network, site, start, end, kind, and for an operator's label the time that it counts from."""
    return warehouse.rows(
        """SELECT network, site, epoch(start_time)::BIGINT, epoch(end_time)::BIGINT, label, known FROM (
            SELECT network, site, start_time, end_time, label, NULL::BIGINT AS known, NULL AS acted_at FROM labels
            UNION ALL
            SELECT network, site, start_time, end_time,
                if(x.label = 'real' AND detector IN ('ammonia_fault', 'sensor_health'), 'sensor_fault', x.label),
                epoch(effective_from)::BIGINT, acted_at
            FROM alarm_actions x JOIN alarms USING (alarm_id) WHERE action = 'label' AND carried_from IS NULL
                AND track_id NOT IN (SELECT track_id FROM tracks WHERE signal IN ('(muted)', '(refused)'))
        ) ORDER BY acted_at NULLS FIRST, start_time, end_time, label"""
    )


def refusals_of(warehouse: Warehouse, path: str) -> pl.DataFrame:
    return warehouse.frame(
        "SELECT DISTINCT site, signal, time, value AS text FROM quarantine WHERE file = $path", path=path
    )


def record_refusal(warehouse: Warehouse, load: Load, run_id: str) -> None:
    """Records that a file was refused. One that is refused night after night keeps its one row."""
    same = (
        "SELECT 1 FROM files WHERE status = 'refused' AND (file_id, path, message) = ($id, $path, $message)"
    )
    if not warehouse.rows(same, id=load.file_id, path=load.path, message=load.message):
        record_load(warehouse, load, run_id)


def held_from(warehouse: Warehouse, file_ids: list[str], earliest: datetime) -> list[str]:
    """Those of the loads that have no value from well before this time. A change of zone moves times by hours."""
    older = warehouse.rows(
        "SELECT DISTINCT file_id FROM internal.measurements WHERE file_id IN $ids "
        "AND time < $earliest - INTERVAL 1 DAY",
        ids=file_ids,
        earliest=earliest,
    )
    return [file_id for file_id in file_ids if (file_id,) not in older]


def refused_results(warehouse: Warehouse, parameters: Sequence[str]) -> list[dict[str, Any]]:
    """Quarantined values of these parameters, for which no later load has brought a result. The latest is last."""
    return warehouse.records(
        """WITH refused AS (
            SELECT q.*, loaded_at, run_id, epoch(time)::BIGINT AS seconds, epoch(as_of)::BIGINT AS as_of
            FROM quarantine q JOIN files USING (file_id) JOIN runs USING (run_id) WHERE parameter IN $parameters
        ), stored AS (
            SELECT r.network, site, parameter, time, loaded_at FROM lab_results r JOIN files USING (file_id)
        )
        SELECT * EXCLUDE (time) FROM refused q WHERE NOT EXISTS (
            FROM stored s WHERE (s.network, s.site, s.parameter, s.time) = (q.network, q.site, q.parameter, q.time)
                AND s.loaded_at > q.loaded_at)
        ORDER BY loaded_at, line""",
        parameters=list(parameters),
    )


def has_refused(warehouse: Warehouse, parameters: Sequence[str]) -> bool:
    return bool(
        warehouse.rows("SELECT 1 FROM quarantine WHERE parameter IN $ids LIMIT 1", ids=list(parameters))
    )
