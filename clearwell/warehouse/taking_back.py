"""Takes loads' values out of the warehouse, so that they can be stored again. All of it is for one transaction."""

from collections.abc import Iterator

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among, refresh_spans

_OF_LOADS = "file_id IN (SELECT file_id FROM given)"
_HELD = "SELECT signal_id FROM internal.measurements UNION SELECT signal_id FROM revisions"


def keep_values(warehouse: Warehouse, file_ids: list[str]) -> None:
    """Sets aside what these loads gave, unless that has been done."""
    unkept = warehouse.frame(
        "FROM given ANTI JOIN internal.kept_values USING (file_id)", given=_frame(file_ids)
    )
    if len(unkept):
        warehouse.execute(
            f"""INSERT INTO internal.kept_values BY NAME
            SELECT file_id, site, signal, coalesce(form, parameter) AS parameter, kind, time, value, m.unit, censored,
                sample, '' AS part, line
            FROM (FROM internal.measurements UNION ALL BY NAME FROM revisions) m JOIN signals USING (signal_id)
            WHERE {_OF_LOADS}
            UNION ALL BY NAME
            SELECT file_id, site, signal, parameter, time, part, line, value AS text, reason
            FROM quarantine WHERE {_OF_LOADS}""",
            given=unkept,
        )


def kept_values(warehouse: Warehouse, file_id: str, rows: int) -> Iterator[pl.DataFrame]:
    """What a load gave, in the order of its lines, and in pieces of about so many rows."""
    own = "FROM internal.kept_values WHERE file_id = $id"
    ((count, first, last),) = warehouse.rows(
        f"SELECT count(*), coalesce(min(line), 0), coalesce(max(line), 0) {own}", id=file_id
    )
    step = (last - first) * rows // max(count, 1) + 1
    for start in range(first, last + 1, step):
        yield warehouse.frame(
            f"{own} AND coalesce(line, {first}) BETWEEN {start} AND {start + step - 1} ORDER BY line",
            id=file_id,
        )


def kept_places(warehouse: Warehouse, file_id: str) -> pl.DataFrame:
    return warehouse.frame(
        "SELECT DISTINCT site, signal FROM internal.kept_values WHERE file_id = $id", id=file_id
    )


def forget_kept_values(warehouse: Warehouse, file_ids: list[str]) -> None:
    warehouse.execute(f"DELETE FROM internal.kept_values WHERE {_OF_LOADS}", given=_frame(file_ids))


def take_back(warehouse: Warehouse, file_ids: list[str]) -> None:
    """Removes the loads' values, and brings back those of other loads that they had replaced."""
    given = _frame(file_ids)
    touched = warehouse.frame(
        f"""SELECT DISTINCT signal_id FROM (FROM internal.measurements UNION ALL BY NAME FROM revisions)
        WHERE {_OF_LOADS}""",
        given=given,
    )
    for table in ("internal.measurements", "revisions", "quarantine"):
        warehouse.execute(f"DELETE FROM {table} WHERE {_OF_LOADS}", given=given)
    returning = """FROM revisions r WHERE replaced_by IN (SELECT file_id FROM given) AND NOT EXISTS (
        FROM internal.measurements m JOIN signals USING (signal_id)
        WHERE m.signal_id = r.signal_id AND m.time = r.time AND kind = 'sensor')"""
    warehouse.execute(
        f"CREATE OR REPLACE TEMP TABLE restored AS SELECT *, rowid AS row {returning}", given=given
    )
    warehouse.execute("DELETE FROM revisions WHERE rowid IN (SELECT row FROM restored)")
    warehouse.execute(
        "INSERT INTO internal.measurements BY NAME SELECT * EXCLUDE (replaced_by, row), 2 AS flag FROM restored"
    )
    warehouse.execute("DROP TABLE restored")
    # An emptied signal keeps its id, which its models depend on, and learns the rest from its next load.
    warehouse.execute(
        f"UPDATE signals SET parameter = NULL, form = NULL, unit = '' WHERE {_emptied(touched)}"
    )


def tidy_up(warehouse: Warehouse, changed: pl.DataFrame) -> None:
    """Sums up again the signals' `changed` periods, has those flagged anew, and removes any that stayed empty."""
    refresh_spans(warehouse, changed)
    warehouse.execute(f"UPDATE signals SET flagged_with = NULL WHERE {_among(changed)}")
    warehouse.execute(f"DELETE FROM signals WHERE {_emptied(changed)}")


def _among(changed: pl.DataFrame) -> str:
    return among("signal_id", changed["signal_id"].to_list())


def _emptied(changed: pl.DataFrame) -> str:
    return f"{_among(changed)} AND signal_id NOT IN ({_HELD})"


def _frame(file_ids: list[str]) -> pl.DataFrame:
    return pl.DataFrame({"file_id": file_ids}, {"file_id": pl.String})
