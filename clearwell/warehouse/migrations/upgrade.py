"""Creates the schema, or brings an older one up to date, one version at a time."""

from types import ModuleType

import duckdb

from clearwell.errors import ClearwellError
from clearwell.warehouse.migrations import version_2, version_3, version_4, version_5, version_6
from clearwell.warehouse.schema import TABLES
from clearwell.warehouse.views import VIEWS

# Step n takes the tables from version n + 1 to n + 2. Its `reshape` adds tables and columns, and its `fill` their data.
STEPS: list[ModuleType] = [version_2, version_3, version_4, version_5, version_6]


def current_version() -> int:
    return 1 + len(STEPS)


def stored_version(connection: duckdb.DuckDBPyConnection, place: str) -> int:
    """The schema's version, or 0 for an empty database. Refuses one that this Clearwell must not touch."""
    try:
        (version,) = connection.execute("SELECT max(version) FROM schema_version").fetchall()[0]
    except duckdb.CatalogException:
        if connection.execute("FROM duckdb_tables() LIMIT 1").fetchall():
            raise ClearwellError(f"{place} is not a Clearwell warehouse. Move it out of the way.") from None
        return 0
    if version > current_version():
        raise ClearwellError(
            f"{place} has schema version {version}, from a newer Clearwell; this one knows up to "
            f"{current_version()}. It has not been touched. Upgrade Clearwell to use it."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """Brings the schema up to date, in the caller's transaction, so that a failed step changes nothing."""
    if version == current_version():
        return
    for view in reversed(VIEWS) if version else ():
        connection.execute(f"DROP VIEW IF EXISTS {view.name}")
    steps = STEPS[version - 1 :] if version else []
    # DuckDB can't alter a table whose rows the same transaction has changed.
    for work in [step.reshape for step in steps] + [step.fill for step in steps]:
        work(connection)
    connection.execute("CREATE SCHEMA IF NOT EXISTS internal")
    for definition in VIEWS if version else TABLES + VIEWS:
        connection.execute(";".join(definition.statements()))
    connection.execute("DELETE FROM schema_version")
    connection.execute("INSERT INTO schema_version VALUES (?)", [current_version()])


def describe_tables(connection: duckdb.DuckDBPyConnection) -> None:
    """Gives the tables today's comments, in a transaction apart: DuckDB can't alter a table that one has changed."""
    connection.execute(";".join(comment for table in TABLES for comment in table.statements()[1:]))
