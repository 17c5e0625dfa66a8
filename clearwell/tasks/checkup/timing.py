"""Checks the time zones, the clock and the schedule."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from itertools import islice, pairwise
from typing import Any

from clearwell.config.cron import times_after
from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.errors import ClearwellError
from clearwell.report.verdict import STALE_AFTER
from clearwell.support.plain import length_in_words
from clearwell.support.zones import zone_named
from clearwell.tasks.checkup.findings import Finding, ok, problem, warning
from clearwell.tasks.lifecycle import is_running, was_cut_off
from clearwell.tasks.locks import is_served
from clearwell.tasks.published import open_current
from clearwell.tasks.watcher import watcher_fault
from clearwell.warehouse import overview
from clearwell.warehouse.connection import open_published
from clearwell.warehouse.load_views import latest_finished_runs

_CLOCKS_DIFFER = timedelta(minutes=15)
# A scheduled run is overdue when it has not started this long after its time.
_GRACE = timedelta(minutes=30)


def check_zones(project: Project, settings: Settings, now: datetime) -> Iterator[Finding]:
    holders = [*settings.levels(), *settings.files, *settings.databases, settings.schedule]
    for name in sorted({holder.timezone for holder in holders if holder.timezone}):  # type: ignore[attr-defined]
        yield ok(f"In {name} it is now {now.astimezone(zone_named(name)):%Y-%m-%d %H:%M (UTC%z)}.")
    if not any("timezone" in one.model_fields_set for one in (settings, *settings.networks.values())):
        yield warning(
            "`timezone` is not set, so times that carry no zone are read as UTC. Set it in clearwell.yaml."
        )
    if int(version("tzdata").partition(".")[0]) < now.year - 1:
        yield warning(
            f"The time zones' rules (tzdata {version('tzdata')}) are old. Upgrade the package `tzdata`."
        )
    networks = []
    with (
        suppress(ClearwellError),
        open_current(project, settings) as warehouse,
    ):  # Its own check says why not.
        networks = overview.networks(warehouse)
    for row in networks:
        if row["latest"] and row["latest"] > now + _CLOCKS_DIFFER:
            yield problem(
                f"The latest data of {row['network']} is {_length(row['latest'] - now)} ahead of this machine's "
                "clock. Check its `timezone` and `date_order`, and both clocks."
            )


def check_schedule(project: Project, settings: Settings, now: datetime) -> Iterator[Finding]:
    schedule, zone = settings.schedule, settings.schedule.timezone or settings.timezone
    for name, line in (("nightly", schedule.nightly), ("retrain", schedule.retrain)):
        times = ", ".join(f"{one:%a %Y-%m-%d %H:%M}" for one in islice(times_after(line, now, zone), 3))
        yield ok(f"`{name}` is '{line}' in {zone}. Next: {times}.")
    nights = (one.timestamp() for one in islice(times_after(schedule.nightly, now, zone), 400))
    if (gap := max(later - earlier for earlier, later in pairwise(nights))) > STALE_AFTER:
        yield warning(f"`nightly` leaves up to {length_in_words(gap)} between runs. Have it run every day.")
    if served := is_served(project):
        yield _check_serve(project, settings, now)
    else:
        yield warning(
            "`clearwell serve` is not running, so this schedule starts nothing. Start it, unless cron, a timer or a "
            "work pool starts the runs."
        )
    yield from _check_runs(project, settings, now, served)


def _check_serve(project: Project, settings: Settings, now: datetime) -> Finding:
    schedule = settings.schedule
    with suppress(OSError):
        if project.served_schedule.read_text(encoding="utf-8") != schedule.model_dump_json():
            return problem(
                "`schedule` has changed since `clearwell serve` started, which keeps the old one. Restart it."
            )
    if fault := watcher_fault(project, settings, now.timestamp()):
        return problem(fault)
    return ok(f"`clearwell serve` is running the schedule{' and watching the inbox' * schedule.watch_inbox}.")


def _check_runs(project: Project, settings: Settings, now: datetime, served: bool) -> Iterator[Finding]:
    if was_cut_off(project):
        yield problem(
            "The latest run was cut off, by a kill, a restart or a lack of memory. Run `clearwell run`."
        )
    runs: list[dict[str, Any]] = []
    with suppress(ClearwellError), open_published(project.published) as warehouse:
        runs = latest_finished_runs(warehouse)
    if not (last := next((run for run in runs if run["flow"] in ("nightly", "rescore")), None)):
        yield warning("No run that scored the data can be found. Run `clearwell run`.")
        return
    age, zone = now - last["started_at"], settings.schedule.timezone or settings.timezone
    if age < -_CLOCKS_DIFFER:
        yield problem(
            f"The last run is dated {_length(-age)} from now. This machine's clock is wrong, or was then."
        )
        return
    due = next(times_after(settings.schedule.nightly, last["started_at"], zone)).astimezone(UTC)
    # Whatever else starts the runs keeps hours of its own.
    is_late = now > due + _GRACE and (served or age.total_seconds() > STALE_AFTER)
    said = f"The last run started {_length(age)} ago"
    if is_late and is_running(project):
        yield warning(f"{said}. The next is going now; if it has been for long, see `job_timeout`.")
    elif is_late:
        yield problem(
            f"{said}, and the next is overdue. Run `clearwell run`, and look at what should start it."
        )
    if last["status"] == "done" and not is_late:
        yield ok(f"{said}, and worked.")
    elif last["status"] != "done":
        ending = "was done only in part" if last["status"] == "partial" else "failed"
        yield problem(f"The last run {ending}. `clearwell status` says what to mend.")


def _length(length: timedelta) -> str:
    return length_in_words(max(length.total_seconds(), 0))
