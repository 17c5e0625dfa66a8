"""Ends a run, whether it went well or not."""

from contextlib import suppress

from clearwell.report.page import write_report
from clearwell.tasks.finish import actions, notify
from clearwell.tasks.jobs import reason_of
from clearwell.tasks.run import Run
from clearwell.warehouse import runs
from clearwell.warehouse.connection import publish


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


def fail(run: Run, error: Exception) -> None:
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
