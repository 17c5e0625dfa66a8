"""Checks the disk, the warehouse and the source databases."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.errors import ClearwellError
from clearwell.support.durations import to_datetime
from clearwell.tasks.checkup.findings import Finding, ok, problem, warning
from clearwell.tasks.ingest.inbox import listing
from clearwell.tasks.locks import BusyError, only_writer
from clearwell.tasks.published import is_current
from clearwell.warehouse.connection import LIVE_FILE, UnopenableError, connect_read_only, open_published
from clearwell.warehouse.side_copies import newest_copy, note_on

# Besides a copy of the warehouse: for new data, Prefect's history and work that spills to the disk.
_SPARE, _COMFORTABLE = 0.2e9, 2e9
_QUERY_WAIT = 30


def check_disk(project: Project, settings: Settings) -> Iterator[Finding]:
    folders = (project.root, project.private, project.copies, project.report.parent)
    written = [
        *folders,
        *project.private.glob("*.lock"),
        project.private / LIVE_FILE,
        project.private / "prefect",
    ]
    for path in written:
        if path.exists() and not os.access(path, os.W_OK):
            yield problem(
                f"This user can't write to {path}. Give it to the user that runs Clearwell, with chown."
            )
    size = max(_size_of(newest_copy(project.published)), _size_of(project.private / LIVE_FILE))
    free = shutil.disk_usage(project.root).free
    room = f"{free / 1e9:,.1f} GB is free, and the warehouse takes {size / 1e9:,.2f} GB."
    if free < size + _SPARE:
        yield problem(f"{room} Publishing needs room for one more copy. Free some space.")
    elif free < 2 * size + _COMFORTABLE:
        yield warning(f"{room} That will soon be too little. Free some space.")
    else:
        yield ok(room)
    yield from _check_inbox(project, settings)


def _check_inbox(project: Project, settings: Settings) -> Iterator[Finding]:
    found = listing(project, settings)
    for error in found.faults:
        yield problem(
            f"{error.filename} can't be opened: {error.strerror}. Make or mount it, and let this user read it."
        )
    if forbidden := [path for path, (file, _) in found.files.items() if not os.access(file, os.R_OK)]:
        yield problem(
            f"This user can't read inbox/{forbidden[0]} (files like it: {len(forbidden):,}). Use chmod."
        )
    elif not found.faults:
        yield ok(f"The inbox can be read. Files in it: {len(found.files):,}.")


def check_warehouse(project: Project) -> Iterator[Finding]:
    newest, live = newest_copy(project.published), project.private / LIVE_FILE
    if newest != project.published:
        yield warning(note_on(project.published, newest))
    if newest.exists():
        try:
            with open_published(newest) as warehouse:
                upgrade = "" if is_current(warehouse) else " The next run upgrades it."
            yield ok(f"{newest.name} opens.{upgrade}")
        except UnopenableError as error:
            mend = (
                "The next run replaces it" if live.exists() else "If it is damaged, restore it from a backup"
            )
            yield problem(f"{error}. Close any program that has it open for writing. {mend}.")
        except ClearwellError as error:
            yield problem(str(error))
    elif not live.exists():
        yield ok("There is no warehouse yet. The first run makes it.")
    if live.exists():
        try:
            # Under the lock, since even a reader would stop a run from opening it.
            with only_writer(project, wait=0):
                connect_read_only(live).close()
            yield ok("The live database opens.")
        except BusyError:
            yield ok("The live database is in use by Clearwell, and was left alone.")
        except UnopenableError as error:
            yield problem(
                f"{error}. Close any program that has it open. If it is damaged, move it away: the next run "
                f"restores it from {newest.name}."
            )


def check_sources(settings: Settings) -> Iterator[Finding]:
    """Runs each query once, for its latest rows. A refused login isn't tried again, which could lock the account."""
    for source in settings.databases:
        from clearwell.readers.tables.database import query_batches

        since, limit = to_datetime(int(time.time()) - source.overlap), min(source.timeout, _QUERY_WAIT)
        started = time.monotonic()
        try:
            first = next(
                query_batches(source.name, source.url, source.password_env, source.query, since, limit), None
            )
        except ClearwellError as error:
            if time.monotonic() - started >= limit and limit < source.timeout:
                yield warning(
                    f"database {source.name} gave no answer in {limit} seconds. A run waits longer."
                )
            else:
                yield problem(str(error))
        else:
            answer = "no recent rows" if first is None else f"the columns {', '.join(first.columns)}"
            yield ok(f"database {source.name} answers its query, with {answer}.")


def _size_of(file: Path) -> int:
    with suppress(OSError):
        return file.stat().st_size
    return 0
