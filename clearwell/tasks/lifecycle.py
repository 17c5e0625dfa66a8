"""Opens a run: its locks, its warehouse and its record."""

import errno
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import duckdb

from clearwell.config.project import Project
from clearwell.config.settings import seconds_of
from clearwell.errors import ClearwellError
from clearwell.tasks.finish.step import fail
from clearwell.tasks.locks import only_run, only_writer
from clearwell.tasks.run import Run
from clearwell.warehouse import runs
from clearwell.warehouse.connection import open_live

_WRITER_WAIT = 1800


@contextmanager
def open_run(project: Project, flow: str, as_of: datetime | None = None, wait: float = 0) -> Iterator[Run]:
    """Opens a run, which holds the locks and the warehouse. A failure is recorded, sent and published."""
    settings = project.settings()
    stated = as_of or settings.as_of
    with explaining_storage_faults(project), only_run(project, wait), only_writer(project, _WRITER_WAIT):  # noqa: SIM117
        with open_live(project.private, project.published) as warehouse:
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
                    fail(run, error)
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
