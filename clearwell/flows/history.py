"""Looks after Prefect's database, but only when it is the project's own. A user's database is left as they set it."""

import os
import sqlite3
import zlib
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from clearwell.support.durations import DAY

KEPT_FOR = 30 * DAY


class History:
    def __init__(self, home: Path) -> None:
        from prefect.settings import get_current_settings

        self._file, self._unfinished = home / "prefect.db", home / "being-created"
        url = get_current_settings().server.database.connection_url
        self._is_own = bool(url and url.get_secret_value().endswith(f":///{home}/prefect.db"))
        self._release = zlib.crc32(version("prefect").encode()) >> 1

    def prepare(self) -> None:
        """Has the server prune old runs, and skip migrations that it has made before."""
        if not self._is_own:
            return
        if self._unfinished.exists():  # It was cut off among its first migrations, and holds no run.
            for file in self._file.parent.glob("prefect.db*"):
                file.unlink()
        if not self._file.exists():
            self._unfinished.parent.mkdir(parents=True, exist_ok=True)
            self._unfinished.touch()
        elif self._migrated_by() == self._release:
            os.environ.setdefault("PREFECT_API_DATABASE_MIGRATE_ON_START", "false")
        os.environ.setdefault("PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED", "events,flow_runs")
        os.environ.setdefault("PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD", str(KEPT_FOR))

    async def mark_migrated(self) -> None:
        if self._is_own and "PREFECT_API_DATABASE_MIGRATE_ON_START" not in os.environ:
            from prefect.server.database import provide_database_interface

            async with (await provide_database_interface().engine()).begin() as connection:
                await connection.exec_driver_sql(f"PRAGMA user_version = {self._release}")
        self._unfinished.unlink(missing_ok=True)

    async def prune(self) -> None:
        """Deletes old runs, with their tasks, logs and artifacts. A lasting server does this itself, every hour."""
        from prefect.server.database import provide_database_interface
        from prefect.server.services.db_vacuum import vacuum_old_flow_runs
        from prefect.settings import get_current_settings

        vacuum = get_current_settings().server.services.db_vacuum
        if self._is_own and "flow_runs" in vacuum.enabled_vacuum_types:
            await vacuum_old_flow_runs(db=provide_database_interface())

    def _migrated_by(self) -> int | None:
        with suppress(sqlite3.Error), closing(sqlite3.connect(self._file)) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]
        return None
