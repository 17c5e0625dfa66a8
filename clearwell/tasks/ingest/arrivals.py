"""Decides when the inbox's watcher starts a run: for new files or lines, for new trouble, or to send messages again.

It polls, because a network share tells nobody of another machine's writes.
"""

import json
import math
import time
from contextlib import suppress
from pathlib import Path

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.support.durations import MINUTE
from clearwell.support.files import write_whole
from clearwell.tasks.ingest.inbox import Listing, listing
from clearwell.tasks.ingest.settling import Settling
from clearwell.tasks.ingest.unfinished import LOG_AFTER, PATIENCE, seconds_unfinished, size_of_whole_lines

# After a run that failed or was killed, the same files are tried again after each of these waits.
RETRIES = (MINUTE, 10 * MINUTE)
# Messages that couldn't be sent are tried again after this wait, which doubles each time up to the longest.
_FIRST_RESEND, _LONGEST_RESEND = MINUTE, 30 * MINUTE
# A share often comes back within this long.
_FAULT_WAIT = MINUTE


class Arrivals:
    def __init__(self, project: Project) -> None:
        self._project, self._record = project, project.private / "inbox-seen.json"
        self._files = Settling()
        # The files that the last run was started for, and how many runs for them have not ended well.
        self._taken: dict[str, str] = {}
        self._tries, self._tried_at = 0, 0.0
        # By path: since when it can't be opened. Then what a run must report, and what the last was started for.
        self._faults: dict[str, float] = {}
        self._troubles, self._reported = set[str](), set[str]()
        self._resend_at, self._resend_wait = math.inf, _FIRST_RESEND
        # Files that have been growing for a while with no rest: now, and when the last run began.
        self._restless, self._restless_before = set[Path](), set[Path]()
        with suppress(OSError, ValueError, TypeError):
            taken, tries = json.loads(self._record.read_text(encoding="utf-8"))
            self._taken, self._tries, self._tried_at = dict(taken), int(tries), time.monotonic()

    def look(self, settings: Settings) -> dict[str, str]:
        """The stamps of the files that have settled, by their paths."""
        listed, now = listing(self._project, settings), time.monotonic()
        self._files.look(listed, now, self._taken)
        unfinished = seconds_unfinished(self._project, listed.files.keys() - self._files.settled.keys())
        self._restless = {listed.files[path][0] for path in unfinished if unfinished[path] >= LOG_AFTER}
        self._look_for_trouble(listed, unfinished, now)
        self._plan_resending(now)
        return self._files.settled

    def _look_for_trouble(self, listed: Listing, unfinished: dict[str, float], now: float) -> None:
        self._faults = {
            path: self._faults.get(path, now) for path in (str(one.filename) for one in listed.faults)
        }
        self._troubles = {path for path, since in self._faults.items() if now - since >= _FAULT_WAIT}
        self._troubles.update(path for path, seconds in unfinished.items() if seconds >= PATIENCE)
        self._reported &= self._troubles

    def _plan_resending(self, now: float) -> None:
        if not self._project.unsent_mark.exists():
            self._resend_at, self._resend_wait = math.inf, _FIRST_RESEND
        elif self._resend_at == math.inf:
            self._resend_at = now + self._resend_wait

    @property
    def run_is_due(self) -> bool:
        """For new files or lines, new trouble or unsent messages. A refused file is due only when it changes."""
        if self._has_new() or time.monotonic() >= self._resend_at:
            return True
        since_last_run = time.monotonic() - self._tried_at
        waiting = self._restless if since_last_run >= LOG_AFTER else self._restless - self._restless_before
        if any(map(size_of_whole_lines, waiting)):
            return True
        return 0 < self._tries <= len(RETRIES) and since_last_run >= RETRIES[self._tries - 1]

    def run_begins(self) -> None:
        """Noted beforehand, so that a file which kills its run can't start one after another."""
        self._tries = 1 if self._has_new() else self._tries + 1
        self._taken, self._reported, self._tried_at = (
            self._files.settled,
            set(self._troubles),
            time.monotonic(),
        )
        self._restless_before = self._restless
        if self._tried_at >= self._resend_at:
            self._resend_at, self._resend_wait = math.inf, min(2 * self._resend_wait, _LONGEST_RESEND)
        self._save()

    def run_ended_well(self) -> None:
        self._tries = 0
        self._save()

    def _has_new(self) -> bool:
        return not (self._files.settled.items() <= self._taken.items() and self._troubles <= self._reported)

    def _save(self) -> None:
        with suppress(OSError):  # With a full disk, the run must still start, to say so.
            write_whole(self._record, json.dumps([self._taken, self._tries]))
