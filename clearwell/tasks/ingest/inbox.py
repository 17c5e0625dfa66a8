"""Looks through the inbox for finished files, and takes their checksums."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath
from stat import S_ISREG
from typing import NamedTuple

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.errors import ReadError
from clearwell.readers.tables.containers import check_size, is_clutter
from clearwell.tasks.ingest.copies import checksum_of, start_of, starts_with
from clearwell.tasks.ingest.unfinished import (
    LOG_AFTER,
    PATIENCE,
    UNFINISHED,
    is_paused_in_a_line,
    open_for_writing,
    seconds_unfinished,
    size_of_whole_lines,
)
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.loads import Load

# A file must have been left alone for this many seconds.
SETTLING_TIME = 2.0


class InboxFile(NamedTuple):
    file: Path
    # Under inbox/.
    path: str
    # Empty if it can't be read.
    sha256: str
    size: int
    # For an unfinished log, whose checksum and size are those of its whole lines: how long it has been so.
    growing_for: float | None = None


@dataclass
class Listing:
    files: dict[str, tuple[Path, os.stat_result]] = field(default_factory=dict)
    ignored: int = 0
    faults: list[OSError] = field(default_factory=list)


_settled: ContextVar[dict[str, str] | None] = ContextVar("settled", default=None)


@contextmanager
def only_settled(stamps: dict[str, str]) -> Iterator[None]:
    """Has a run take only the files with these stamps, by path, which have been watched until they settled."""
    token = _settled.set(stamps)
    try:
        yield
    finally:
        _settled.reset(token)


def finished_files(run: Run) -> list[InboxFile]:
    """The inbox's finished files, oldest first, so that a later export corrects an earlier one; and then its logs."""
    listed = listing(run.project, run.settings)
    found, settled, paused = listed.files, _settled.get(), set()
    run.counts["Files ignored"] += listed.ignored
    run.problems += [
        f"{error.filename} can't be opened: {error.strerror}. Its data was not loaded."
        for error in listed.faults
    ]
    if settled is None:
        written = (status.st_mtime for _, status in found.values() if status.st_mtime <= time.time())
        time.sleep(max(0, max(written, default=0) + SETTLING_TIME - time.time()))
        being_written = cache(open_for_writing)
        paused = {path for path, one in found.items() if is_paused_in_a_line(*one, being_written)}
        settled = {path: stamp_of(status) for path, (_, status) in found.items() if path not in paused}
        run.notes += [
            f"The last line of inbox/{path} is unfinished, and is left for the next run."
            for path in sorted(paused)
        ]
    known, checksums, finished = loads.known_checksums(run.warehouse), [], []
    for path, (file, status) in sorted(found.items(), key=lambda item: (item[1][1].st_mtime_ns, item[0])):
        try:
            if path.lower().endswith(UNFINISHED) or not stamp_of(file.stat()) == stamp_of(
                status
            ) == settled.get(path):
                continue
            sha256 = known.get((path, stamp_of(status))) or _checksum(file, status.st_size)
        except (OSError, ReadError):
            sha256 = ""  # Reading it will say why.
        else:
            checksums.append({"path": path, "stamp": stamp_of(status), "sha256": sha256})
        finished.append(InboxFile(file, path, sha256, status.st_size))
    finished += _logs_among(
        run, {path: found[path] for path in found.keys() - {one.path for one in finished}}, paused
    )
    with run.warehouse.transaction():
        loads.keep_checksums(run.warehouse, checksums)
    run.notes += [
        f"No file in the inbox matches {rule.match!r}, under `files` in clearwell.yaml."
        for rule in run.settings.files
        if finished and not rule.ignore and not any(rule.matches(one.path) for one in finished)
    ]
    return finished


def _logs_among(
    run: Run, unfinished: dict[str, tuple[Path, os.stat_result]], paused: set[str]
) -> list[InboxFile]:
    """The whole lines of the unfinished files that are logs. The others are left, and the run says so."""
    latest_at = {load.path: load for load in loads.all_loads(run.warehouse)} if unfinished else {}
    logs = []
    for path, seconds in sorted(seconds_unfinished(run.project, unfinished).items()):
        (file, status), before = unfinished[path], latest_at.get(path)
        is_log = seconds >= LOG_AFTER or path in paused or (before and starts_with(file, before))
        log = _whole_lines(file, path, seconds) if is_log else None
        if log and not _is_stuck(log, status.st_size, before):
            logs.append(log)
        else:
            note_unfinished(run, path, seconds)
    return logs


def _whole_lines(file: Path, path: str, seconds: float) -> InboxFile | None:
    if not (size := size_of_whole_lines(file)):
        return None
    try:
        check_size(size, str(file))
    except ReadError:
        return InboxFile(file, path, "", size)  # Reading it will say why.
    return InboxFile(file, path, checksum_of(start_of(file, size)), size, seconds)


def _is_stuck(log: InboxFile, size: int, before: Load | None) -> bool:
    """Whether what follows its last line break has failed for long to become a line."""
    if not before or before.sha256 != log.sha256 or log.size >= size:
        return False
    return time.time() - before.loaded_at.timestamp() >= PATIENCE


def note_unfinished(run: Run, path: str, seconds: float) -> None:
    run.counts["Files still being written"] += 1
    run.notes.append(f"inbox/{path} is still being written, and is left for the next run.")
    if seconds >= PATIENCE:
        run.problems.append(
            f"inbox/{path} has been unfinished for over half an hour, so its new values are not watched. Have its "
            "writer pause for a few seconds between writes, or finish the file. If it is a leftover, remove it."
        )


def listing(project: Project, settings: Settings) -> Listing:
    found, visited = Listing(), set()
    for folder, subfolders, names in os.walk(project.inbox, onerror=found.faults.append, followlinks=True):
        visited.add(Path(folder).resolve())
        subfolders[:] = sorted(name for name in subfolders if (Path(folder) / name).resolve() not in visited)
        for file in (Path(folder) / name for name in names):
            # A name in another encoding must still be storable.
            path = os.fsencode(file.relative_to(project.inbox).as_posix()).decode(errors="replace")
            if settings.file_rule(path).ignore:
                found.ignored += 1
            elif not is_clutter(PurePosixPath(path)):
                try:
                    if S_ISREG((status := file.stat()).st_mode):
                        found.files[path] = file, status
                except OSError as error:
                    found.faults.append(error)
    return found


def stamp_of(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _checksum(file: Path, size: int) -> str:
    check_size(size, str(file))
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
