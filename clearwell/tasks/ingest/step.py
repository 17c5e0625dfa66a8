"""Loads the inbox, the databases and the labels."""

from contextlib import closing
from dataclasses import replace

from clearwell.readers.pieces import TidyPieces
from clearwell.tasks.ingest.checking import Checked, check_together, is_full
from clearwell.tasks.ingest.databases import load_databases
from clearwell.tasks.ingest.exports import check_exports
from clearwell.tasks.ingest.flagging import refresh_flags
from clearwell.tasks.ingest.inbox import finished_files, note_unfinished
from clearwell.tasks.ingest.labels import load_labels
from clearwell.tasks.ingest.own_suites import apply_suites
from clearwell.tasks.ingest.planning import FileJob, StillWritten, check_copies, plan_loads
from clearwell.tasks.ingest.reading import Readings
from clearwell.tasks.ingest.refused_results import alert_on_refused_values
from clearwell.tasks.ingest.reporting import refuse, report_new_load
from clearwell.tasks.ingest.rereading import report_unread, reread_outdated
from clearwell.tasks.ingest.staging import scratch_of
from clearwell.tasks.ingest.storing import Storer, independent_groups
from clearwell.tasks.ingest.suite_news import SuiteNews, report_suites
from clearwell.tasks.ingest.turns import turn_to_store
from clearwell.tasks.jobs import is_disk_full, stops_the_run
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.loads import Load


def ingest(run: Run, reload: bool = False) -> None:
    """Loads what is new. `reload` reads everything again."""
    with run.stage("ingest"):
        with run.surviving("Loading data"):
            _load(run, reload)
        follow_up(run)


def follow_up(run: Run) -> None:
    """Brings up to date all that follows from the stored values, short of scoring them."""
    with run.surviving("Flagging readings"), scratch_of(run) as scratch:
        refresh_flags(run.warehouse, run.settings, scratch)
    with run.surviving("Loading labels"):
        load_labels(run)
    with run.surviving("Looking for refused values"):
        alert_on_refused_values(run)
    with run.surviving("Looking for changed exports"), run.stage("ingest: check"):
        check_exports(run)
    with run.surviving("Reading the suites in expectations/"):
        report_suites(run)


def _load(run: Run, reload: bool) -> None:
    present, readings = finished_files(run), Readings(run)
    faults = {load.file_id: load.fault for load in loads.all_loads(run.warehouse)}
    with run.surviving("Keeping copies of the loaded files"), scratch_of(run) as scratch:
        check_copies(run, present, scratch)
    jobs = plan_loads(run, present, readings)
    reread_outdated(run, readings, reload)
    with scratch_of(run) as scratch, closing(SuiteNews(run, readings, scratch)) as news:
        refresh_flags(run.warehouse, run.settings, scratch)
        refused = _load_files(run, readings, news, [replace(job, scratch=scratch) for job in jobs])
    refused += load_databases(run, readings, reload)
    loads.forget_refusals(run.warehouse, refused)
    report_unread(run, readings, faults, present)


def _load_files(run: Run, readings: Readings, news: SuiteNews, jobs: list[FileJob]) -> list[str]:
    """Loads the files, and returns the paths of those that couldn't be."""
    storer = Storer(run, readings, loads.all_loads(run.warehouse))
    batch: list[tuple[Load, TidyPieces]] = []
    refused, uncopied = [], []

    def store(batch: list[tuple[Load, TidyPieces]]) -> list[str]:
        with turn_to_store(tidy for _, tidy in batch):
            return _check_and_store(run, readings, storer, news, batch)

    for result, job in zip(run.results("Loading files", jobs, len(jobs)), jobs, strict=True):
        if isinstance(result, StillWritten):
            note_unfinished(run, job.load.path, job.found.growing_for or 0)
        elif isinstance(result, Exception):
            refused.append(refuse(run, job.load, result))
        else:
            batch.append(result)
            uncopied += [job.load.path] * (result[0].copy_bytes is None)
        if is_full([tidy for _, tidy in batch]):
            refused += store(batch)
            batch = []
    if uncopied:
        run.problems.append(
            f"No copy of {uncopied[0]} could be kept, so leave it in the inbox. Make {run.project.copies} writable."
        )
    return refused + store(batch)


def _check_and_store(
    run: Run, readings: Readings, storer: Storer, news: SuiteNews, batch: list[tuple[Load, TidyPieces]]
) -> list[str]:
    """Checks the batch and stores each of its loads. Returns the paths of those that couldn't be."""
    if not batch:
        return []
    try:
        with run.stage("ingest: check"):
            verdicts = check_together([tidy for _, tidy in batch])
            verdicts = apply_suites(readings, [load for load, _ in batch], verdicts)
    except Exception as error:
        if is_disk_full(error):
            raise
        if len(batch) == 1:
            return [refuse(run, batch[0][0], error, "checked")]
        return [path for one in batch for path in _check_and_store(run, readings, storer, news, [one])]
    groups = independent_groups([(load, checked) for (load, _), checked in zip(batch, verdicts, strict=True)])
    return [path for group in groups for path in _store(run, storer, news, group)]


def _store(run: Run, storer: Storer, news: SuiteNews, group: list[tuple[Load, Checked]]) -> list[str]:
    """Stores loads that share no site. Returns the paths of those that couldn't be."""
    try:
        with run.stage("ingest: store"):
            all_stored = storer.store(group)
    except Exception as error:  # One file's fault must not keep out the others.
        if stops_the_run(error):
            raise
        if len(group) == 1:
            return [refuse(run, group[0][0], error, "stored")]
        return [path for one in group for path in _store(run, storer, news, [one])]
    for stored, (_, checked) in zip(all_stored, group, strict=True):
        report_new_load(run, stored, checked.tidy)
        news.add(stored, checked, is_new=True)
    return []
