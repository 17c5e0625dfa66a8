"""The four flows. `nightly` is the other three in order."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.flows.events import announce_training_data
from clearwell.flows.fan_out import fanned_out
from clearwell.tasks.finish.step import finish
from clearwell.tasks.ingest import step as ingest_step
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.rescore import step as rescore_step
from clearwell.tasks.retrain import step as retrain_step
from clearwell.tasks.run import Run

# A scheduled run waits this long for the one before it.
TURN_WAIT = 12 * 3600
current_run: ContextVar[Run | None] = ContextVar("current_run", default=None)


class PartlyDone(ClearwellError):
    """The run finished and published, but something was refused or failed. Prefect shows it as failed."""


def _without_traceback(record: logging.LogRecord) -> bool:
    """Clearwell's own errors say what to mend, and Prefect would log each with a traceback."""
    if record.exc_info and isinstance(record.exc_info[1], ClearwellError):
        record.exc_info = None
    return True


for _logger in ("prefect.flow_runs", "prefect.engine"):
    logging.getLogger(_logger).addFilter(_without_traceback)


@flow(name="nightly", persist_result=False)
def nightly(project: str = ".", as_of: datetime | None = None) -> None:
    """Loads new data, retrains what is due, rescores, and writes alarms, KPIs and the report."""
    with _run_of("nightly", project, as_of):
        ingest(project)
        retrain(project)
        rescore(project)


@flow(name="ingest", persist_result=False)
def ingest(project: str = ".", as_of: datetime | None = None, reload: bool = False) -> None:
    """Loads and checks the inbox, the databases and the labels."""
    with _run_of("ingest", project, as_of) as run, fanned_out(run, remote=False):
        ingest_step.ingest(run, reload)
        if run.counts["Lab results"] or run.counts["Labels changed"]:
            announce_training_data(run.project)


@flow(name="retrain", persist_result=False)
def retrain(
    project: str = ".", as_of: datetime | None = None, force: bool = False, restore: str | None = None
) -> None:
    """Trains the models that are due."""
    with _run_of("retrain", project, as_of) as run, fanned_out(run, remote=True):
        retrain_step.retrain(run, force, restore)


@flow(name="rescore", persist_result=False)
def rescore(project: str = ".", as_of: datetime | None = None) -> None:
    """Scores what is new or has changed, and writes alarms and KPIs."""
    with _run_of("rescore", project, as_of) as run, fanned_out(run, remote=True):
        rescore_step.rescore(run)


@contextmanager
def _run_of(flow_name: str, project: str, as_of: datetime | None) -> Iterator[Run]:
    """Joins the run that is open, or opens one. The flow that the run is named after finishes it."""
    if (run := current_run.get()) is None:
        with (
            open_run(Project.at(project), flow_name, as_of, TURN_WAIT) as run,
            joining(run),
            _run_of(flow_name, project, as_of),
        ):
            yield run
        return
    yield run
    if run.flow == flow_name:
        finish(run)
        lines = "\n".join([run.summary(), *run.problems, *run.notes[:100]]).splitlines()
        # Indented, so that names from files stay text.
        create_markdown_artifact("\n".join(f"    {line}" for line in lines), key=f"clearwell-{flow_name}")
        if run.problems:
            raise PartlyDone("\n".join(run.problems))


@contextmanager
def joining(run: Run) -> Iterator[None]:
    token = current_run.set(run)
    try:
        yield
    finally:
        current_run.reset(token)
