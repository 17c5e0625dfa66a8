"""Whether what the console shows can be relied on: that runs are happening, and that they work."""

import time
from dataclasses import dataclass

from clearwell.console import audit
from clearwell.console.context import console, has_warehouse, warehouse
from clearwell.report.verdict import STALE_AFTER
from clearwell.support.plain import length_in_words
from clearwell.tasks.lifecycle import is_running, was_cut_off
from clearwell.tasks.watcher import watcher_fault
from clearwell.warehouse.load_views import latest_finished_runs

# The flows that score new data. Somebody may run the night's steps one by one.
_SCORING = ("nightly", "rescore")


@dataclass(frozen=True)
class Health:
    # Why today's water may not be what the pages say. While there is any, nothing is green.
    doubts: list[str]
    # The status of the latest run, or of the latest that scored if that one did worse.
    status: str | None
    running: bool
    # What people have changed that no run has taken up yet.
    pending: list[audit.Entry]

    @property
    def is_good(self) -> bool:
        return self.status == "done" and not self.doubts


def health() -> Health:
    project, background = console.project, console.background
    runs = latest_finished_runs(warehouse()) if has_warehouse() else []
    scored = next((run for run in runs if run["flow"] in _SCORING), None)
    started = scored["started_at"].timestamp() if scored else 0
    doubts = []
    if was_cut_off(project):
        doubts.append("The latest run was cut off before it had finished. Run again.")
    if runs and not scored:
        doubts.append("No run has scored the data yet.")
    elif scored and (age := time.time() - started) > STALE_AFTER:
        doubts.append(
            f"No nightly run has finished for {length_in_words(age)}. Check that the schedule is running."
        )
    if background.run_fault and background.run_fault[0] > started:
        doubts.append(f"The run that was started here failed. {background.run_fault[1]}")
    settings, fault = console.written_settings()
    if stalled := watcher_fault(project, settings, time.time()):
        doubts.append(stalled)
    if fault:
        doubts.append(f"{fault} Until that is mended, the last settings that worked are used.")
    statuses = [run["status"] for run in (*runs[:1], scored) if run]
    loaded = max((run["started_at"].timestamp() for run in runs if run["flow"] == "nightly"), default=started)
    return Health(
        doubts,
        max(statuses, key=lambda status: status != "done", default=None),
        background.run_asked_for or is_running(project),
        [entry for entry in audit.latest(project) if entry.needs_run and entry.at.timestamp() > loaded],
    )
