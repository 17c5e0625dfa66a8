"""What the steps of one run share."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from clearwell.config.addresses import address_for_links
from clearwell.config.project import Project
from clearwell.config.renames import Rename, settings_following
from clearwell.config.settings import Settings
from clearwell.support.progress import show_progress
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.jobs import Job, Limited, Runner, reason_of, run_inline, stops_the_run
from clearwell.tasks.names import renames_in
from clearwell.warehouse.changes import all_changes
from clearwell.warehouse.connection import Warehouse

# The flow of a run that makes a person's change to the record. It loads nothing new.
CHANGE = "change"


@dataclass
class Run:
    project: Project
    settings: Settings
    warehouse: Warehouse
    run_id: str
    flow: str
    as_of: int
    runner: Runner = run_inline
    # Stops any worker processes, for a step that has no more jobs and needs their memory.
    dismiss_workers: Callable[[], None] = lambda: None
    counts: Counter[str] = field(default_factory=Counter)
    # Problems make the run partial. Notes are only shown.
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    # Problems that an alarm says too, which whoever gets that alarm needn't be sent.
    also_alarms: set[str] = field(default_factory=set)
    # Whether clearwell.yaml was refused, and `settings` are the last that worked.
    on_old_settings: bool = False
    # The sites, once it has been through all their scoring, which saves surveying them again.
    fleet: Fleet | None = None
    finished: bool = False
    # The renamings in force. `settings` follow them.
    renames: list[Rename] = field(default_factory=list)

    @property
    def rescored(self) -> bool:
        return self.fleet is not None

    @property
    def console_address(self) -> str | None:
        return address_for_links(self.project, self.settings.console)

    def follow_renames(self, written: Settings) -> None:
        """Takes up the renamings in force. `written` are the settings as clearwell.yaml has them."""
        self.renames = renames_in(all_changes(self.warehouse))
        self.settings = settings_following(written, self.renames)

    def results(self, activity: str, jobs: Iterable[Job], total: int) -> Iterator[Any]:
        limited = (Limited(job, self.settings.job_timeout) for job in jobs)
        for done, result in enumerate(self.runner(limited, total), start=1):
            yield result
            show_progress(activity, done, total)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - started

    @contextmanager
    def surviving(self, activity: str) -> Iterator[None]:
        """Turns a fault into a problem of the run, which then goes on."""
        try:
            yield
        except Exception as error:
            if stops_the_run(error):
                raise
            self.problems.append(f"{activity} failed: {reason_of(error)}")

    def summary(self) -> str:
        """The counts, as lines for people."""
        lines = {
            "Files": ("loaded", "read again", "already loaded", "refused", "still being written", "ignored"),
            "Values": ("stored", "duplicate", "empty", "quarantined", "revised"),
            "Models": ("trained", "rejected", "failed"),
            "Scoring": ("sites", "new alarms", "open incidents"),
            "Notifications": ("sent", "waiting"),
        }
        said = {
            subject: ", ".join(
                f"{count:,} {name.removesuffix('s') if count == 1 else name}"
                for name in names
                if (count := self.counts[f"{subject} {name}"])
            )
            for subject, names in lines.items()
        }
        return (
            "\n".join(f"{subject}: {counts}" for subject, counts in said.items() if counts) or "Nothing new."
        )
