"""Decides, from one look at the inbox after another, which files have arrived whole.

It times files by its own clock, because a share's may be wrong and a copy can keep its original's date.
"""

import time
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from clearwell.support.durations import HOUR, MINUTE
from clearwell.tasks.ingest.inbox import SETTLING_TIME, Listing, stamp_of
from clearwell.tasks.ingest.unfinished import BLOCK, UNFINISHED, open_for_writing

# How long a file must stay unchanged: if it ends as a whole file does, if it may, and if it looks cut off.
WHOLE, DOUBTFUL, CUT_OFF = SETTLING_TIME + 1, 7, 5 * MINUTE
_TAIL = 16_384


class Settling:
    def __init__(self) -> None:
        # By path: the stamp, and when it was first seen.
        self._seen: dict[str, tuple[str, float]] | None = None
        # The stamps of the files that have settled, by their paths.
        self.settled: dict[str, str] = {}

    def look(self, listed: Listing, now: float, taken: dict[str, str]) -> None:
        """`taken` has the stamps of files that a run has had already, which needn't settle again."""
        seen, settled, being_written = {}, {}, cache(open_for_writing)
        for path, (file, status) in listed.files.items():
            if path.lower().endswith(UNFINISHED):
                continue
            stamp, earlier = stamp_of(status), (self._seen or {}).get(path)
            seen[path] = earlier if earlier and earlier[0] == stamp else (stamp, now)
            quiet = now - seen[path][1]
            if self._seen is None and time.time() - max(status.st_mtime, status.st_ctime) > HOUR:
                seen[path] = stamp, now - CUT_OFF  # It was there long before the watching began.
            known = stamp in (self.settled.get(path), taken.get(path))
            if known or quiet >= CUT_OFF or (quiet >= WHOLE and quiet >= _patience(file, being_written)):
                settled[path] = stamp
        self._seen, self.settled = seen, settled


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
    if size % BLOCK == 0:
        return CUT_OFF
    *_, before, last = [b"", b"", *tail.splitlines()]
    is_short = b"\0" not in tail and any(
        last.count(mark) < before.count(mark) for mark in (b",", b";", b"\t")
    )
    return CUT_OFF if is_short and not start.startswith(b"\x1f\x8b") else DOUBTFUL
