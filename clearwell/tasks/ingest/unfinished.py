"""Files that don't come to rest. A log that keeps growing is read up to its last line, and any other is reported."""

import json
import os
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

import psutil

from clearwell.config.project import Project
from clearwell.support.durations import MINUTE
from clearwell.support.files import write_whole

UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
# After the first of these, a file is taken for a log and not for a copy under way. After the second it is reported.
LOG_AFTER, PATIENCE = 5 * MINUTE, 30 * MINUTE
# A transfer that stalls, or a writer with a buffer, has written whole blocks.
BLOCK = 512
_TAIL = 65_536
_PACKED = (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def seconds_unfinished(project: Project, paths: Collection[str]) -> dict[str, float]:
    """Notes that these files are unfinished now, and no others. Returns how long each has been so."""
    record, now, known = project.private / "unfinished-files.json", time.time(), dict[str, float]()
    with suppress(OSError, ValueError, TypeError, AttributeError):
        known = {path: float(moment) for path, moment in json.loads(record.read_bytes()).items()}
    since = {path: known.get(path, now) for path in paths}
    if since != known:
        with suppress(OSError):  # A full disk is reported by the run.
            write_whole(record, json.dumps(since))
    return {path: now - moment for path, moment in since.items()}


def size_of_whole_lines(file: Path) -> int:
    """The bytes up to the last line break. It is 0 if the file can't be read in part, or its name says to wait."""
    if file.name.lower().endswith(UNFINISHED):
        return 0
    with suppress(OSError), file.open("rb") as stream:
        start = stream.read(4)
        tail_from = stream.seek(max(0, stream.seek(0, 2) - _TAIL))
        tail = stream.read(_TAIL)
        # Zero bytes are UTF-16, or room that a transfer has yet to fill.
        if not start.startswith(_PACKED) and b"\0" not in tail and b"\n" in tail:
            return tail_from + tail.rindex(b"\n") + 1
    return 0


def is_paused_in_a_line(file: Path, status: os.stat_result, being_written: Callable[[], set[str]]) -> bool:
    """Whether its last line seems to be waiting for its end, so that it could give 0.8 for 0.85."""
    return (
        0 <= time.time() - status.st_mtime < LOG_AFTER
        and 0 < size_of_whole_lines(file) < status.st_size
        and (status.st_size % BLOCK == 0 or str(file.resolve()) in being_written())
    )


def open_for_writing() -> set[str]:
    """As far as can be seen: by this machine's programs, and unless Clearwell runs as root, by its own user's."""
    return {
        opened.path
        for process in psutil.process_iter(["open_files"])
        for opened in process.info["open_files"] or ()
        if getattr(opened, "mode", "w") != "r"
    }
