"""Rows from a SQL query on a historian or a lab system."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any
from urllib.parse import quote

import polars as pl
import sqlalchemy
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, SQLAlchemyError

from clearwell.errors import PassingError, ReadError
from clearwell.readers.tables.table import Table, table_of_frame
from clearwell.support.deadlines import Overdue, each_within
from clearwell.support.durations import WEEK, format_duration

_BATCH_ROWS = 500_000
_LOCK_WAIT = 30
# PostgreSQL's error codes.
_LOCK_NOT_AVAILABLE, _QUERY_CANCELLED = "55P03", "57014"


def check_source(url: str, query: str) -> None:
    """Checks that a database's address is valid and has no password, and that its query uses `:since`.

    Raises `ValueError`, whose message never repeats the address.
    """
    try:
        address = sqlalchemy.make_url(url)
    except (ArgumentError, ValueError):
        raise ValueError(
            "`url` is not a SQLAlchemy address like postgresql+psycopg://user@host/database"
        ) from None
    if address.password or re.search(r"(password|pwd)\s*(=|%3d)", url, re.IGNORECASE):
        raise ValueError(
            "keep the password out of `url`: put it in a variable, and name that in `password_env`"
        )
    if not re.search(r"(?<!:):since\b", query):
        raise ValueError("`query` must select rows from the watermark on, as in: WHERE sampled_at >= :since")


def query_tables(
    name: str, url: str, password_env: str | None, query: str, since: datetime, timeout: int
) -> Iterator[Table]:
    """Runs the query, and yields its result in batches, each within `timeout` seconds.

    A row's `line` is its number in the result.
    """
    try:
        yield from each_within(timeout + 1, lambda: _batches(name, url, password_env, query, since, timeout))
    except Overdue:
        raise ReadError(_too_slow(name, timeout)) from None


def _too_slow(name: str, timeout: int) -> str:
    return (
        f"database {name}: no answer within its time limit of {format_duration(timeout)}, so its data was not "
        "loaded. The next run catches up. If the query needs longer, raise `timeout`."
    )


def _batches(
    name: str, url: str, password_env: str | None, query: str, since: datetime, timeout: int
) -> Iterator[Table]:
    place = f"database {name}"
    password = os.environ.get(password_env) if password_env else None
    if password_env and password is None:
        raise ReadError(f"{place}: the variable {password_env} is not set. Set it to the password.")
    address = sqlalchemy.make_url(url).set(password=password)
    if address.get_backend_name() == "sqlite" and not os.path.isfile(address.database or ""):  # noqa: PTH113
        raise ReadError(f"{place}: there is no file {address.database}. Give its full path in `url`.")
    try:
        engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool)
    except (ImportError, NoSuchModuleError) as error:
        raise ReadError(
            f"{place}: its driver is not installed ({error}). For PostgreSQL, install Clearwell's `postgres` "
            "extra and start `url` with postgresql+psycopg://."
        ) from None
    # SQLite compares text. A bare date sorts before that day's times, whether they have a "T" or a space.
    watermark = since.date().isoformat() if engine.name == "sqlite" else since
    connected = False
    try:
        with engine.connect() as connection:
            connected = True
            if engine.name == "postgresql":
                # So that the server drops the query too. Servers that only speak its protocol may not know these.
                with suppress(DBAPIError), connection.begin():
                    connection.exec_driver_sql(f"SET statement_timeout = {min(timeout, WEEK) * 1000}")
                    connection.exec_driver_sql(f"SET lock_timeout = {min(timeout, _LOCK_WAIT) * 1000}")
            result = connection.execution_options(stream_results=True).execute(
                sqlalchemy.text(query), {"since": watermark}
            )
            names, before = list(result.keys()), 0
            if len(set(names)) < len(names):
                raise ReadError(f"{place}: the query gives two columns the same name. Rename one with AS.")
            for batch in result.partitions(_BATCH_ROWS):
                columns = {
                    key: [_text(cell) for cell in cells]
                    for key, cells in zip(names, zip(*batch, strict=True), strict=True)
                }
                table = table_of_frame(pl.DataFrame(columns, dict.fromkeys(names, pl.String)), place)
                table.cells = table.cells.with_columns(pl.col("line") + before)
                before += len(batch)
                yield table
    except SQLAlchemyError as error:
        said = " ".join(str(getattr(error, "orig", error)).split())
        for secret in (password, quote(password, safe="")) if password else ():
            said = said.replace(secret, "***")
        code = getattr(getattr(error, "orig", None), "sqlstate", None)
        if code == _LOCK_NOT_AVAILABLE:
            raise ReadError(
                f"{place}: another program holds a lock on its table, so its data was not loaded within the time "
                "limit. The next run catches up."
            ) from None
        if code == _QUERY_CANCELLED:
            raise ReadError(_too_slow(name, timeout)) from None
        dropped = isinstance(error, DBAPIError) and error.connection_invalidated
        if dropped or "locked" in said or (not connected and "authentication" not in said.lower()):
            raise PassingError(f"{place} can't be reached: {said}") from None
        raise ReadError(f"{place}: {said}. Check `url`, `password_env` and `query`.") from None


def _text(cell: Any) -> str | None:
    return None if cell is None else str(int(cell) if isinstance(cell, bool) else cell)
