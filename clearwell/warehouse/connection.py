"""Opens the live database for its one writer, or the published copy for readers."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from clearwell.errors import ClearwellError
from clearwell.warehouse.clocks import add_clock_functions
from clearwell.warehouse.definitions import literal
from clearwell.warehouse.memory import MemoryLimit, ran_out_of_memory
from clearwell.warehouse.migrations.upgrade import current_version, describe_tables, migrate, stored_version
from clearwell.warehouse.side_copies import clear_side_copies, newest_copy, next_side_copy, note_on

LIVE_FILE = "live.duckdb"
_OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_community_extensions": False,
}
_CACHE_KEPT = "64MB"
# Each thread needs its own share of the memory, so with a large server's many, queries would run out of it.
_THREADS = 2
_RENAME_TRIES, _RENAME_PAUSE = 5, 1


class Warehouse:
    """A connection. Keyword arguments are the query's `$parameters`, or, if they are frames, its tables."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, limit: MemoryLimit | None = None) -> None:
        self.connection, self._limit = connection, limit
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        add_clock_functions(connection)
        self._in_transaction = False

    def execute(self, query: str, /, **given: Any) -> None:
        self.rows(query, **given)

    def rows(self, query: str, /, **given: Any) -> list[tuple[Any, ...]]:
        with self._with_tables(given) as parameters, self._learning_its_needs():
            return self.connection.execute(query, parameters).fetchall()

    def frame(self, query: str, /, **given: Any) -> pl.DataFrame:
        """A query's result. One that can't spill enough to keep within the memory limit is run again with more."""
        with self._with_tables(given) as parameters:
            try:
                return self._frame(query, parameters)
            except duckdb.OutOfMemoryException:
                if self._in_transaction or not self._limit:
                    raise
            with self._memory_limit(self._limit.most()):
                return self._frame(query, parameters)

    def _frame(self, query: str, parameters: dict[str, Any] | None) -> pl.DataFrame:
        return pl.DataFrame(self.connection.sql(query, params=parameters).to_arrow_table())

    def records(self, query: str, /, **given: Any) -> list[dict[str, Any]]:
        return self.frame(query, **given).to_dicts()

    def append(self, table: str, rows: pl.DataFrame | list[dict[str, Any]]) -> None:
        if len(rows):
            frame = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, infer_schema_length=None)
            self.execute(f"INSERT INTO {table} BY NAME SELECT * FROM appended", appended=frame)

    def make_room(self) -> None:
        """Has the live database give back most of its memory, which it does only when its limit is lowered.

        It also puts off merging small row groups, which takes all of that memory, until it is published.
        """
        with suppress(duckdb.OutOfMemoryException), self._memory_limit(_CACHE_KEPT):
            pass
        self.execute("SET max_vacuum_tasks = 0")

    @contextmanager
    def _memory_limit(self, limit: str) -> Iterator[None]:
        try:
            self._set_memory_limit(limit)
            yield
        finally:
            if self._limit:
                self._set_memory_limit(self._limit.current)

    def _set_memory_limit(self, limit: str) -> None:
        # Not through `execute`: failing to free the cache is no sign that the limit has been outgrown.
        self.connection.execute(f"SET memory_limit = '{limit}'")

    @contextmanager
    def _learning_its_needs(self) -> Iterator[None]:
        """Lifts the memory limit if work that can't be repeated here runs out, or it would fail in every run."""
        try:
            yield
        except duckdb.Error as error:
            if self._limit and ran_out_of_memory(error):
                self._limit.lift()
                with suppress(duckdb.Error):  # A transaction must be rolled back first.
                    self._set_memory_limit(self._limit.current)
            raise

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commits all that is done inside, or none of it. One inside another is a part of that."""
        if self._in_transaction:
            yield
            return
        self.connection.begin()
        self._in_transaction = True
        with self._learning_its_needs():
            try:
                yield
            except BaseException:
                with suppress(duckdb.Error):
                    self.connection.rollback()
                raise
            finally:
                self._in_transaction = False
            self.connection.commit()

    @contextmanager
    def _with_tables(self, given: dict[str, Any]) -> Iterator[dict[str, Any] | None]:
        frames = {name: value for name, value in given.items() if isinstance(value, pl.DataFrame)}
        for name, frame in frames.items():
            self.connection.register(name, frame.to_arrow())
        yield {name: given[name] for name in given.keys() - frames.keys()} or None
        for name in frames:
            self.connection.unregister(name)


def id_table(ids: list[str]) -> pl.DataFrame:
    """Ids as a table for a query, which keeps its type when there are none."""
    return pl.DataFrame({"id": ids}, {"id": pl.String})


def connect_read_only(published: Path) -> duckdb.DuckDBPyConnection:
    """Connects to a database, or to a newer copy that had to be published beside it."""
    path = newest_copy(published)
    try:
        return _connect_read_only(path)
    except ClearwellError:
        if newest_copy(published) == path:
            raise
    return connect_read_only(published)  # A run has just cleared that copy away.


def _connect_read_only(path: Path) -> duckdb.DuckDBPyConnection:
    if not path.exists():
        raise ClearwellError(f"There is no {path} yet. Run `clearwell run` first.")
    # Attached to a database of its own, or DuckDB would hand back an older copy that this process has open.
    connection = duckdb.connect(config=_OFFLINE)
    try:
        connection.execute(
            f"ATTACH {literal(str(path))} AS warehouse (READ_ONLY); USE warehouse; SET TimeZone = 'UTC'"
        )
        stored_version(connection, str(path))
    except (duckdb.Error, ClearwellError) as error:
        connection.close()
        if isinstance(error, ClearwellError):
            raise
        raise UnopenableError(f"{path} can't be opened: {str(error).splitlines()[0]}") from error
    return connection


class UnopenableError(ClearwellError):
    """A database file is damaged, or another program is writing to it."""


@contextmanager
def open_published(published: Path) -> Iterator[Warehouse]:
    with connect_read_only(published) as connection:
        yield Warehouse(connection)


@contextmanager
def open_live(folder: Path, published: Path) -> Iterator[Warehouse]:
    """Opens and migrates the live database, for the holder of the writer's lock.

    If there is none, the published copy is restored.
    """
    live, published = folder / LIVE_FILE, newest_copy(published)
    if published.exists():
        try:
            connect_read_only(published).close()
        except UnopenableError:
            # It is about to be replaced, and an analyst's tool must not be able to stop the run.
            if not live.exists():
                raise
        if not live.exists():
            live.with_suffix(".duckdb.wal").unlink(missing_ok=True)
            Path(shutil.copyfile(published, live.with_suffix(".restoring"))).replace(live)
    try:
        if live.exists():
            connect_read_only(live).close()
    except UnopenableError as error:
        raise ClearwellError(
            f"{error}. Close any program that has it open. If it is damaged, move it away: the next run "
            f"restores it from {published.name}."
        ) from error
    else:
        _create(live)
    limit = MemoryLimit(folder)
    limits = {"memory_limit": limit.current, "threads": _THREADS, "temp_directory": str(folder / "spill")}
    with duckdb.connect(config=_OFFLINE | limits) as connection:
        _attach(connection, live)
        warehouse = Warehouse(connection, limit)
        version = stored_version(connection, str(live))
        with warehouse.transaction():
            migrate(connection, version)
        if 0 < version < current_version():
            with warehouse.transaction():
                describe_tables(connection)
        yield warehouse


def _attach(connection: duckdb.DuckDBPyConnection, live: Path) -> None:
    """Attaches the live database, in the format that DuckDB 1.x opens so that publishing is a plain copy."""
    connection.execute(f"ATTACH {literal(str(live))} AS live (STORAGE_VERSION 'v1.0.0'); USE live")


def _create(live: Path) -> None:
    """Creates an empty database, under another name first: one cut off before its header won't open."""
    if not live.exists():
        new = live.with_suffix(".new")
        new.unlink(missing_ok=True)
        with duckdb.connect(config=_OFFLINE) as connection:
            _attach(connection, new)
        new.replace(live)


