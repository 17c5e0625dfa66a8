"""Loads the inbox, the databases and the labels."""

from dataclasses import replace

import polars as pl

from clearwell.readers.tidy import Tidy
from clearwell.tasks.ingest.checking import Checked, check_together
from clearwell.tasks.ingest.databases import DatabaseJob, plan_queries
from clearwell.tasks.ingest.inbox import FileJob, StillWritten, note_unfinished, plan_loads
from clearwell.tasks.ingest.labels import load_labels
from clearwell.tasks.ingest.refused_results import alert_on_refused_results
from clearwell.tasks.ingest.storing import refresh_flags, store
from clearwell.tasks.jobs import reason_of, stops_the_run
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.loads import Load

_BATCH_ROWS = 1_000_000
_Read = tuple[FileJob | DatabaseJob, Load, Tidy]


def ingest(run: Run, reload: bool = False) -> None:
    """Loads what is new. `reload` reads again every file that is still in the inbox."""
    with run.stage("ingest"):
        with run.surviving("Loading data"):
            _load(run, reload)
        with run.surviving("Flagging readings"):
            refresh_flags(run.warehouse, run.settings)
        with run.surviving("Loading labels"):
            load_labels(run)
        with run.surviving("Looking for refused lab results"):
            alert_on_refused_results(run)


def _load(run: Run, reload: bool) -> None:
    files, outdated = plan_loads(run, reload)
    if outdated:
        with run.warehouse.transaction():
            loads.withdraw(run.warehouse, outdated)
    refresh_flags(run.warehouse, run.settings)
    jobs: list[FileJob | DatabaseJob] = [*files, *plan_queries(run, reload)]
    batch: list[_Read] = []
    refused = []
    for result, job in zip(run.results("Loading files", jobs, len(jobs)), jobs, strict=True):
        if isinstance(result, StillWritten):
            note_unfinished(run, job.load.path)
        elif isinstance(result, Exception):
            refused.append(_refuse(run, job.load, result))
        elif isinstance(job, FileJob) or _is_new(run.warehouse, result[0], result[1], reload):
            batch.append((job, *result))
        if sum(len(tidy.rows) for *_, tidy in batch) >= _BATCH_ROWS:
            refused += _check_and_store(run, batch)
            batch = []
    refused += _check_and_store(run, batch)
    loads.forget_refusals(run.warehouse, refused)


def _is_new(warehouse: Warehouse, load: Load, tidy: Tidy | None, reload: bool) -> bool:
    """Whether a query's result is to be stored. One that was read anew takes the place of what came before."""
    if tidy is None:
        return False
    own = [old for old in loads.all_loads(warehouse) if old.path == load.path and old.status == "loaded"]
    if own and not reload and own[-1].options_digest == load.options_digest:
        return own[-1].sha256 != load.sha256
    # What the source has since purged can't be read again, and so stays.
    earliest = tidy.rows.select(pl.col("time").min()).item()
    if own and earliest:
        with warehouse.transaction():
            loads.withdraw(warehouse, loads.held_from(warehouse, [old.file_id for old in own], earliest))
    return True


def _refuse(run: Run, load: Load, error: Exception, stage: str = "read") -> str:
    """Records that a load failed, and returns its path. The next run tries it again."""
    message = reason_of(error)
    if load.path.removeprefix("database:") not in message:
        message = f"inbox/{load.path} can't be {stage}: {message}"
    run.problems.append(message)
    run.counts["Files refused"] += 1
    with run.warehouse.transaction():
        loads.record_refusal(run.warehouse, replace(load, status="refused", message=message), run.run_id)
    return load.path


def _check_and_store(run: Run, batch: list[_Read]) -> list[str]:
    """Checks the batch and stores each of its loads. Returns the paths of those that couldn't be."""
    if not batch:
        return []
    try:
        with run.stage("ingest: check"):
            verdicts = check_together([tidy for *_, tidy in batch])
    except Exception as error:
        if len(batch) == 1:
            return [_refuse(run, batch[0][1], error, "checked")]
        return [path for one in batch for path in _check_and_store(run, [one])]
    refused = []
    for (job, load, tidy), checked in zip(batch, verdicts, strict=True):
        kept = pl.lit(False)
        if isinstance(job, FileJob):
            kept = pl.col("file_id").is_in(list(job.earlier)) & (pl.col("line") < job.from_line)
        try:
            with run.stage("ingest: store"):
                stored = store(run, load, tidy, checked, kept)
        except Exception as error:  # One file's fault must not keep out the others.
            if stops_the_run(error):
                raise
            refused.append(_refuse(run, load, error, "stored"))
        else:
            _report(run, stored, tidy, checked)
    return refused


def _report(run: Run, load: Load, tidy: Tidy, checked: Checked) -> None:
    run.counts["Files loaded"] += 1
    run.counts["Lab results"] += bool(load.stored) and "lab" in checked.accepted["kind"]
    for name in ("stored", "duplicates", "empty", "quarantined", "revised"):
        run.counts[f"Values {name.removesuffix('s')}"] += getattr(load, name)
    if load.quarantined:
        first = checked.refused.sort("line").row(0, named=True)
        text = (
            f"{load.path}: {load.quarantined:,} quarantined, the first on line {first['line']}: "
            f"{first['reason']}."
        )
        # A few bad values are ordinary. A file that is mostly refused has been misunderstood.
        (run.problems if load.quarantined > max(5, len(checked.accepted)) else run.notes).append(text)
    if load.revised and "lab" in checked.accepted["kind"]:
        run.notes.append(
            f"{load.path}: {load.revised:,} earlier results of the same site and time were replaced, and are in "
            "`revisions`. If these are further samples and not corrections, give them sample ids or times."
        )
    elif load.revised:
        run.notes.append(
            f"{load.path}: {load.revised:,} earlier readings were replaced, and are in `revisions`."
        )
    run.notes += [f"{load.path}: {note}" for note in tidy.notes if note.startswith("kept with no parameter")]
