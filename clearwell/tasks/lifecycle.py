"""How every run starts and ends, whether it goes well or not."""

import errno
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import duckdb

from clearwell.config.project import Project
from clearwell.config.settings import seconds_of
from clearwell.errors import ClearwellError
from clearwell.report.page import write_report
from clearwell.tasks.finish import actions, notify
from clearwell.tasks.locks import only_run, only_writer
from clearwell.tasks.run import Run, reason_of
from clearwell.warehouse import runs
from clearwell.warehouse.connection import publish, writing

_WRITER_WAIT = 1800


@contextmanager
def open_run(project: Project, flow: str, as_of: datetime | None = None, wait: float = 0) -> Iterator[Run]:
    """Holds the locks and the warehouse. A failure is recorded, sent and published, as far as can be."""
    settings = project.settings()
    stated = as_of or settings.as_of
    with explaining_storage_faults(project), only_run(project, wait), only_writer(project, _WRITER_WAIT):  # noqa: SIM117
        with writing(project.private, project.published) as warehouse:
            now = seconds_of(stated, settings.timezone) if stated else int(time.time())
            run_id = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(2)}"
            run = Run(project, settings, warehouse, run_id, flow, now)
            if runs.start_run(warehouse, run_id, flow, now):
                run.notes.append("The run before this one was cut off. This one finishes its work.")
            try:
                with explaining_storage_faults(project):
                    yield run
            except Exception as error:
                if not run.finished:
                    _fail(run, error)
                raise


@contextmanager
def explaining_storage_faults(project: Project) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.Error) as error:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or any(
            words in str(error) for words in ("No space left", "File too large", "quota exceeded")
        )
        if full:
            raise ClearwellError(
                f"The disk that holds {project.root} is full. Nothing is lost: free some space and run again."
            ) from error
        if isinstance(error, OSError | duckdb.IOException):
            raise ClearwellError(
                f"Working in {project.root} failed: {error}. Mend that and run again."
            ) from error
        raise


def finish(run: Run) -> None:
    """Brings incidents up to date, tells people, publishes and writes the report."""
    with run.stage("incidents"):
        actions.apply_waiting(run.project, run.warehouse)
        actions.refresh(run.warehouse)
        run.counts["Scoring open incidents"] = runs.open_incident_count(run.warehouse)
    with run.stage("notify"):
        notify.announce_incidents(run)
        notify.announce_problems(run, failed=False)
        notify.deliver(run)
    _close(run, "partial" if run.problems else "done")
    run.finished = True


def _fail(run: Run, error: Exception) -> None:
    run.problems.insert(0, reason_of(error))
    try:
        notify.announce_problems(run, failed=True)
        notify.deliver(run)
    except Exception:  # The warehouse may be what failed, and people must still hear of it.
        with suppress(Exception):
            notify.send_failure_now(run)
    with suppress(Exception):
        _close(run, "failed")


def _close(run: Run, status: str) -> None:
    def record() -> None:
        runs.end_run(run.warehouse, run.run_id, status, run.summary(), run.problems, run.seconds)

    record()
    with run.stage("report"):
        write_report(run.warehouse, run.project.report, run.settings.timezone)
    record()
    with run.stage("publish"):
        publish(run.warehouse, run.project.private, run.project.published)
