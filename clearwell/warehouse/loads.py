"""The record of what was loaded."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

import polars as pl

from clearwell.warehouse import bulk
from clearwell.warehouse.connection import Warehouse

DATABASE = "database:"


@dataclass
class Load:
    """A row of `files`."""

    file_id: str
    network: str
    path: str
    sha256: str
    bytes: int
    # Of all its network's settings for it, and a database's query. Its column is named `reading`.
    options_digest: str
    loaded_at: datetime
    run_id: str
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
    position: int | None = None
    kinds: list[str] | None = None
    copy_bytes: int | None = None
    reader: int | None = None
    read_with: str | None = None
    fault: str | None = None

    @property
    def database(self) -> str | None:
        """The name of the database that it came from, if it is a query's result."""
        return self.path.removeprefix(DATABASE) if self.path.startswith(DATABASE) else None

    @property
    def place(self) -> str:
        """Where it came from, as messages name that."""
        return f"database {self.database}" if self.database else f"inbox/{self.path}"

    def earlier_parts(self, by_id: Mapping[str, "Load"]) -> list["Load"]:
        """The loads that it continues, the latest first."""
        parts = [self]
        while earlier := by_id.get(parts[-1].continues or ""):
            parts.append(earlier)
        return parts[1:]


def all_loads(warehouse: Warehouse, network: str | None = None) -> list[Load]:
    """Every load that wasn't refused, or those of one network, in order."""
    rows = warehouse.records(
        """SELECT * EXCLUDE (reading), reading AS options_digest FROM files WHERE status != 'refused'
        AND coalesce(network = $network::VARCHAR, true) ORDER BY position""",
        network=network,
    )
    return [Load(**row) for row in rows]


def next_position(warehouse: Warehouse) -> int:
    return warehouse.rows("SELECT coalesce(max(position), 0) + 1 FROM files")[0][0]


def record_load(warehouse: Warehouse, *loads: Load) -> None:
    """Stores each load's row, in place of any that it had."""
    warehouse.execute(
        "DELETE FROM files WHERE file_id IN $ids OR status = 'refused' AND path IN $paths",
        ids=[load.file_id for load in loads],
        paths=[load.path for load in loads],
    )
    rows = [asdict(load) for load in loads]
    warehouse.append(
        "files", pl.DataFrame(rows, infer_schema_length=None).rename({"options_digest": "reading"})
    )


def update_loads(warehouse: Warehouse, loads: list[Load], *names: str) -> None:
    """Stores these fields of the loads."""
    if loads:
        rows = [{name: getattr(load, name) for name in ("file_id", *names)} for load in loads]
        warehouse.execute(
            f"UPDATE files f SET {', '.join(f'{name} = g.{name}' for name in names)} FROM given g "
            "WHERE f.file_id = g.file_id",
            given=pl.DataFrame(rows, infer_schema_length=None),
        )


def forget_loads(warehouse: Warehouse, file_ids: list[str]) -> None:
    """Removes the rows of loads whose values have been taken back for good."""
    forget_checks(warehouse, file_ids)
    for table in ("files", "internal.kept_values"):
        warehouse.execute(f"DELETE FROM {table} WHERE file_id IN $ids::VARCHAR[]", ids=file_ids)


def record_quarantine(warehouse: Warehouse, load: Load, refused: pl.DataFrame) -> None:
    place = {"file_id": pl.lit(load.file_id), "file": pl.lit(load.path), "network": pl.lit(load.network)}
    bulk.append(warehouse, "quarantine", refused.rename({"text": "value"}).with_columns(**place))


def record_checks(
    warehouse: Warehouse, run_id: str, checked: list[tuple[Load, list[dict[str, Any]], pl.DataFrame]]
) -> None:
    """Stores loads' Great Expectations results, and their sensors that had no value."""
    results = [one | {"run_id": run_id, "file_id": load.file_id} for load, own, _ in checked for one in own]
    warehouse.append("quality_results", results)
    blanks = [
        one | {"file_id": load.file_id, "network": load.network}
        for load, _, blank in checked
        for one in blank.to_dicts()
    ]
    warehouse.append("internal.blank_signals", blanks)


def forget_checks(warehouse: Warehouse, file_ids: list[str]) -> None:
    for table in ("quality_results", "internal.blank_signals"):
        warehouse.execute(f"DELETE FROM {table} WHERE file_id IN $ids::VARCHAR[]", ids=file_ids)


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


def record_refusal(warehouse: Warehouse, load: Load) -> None:
    """Records that a file was refused. One that is refused night after night keeps its one row."""
    same = (
        "SELECT 1 FROM files WHERE status = 'refused' AND (file_id, path, message) = ($id, $path, $message)"
    )
    if not warehouse.rows(same, id=load.file_id, path=load.path, message=load.message):
        record_load(warehouse, load)


def held_from(warehouse: Warehouse, file_ids: list[str], earliest: datetime) -> list[str]:
    """Those of the loads that have no value from well before this time. A change of zone moves times by hours."""
    older = warehouse.rows(
        "SELECT DISTINCT file_id FROM internal.measurements WHERE file_id IN $ids "
        "AND time < $earliest - INTERVAL 1 DAY",
        ids=file_ids,
        earliest=earliest,
    )
    return [file_id for file_id in file_ids if (file_id,) not in older]
