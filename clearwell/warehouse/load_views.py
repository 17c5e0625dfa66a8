"""What the console shows of files, quarantined values and runs, a page at a time. `total` counts all the rows."""

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import Rows


def files(warehouse: Warehouse, search: str, first: int, most: int) -> Rows:
    """The loads whose path has this text: those to be mended, and then the latest."""
    return warehouse.records(
        f"""SELECT *, count(*) OVER () AS total FROM files WHERE contains(lower(path), lower($search))
        ORDER BY status != 'refused' AND fault IS NULL, loaded_at DESC, path LIMIT {most} OFFSET {first}""",
        search=search,
    )


def known_paths(warehouse: Warehouse, status: str | None = None) -> list[str]:
    query = "SELECT DISTINCT path FROM files WHERE coalesce(status = $status, true)"
    return [path for (path,) in warehouse.rows(query, status=status)]


def load_with(warehouse: Warehouse, sha256: str) -> Rows:
    """The loads that had just this content."""
    query = "SELECT path, status, loaded_at FROM files WHERE sha256 = $sha256 AND status != 'refused'"
    return warehouse.records(query, sha256=sha256)


def overlap(warehouse: Warehouse, network: str, rows: pl.DataFrame) -> tuple[int, int]:
    """How many of these tidy rows are stored already, and how many of their readings differ from stored ones."""
    return warehouse.rows(
        """SELECT count(*) FILTER (same), count(*) FILTER (NOT same AND kind = 'sensor') FROM (
            SELECT g.kind, bool_or(m.value IS NOT DISTINCT FROM g.value) AS same FROM given g
            JOIN signals s ON (s.network, s.site, s.kind, lower(s.signal)) = ($network, g.site, g.kind, lower(g.signal))
            JOIN internal.measurements m ON (m.signal_id, m.time) = (s.signal_id, g.time)
            GROUP BY g.kind, g.place)""",
        given=rows.select("site", "kind", "signal", "time", "value").with_row_index("place"),
        network=network,
    )[0]


def quarantined(warehouse: Warehouse, search: str, first: int, most: int) -> Rows:
    """The refused values whose file has this text in its path, those of the latest load first."""
    return warehouse.records(
        f"""SELECT q.*, timezone, count(*) OVER () AS total FROM quarantine q JOIN files USING (file_id)
        LEFT JOIN sites s ON (s.network, s.site) = (q.network, q.site) WHERE contains(lower(file), lower($search))
        ORDER BY position DESC, part, line, signal LIMIT {most} OFFSET {first}""",
        search=search,
    )


def runs(warehouse: Warehouse, first: int, most: int) -> Rows:
    query = (
        f"SELECT *, count(*) OVER () AS total FROM runs ORDER BY started_at DESC LIMIT {most} OFFSET {first}"
    )
    return warehouse.records(query)


def latest_finished_runs(warehouse: Warehouse) -> Rows:
    """The latest run of each flow that has ended, the latest first."""
    return warehouse.records(
        """SELECT flow, status, started_at FROM runs WHERE status != 'running'
        QUALIFY row_number() OVER (PARTITION BY flow ORDER BY started_at DESC) = 1 ORDER BY started_at DESC"""
    )


def fingerprint(warehouse: Warehouse) -> tuple[object, ...]:
    """A few figures, of which one changes with every run and every action."""
    return warehouse.rows(
        """FROM (SELECT count(*), count(finished_at) FROM runs), (SELECT count(*) FROM needs_attention),
        (SELECT count(DISTINCT action_id) FROM alarm_actions)"""
    )[0]
