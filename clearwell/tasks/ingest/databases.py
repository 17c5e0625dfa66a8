"""Reads the SQL sources, each from its watermark. A result is kept and stored in batches, in one transaction."""

import hashlib
import io
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from clearwell.config.settings import Database
from clearwell.errors import ReadError
from clearwell.support.digests import digest
from clearwell.support.durations import HOUR, to_datetime
from clearwell.tasks.ingest.copies import Copies
from clearwell.tasks.ingest.exports import check_exports
from clearwell.tasks.ingest.reading import Readings
from clearwell.tasks.ingest.replay import replay
from clearwell.tasks.ingest.reporting import refuse
from clearwell.tasks.ingest.staging import open_staging
from clearwell.tasks.jobs import stops_the_run
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.loads import DATABASE, Load

# No clock is further behind UTC, so this covers any zone that the column or the server's session is in.
_WESTERNMOST = 12 * HOUR


@dataclass(frozen=True)
class DatabaseJob:
    """Runs a query, and keeps each batch of its result as a copy."""

    source: Database
    # What its batches' loads have in common.
    load: Load
    # None to read from the beginning.
    since: datetime | None
    copies: Copies

    @property
    def title(self) -> str:
        return f"query {self.source.name}"

    def work(self) -> list[Load]:
        from clearwell.readers.tables.database import query_batches

        source, batches = self.source, list[Load]()
        for batch in query_batches(
            source.name, source.url, source.password_env, source.query, self.since, source.timeout
        ):
            batch.write_parquet(written := io.BytesIO())
            sha256 = hashlib.sha256(data := written.getvalue()).hexdigest()
            before = batches[-1] if batches else None
            batches.append(
                replace(
                    self.load,
                    file_id=digest((before or self.load).file_id, sha256),
                    sha256=sha256,
                    bytes=len(data),
                    copy_bytes=self.copies.keep(written, sha256),
                    continues=before.file_id if before else None,
                    next_line=((before and before.next_line) or 1) + len(batch),
                )
            )
        return batches


def load_databases(run: Run, readings: Readings, reload: bool) -> list[str]:
    """Loads what is new in each SQL source, and returns the paths of those that failed."""
    log = loads.all_loads(run.warehouse) if run.settings.databases else []
    jobs = [_plan(run, readings, source, log, reload) for source in run.settings.databases]
    refused = []
    for result, job in zip(list(run.results("Querying databases", jobs, len(jobs))), jobs, strict=True):
        try:
            if isinstance(result, Exception):
                raise result
            if result:
                _store(run, readings, job, result)
        except Exception as error:  # One source's fault must not keep out the others.
            if stops_the_run(error):
                raise
            refused.append(refuse(run, job.load, error))
    return refused


def _plan(run: Run, readings: Readings, source: Database, log: list[Load], reload: bool) -> DatabaseJob:
    """A source whose query or settings have changed is read from the beginning."""
    path = DATABASE + source.name
    reading = readings.of(path)
    assert reading
    own, since = [load for load in log if load.path == path], None
    answers = [load for load in own if load.options_digest == reading.options_digest and not reload]
    if times := [
        load.last_time.timestamp() for load in answers if load.last_time and load.status == "loaded"
    ]:
        # A row dated in the future must not carry the watermark past rows that are still to come.
        since = to_datetime(int(min(max(times), run.as_of)) - source.overlap - _WESTERNMOST)
    file_id = digest(path, reading.options_digest, own[-1].file_id if own else None)
    load = Load(file_id, source.network, path, "", 0, reading.options_digest, datetime.now(UTC), run.run_id)
    return DatabaseJob(source, load, since, Copies(run.project.copies))


def _store(run: Run, readings: Readings, job: DatabaseJob, batches: list[Load]) -> None:
    log = loads.all_loads(run.warehouse, job.load.network)
    own = [load for load in log if load.path == job.load.path]
    if job.since and [load.sha256 for load in own[-len(batches) :]] == [load.sha256 for load in batches]:
        return
    with open_staging(run, readings) as staging:
        staging.read(batches, batches)
        if staging.faults:
            raise ReadError(next(iter(staging.faults.values())))
        # A result from the beginning takes the place of the earlier ones, but for what the source has since purged.
        earliest = min(staging.earliest.values(), default=None)
        loaded = [load.file_id for load in own if load.status == "loaded"]
        anew = loaded and not job.since
        dropped = loads.held_from(run.warehouse, loaded, earliest) if anew and earliest else []
        new = [load.file_id for load in batches]
        # The same query from the beginning brings old rows, whose warnings have been given.
        again = bool(anew) and own[-1].options_digest == job.load.options_digest
        replay(run, readings, staging, log + batches, new, dropped, warns=not again)
    if again:
        with run.surviving("Looking for changed exports"):
            check_exports(run, known=new)
