"""Decides, from one look at the inbox after another, when files have arrived whole and a run is due.

It polls, because a network share tells nobody of another machine's writes. It times files by its own clock,
because a share's may be wrong and a copy can keep its original's date.
"""

import json
import math
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.support.durations import HOUR, MINUTE
from clearwell.support.files import write_whole
from clearwell.tasks.ingest.inbox import SETTLING_TIME, UNFINISHED, Listing, listing, stamp_of
from clearwell.tasks.ingest.unfinished import unfinished_for_long

# How long a file must stay unchanged: if it ends as a whole file does, if it may, and if it looks cut off.
WHOLE, DOUBTFUL, CUT_OFF = SETTLING_TIME + 1, 7, 5 * MINUTE
# After a run that failed or was killed, the same files are tried again after each of these waits.
RETRIES = (MINUTE, 10 * MINUTE)
# Messages that couldn't be sent are tried again after this wait, which doubles each time up to the longest.
_FIRST_RESEND, _LONGEST_RESEND = MINUTE, 30 * MINUTE
# A share often comes back within this long.
_FAULT_WAIT = MINUTE
_TAIL = 16_384
# A transfer that stalls has written whole blocks.
_BLOCK = 512


class Arrivals:
    def __init__(self, project: Project) -> None:
        self._project, self._record = project, project.private / "inbox-seen.json"
        # By path: the stamp, and when it was first seen.
        self._seen: dict[str, tuple[str, float]] | None = None
        self._settled: dict[str, str] = {}
        # The files that the last run was started for, and how many runs for them have not ended well.
        self._taken: dict[str, str] = {}
        self._tries, self._tried_at = 0, 0.0
        # By path: since when it can't be opened. Then what a run must report, and what the last was started for.
        self._faults: dict[str, float] = {}
        self._troubles, self._reported = set[str](), set[str]()
        self._resend_at, self._resend_wait = math.inf, _FIRST_RESEND
        with suppress(OSError, ValueError, TypeError):
            taken, tries = json.loads(self._record.read_text(encoding="utf-8"))
            self._taken, self._tries, self._tried_at = dict(taken), int(tries), time.monotonic()

    def look(self, settings: Settings) -> dict[str, str]:
        """The stamps of the files that have settled, by their paths."""
        listed, now = listing(self._project, settings), time.monotonic()
        seen, settled, being_written = {}, {}, cache(_open_for_writing)
        for path, (file, status) in listed.files.items():
            if path.lower().endswith(UNFINISHED):
                continue
            stamp, earlier = stamp_of(status), (self._seen or {}).get(path)
            seen[path] = earlier if earlier and earlier[0] == stamp else (stamp, now)
            quiet = now - seen[path][1]
            if self._seen is None and time.time() - max(status.st_mtime, status.st_ctime) > HOUR:
                seen[path] = stamp, now - CUT_OFF  # It was there long before the watching began.
            known = stamp in (self._settled.get(path), self._taken.get(path))
            if known or quiet >= CUT_OFF or (quiet >= WHOLE and quiet >= _patience(file, being_written)):
                settled[path] = stamp
        self._seen, self._settled = seen, settled
        self._look_for_trouble(listed, now)
        return settled

    def _look_for_trouble(self, listed: Listing, now: float) -> None:
        self._faults = {
            path: self._faults.get(path, now) for path in (str(one.filename) for one in listed.faults)
        }
        self._troubles = {path for path, since in self._faults.items() if now - since >= _FAULT_WAIT}
        self._troubles.update(unfinished_for_long(self._project, listed.files.keys() - self._settled.keys()))
        self._reported &= self._troubles
        if not self._project.unsent_mark.exists():
            self._resend_at, self._resend_wait = math.inf, _FIRST_RESEND
        elif self._resend_at == math.inf:
            self._resend_at = now + self._resend_wait

    @property
    def run_is_due(self) -> bool:
        """For new files, new trouble or unsent messages. A refused file is not due again until it changes."""
        if self._has_new() or time.monotonic() >= self._resend_at:
            return True
        return (
            0 < self._tries <= len(RETRIES) and time.monotonic() - self._tried_at >= RETRIES[self._tries - 1]
        )

    def run_begins(self) -> None:
        """Noted beforehand, so that a file which kills its run can't start one after another."""
        self._tries = 1 if self._has_new() else self._tries + 1
        self._taken, self._reported, self._tried_at = self._settled, set(self._troubles), time.monotonic()
        if self._tried_at >= self._resend_at:
            self._resend_at, self._resend_wait = math.inf, min(2 * self._resend_wait, _LONGEST_RESEND)
        self._save()

    def run_ended_well(self) -> None:
        self._tries = 0
        self._save()

    def _has_new(self) -> bool:
        return not (self._settled.items() <= self._taken.items() and self._troubles <= self._reported)

    def _save(self) -> None:
        with suppress(OSError):  # With a full disk, the run must still start, to say so.
            write_whole(self._record, json.dumps([self._taken, self._tries]))


def _patience(file: Path, being_written: Callable[[], set[str]]) -> float:
    """How long the file must have stayed unchanged.

    Text that stops between two lines does no harm, since the rest is loaded when it comes. Text that stops
    inside a line could give 0.8 for 0.85.
    """
    try:
        with file.open("rb") as stream:
            start, size = stream.read(4), stream.seek(0, 2)
            stream.seek(max(0, size - _TAIL))
            tail = stream.read(_TAIL)
    except OSError:  # As when Windows keeps it for its writer.
        return CUT_OFF
    if start == b"PK\x03\x04":
        return WHOLE if zipfile.is_zipfile(file) else CUT_OFF
    if start == b"PAR1":
        return WHOLE if size > 8 and tail.endswith(b"PAR1") else CUT_OFF
    if tail.endswith((b"\n", b"\r", b"\n\0", b"\x1a")):
        return WHOLE
    if str(file.resolve()) in being_written():
        return CUT_OFF
    if start == b"\xd0\xcf\x11\xe0":  # An old Excel workbook is always whole blocks.
        return DOUBTFUL
    if size % _BLOCK == 0:
        return CUT_OFF
    *_, before, last = [b"", b"", *tail.splitlines()]
    is_short = b"\0" not in tail and any(
        last.count(mark) < before.count(mark) for mark in (b",", b";", b"\t")
    )
    return CUT_OFF if is_short and not start.startswith(b"\x1f\x8b") else DOUBTFUL


def _open_for_writing() -> set[str]:
    """As far as can be seen: by this machine's programs, and unless Clearwell runs as root, by its own user's."""
    return {
        opened.path
        for process in psutil.process_iter(["open_files"])
        for opened in process.info["open_files"] or ()
        if getattr(opened, "mode", "w") != "r"
    }
