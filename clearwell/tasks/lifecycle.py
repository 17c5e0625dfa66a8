"""Opens a run: its locks, its warehouse and its record."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime

import duckdb

from clearwell.alerting.messages import about_problems
from clearwell.config.last_good import remember_settings, salvaged_recipients, working_settings
from clearwell.config.project import Project
from clearwell.config.settings import Settings, seconds_of
from clearwell.errors import ClearwellError, UsageError
from clearwell.tasks.finish.delivery import send_now
from clearwell.tasks.finish.step import announce_cut_off, fail
from clearwell.tasks.jobs import is_disk_full, reason_of
from clearwell.tasks.locks import BusyError, only_run, only_writer
from clearwell.tasks.run import Run
from clearwell.warehouse import runs
from clearwell.warehouse.connection import Warehouse, open_live
from clearwell.warehouse.memory import ran_out_of_memory
from clearwell.warehouse.side_copies import newest_copy, note_on

_WRITER_WAIT = 1800
# A file that is there from the start of a run until it has published.
_UNFINISHED = "unfinished-run"
# One thread that tries the lock must not be taken for a run by another.
_probing = threading.Lock()


@contextmanager
def open_run(project: Project, flow: str, as_of: datetime | None = None, wait: float = 0) -> Iterator[Run]:
    """Opens a run, which holds the locks and the warehouse. A failure is recorded, sent and published."""
    with ExitStack() as stack:
        settings, fault, warehouse = _enter(stack, project, flow, wait)
        stated = as_of or settings.as_of
        now = seconds_of(stated, settings.timezone) if stated else int(time.time())
        run_id = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(2)}"
        run = Run(project, settings, warehouse, run_id, flow, now, on_old_settings=bool(fault))
        unfinished = project.private / _UNFINISHED
        try:
            with explaining_storage_faults(project):
                cut_off = runs.start_run(warehouse, run_id, flow, now) or unfinished.exists()
                unfinished.touch()
                run.follow_renames(settings)
                if fault:
                    run.problems.append(
                        f"{fault} Until it is mended, runs use the last settings that worked."
                    )
                else:
                    remember_settings(project)
                if cut_off:
                    announce_cut_off(run)
                yield run
        except Exception as error:
            if not run.finished:
                fail(run, error)
            unfinished.unlink(missing_ok=True)
            raise
        unfinished.unlink(missing_ok=True)
        if run.finished and (newest := newest_copy(project.published)) != project.published:
            run.notes.insert(0, note_on(project.published, newest))


def was_cut_off(project: Project) -> bool:
    """Whether the latest run was killed. Such a run publishes nothing, so the warehouse can't say."""
    if not (project.private / _UNFINISHED).exists():
        return False
    with _probing, suppress(BusyError, OSError), only_run(project, 0):
        return (project.private / _UNFINISHED).exists()
    return False


def is_running(project: Project) -> bool:
    return (project.private / _UNFINISHED).exists() and not was_cut_off(project)


def _enter(
    stack: ExitStack, project: Project, flow: str, wait: float
) -> tuple[Settings, UsageError | None, Warehouse]:
    """Reads the settings, takes the locks and opens the warehouse. People are told if that can't be done."""
    settings = None
    try:
        settings, fault = working_settings(project)
        stack.enter_context(explaining_storage_faults(project))
        with explaining_storage_faults(project):
            stack.enter_context(only_run(project, wait))
            stack.enter_context(only_writer(project, _WRITER_WAIT))
            return settings, fault, stack.enter_context(open_live(project.private, project.published))
    except Exception as error:
        # Somebody who starts a second run by hand is there to read the refusal.
        if wait or not isinstance(error, BusyError):
            message = about_problems(f"Clearwell's {flow} run could not start", [reason_of(error)])
            send_now(list(settings.notify) if settings else salvaged_recipients(project), message)
        raise


@contextmanager
def explaining_storage_faults(project: Project) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.Error) as error:
        if is_disk_full(error):
            raise ClearwellError(
                f"The disk that holds {project.root} is full. Nothing is lost: free some space and run again."
            ) from error
        if ran_out_of_memory(error):
            raise ClearwellError(
                f"DuckDB ran out of memory in {project.root}. Nothing is lost, and the next run gives it up to "
                "half of the machine's. If it runs out again, add memory, or move some networks to a project of "
                "their own."
            ) from error
        if isinstance(error, OSError | duckdb.IOException):
            raise ClearwellError(
                f"Working in {project.root} failed: {error}. Mend that and run again."
            ) from error
        raise