def publish(warehouse: Warehouse, folder: Path, published: Path) -> None:
    """Replaces the published copy in one step. If another program prevents that, the new one goes beside it."""
    live, draft = folder / LIVE_FILE, folder / "publishing.duckdb"
    # Detached meanwhile: closing a second handle on the file would drop DuckDB's lock on it.
    warehouse.execute("RESET max_vacuum_tasks; CHECKPOINT live; USE memory; DETACH live")
    try:
        shutil.copyfile(live, draft)
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        newest = published
        if not _replace(draft, published):
            newest = next_side_copy(published)
            for file in (live, draft):
                _add_note(file, note_on(published, newest))
            draft.replace(newest)
        clear_side_copies(published, newest)
    finally:
        draft.unlink(missing_ok=True)
        _attach(warehouse.connection, live)


def _replace(draft: Path, published: Path) -> bool:
    """Renames the draft over the published copy, and returns whether it could. Windows won't replace an open file."""
    # A page of the console has it open for a moment. What had it open at the last run is not worth waiting for.
    for attempt in range(_RENAME_TRIES if newest_copy(published) == published else 1):
        time.sleep(_RENAME_PAUSE if attempt else 0)
        try:
            # An analyst's unfinished writes belong to the old copy, and would damage the new one.
            published.with_suffix(".duckdb.wal").unlink(missing_ok=True)
            draft.replace(published)
            return True
        except OSError as error:
            # A Windows share, seen from Linux, says that the file is busy.
            if not isinstance(error, PermissionError) and error.errno not in (errno.EBUSY, errno.ETXTBSY):
                raise
    return False


def _add_note(file: Path, note: str) -> None:
    """Adds to the latest run's notes, in place of an earlier note that starts the same."""
    with duckdb.connect(config=_OFFLINE) as connection:
        _attach(connection, file)
        connection.execute(
            """UPDATE runs
            SET notes = [$note] || [one FOR one IN coalesce(notes, []) IF left(one, 40) != left($note, 40)]
            WHERE started_at = (SELECT max(started_at) FROM runs)""",
            {"note": note},
        )
        connection.execute("CHECKPOINT live")
