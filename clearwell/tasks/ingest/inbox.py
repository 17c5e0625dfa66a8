"""Looks through the inbox for finished files, and takes their checksums."""

import hashlib
import os
import time
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from clearwell.errors import ReadError
from clearwell.readers.tables.containers import check_size, is_clutter
from clearwell.tasks.run import Run
from clearwell.warehouse import loads

# A file must have been left alone for this many seconds.
SETTLING_TIME = 2.0
UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


class InboxFile(NamedTuple):
    file: Path
    # Under inbox/.
    path: str
    # Empty if it can't be read.
    sha256: str
    size: int


def finished_files(run: Run) -> list[InboxFile]:
    """The inbox's finished files, oldest first, so that a later export corrects an earlier one."""
    found = _listing(run)
    youngest = max(
        (status.st_mtime for _, status in found.values() if status.st_mtime <= time.time()), default=0
    )
    time.sleep(max(0, youngest + SETTLING_TIME - time.time()))
    known, checksums, finished = loads.known_checksums(run.warehouse), [], []
    for path, (file, status) in sorted(found.items(), key=lambda item: (item[1][1].st_mtime_ns, item[0])):
        try:
            if path.lower().endswith(UNFINISHED) or _stamp(file.stat()) != _stamp(status):
                note_unfinished(run, path)
                continue
            sha256 = known.get((path, _stamp(status))) or _checksum(file, status.st_size)
        except (OSError, ReadError):
            sha256 = ""  # Reading it will say why.
        else:
            checksums.append({"path": path, "stamp": _stamp(status), "sha256": sha256})
        finished.append(InboxFile(file, path, sha256, status.st_size))
    with run.warehouse.transaction():
        loads.keep_checksums(run.warehouse, checksums)
    run.notes += [
        f"No file in the inbox matches {rule.match!r}, under `files` in clearwell.yaml."
        for rule in run.settings.files
        if finished and not rule.ignore and not any(rule.matches(one.path) for one in finished)
    ]
    return finished


def note_unfinished(run: Run, path: str) -> None:
    run.counts["Files still being written"] += 1
    run.notes.append(f"inbox/{path} is still being written, and is left for the next run.")


def _listing(run: Run) -> dict[str, tuple[Path, os.stat_result]]:
    def unreadable(error: OSError) -> None:
        run.problems.append(f"{error.filename} can't be opened: {error.strerror}. Its data was not loaded.")

    found, visited = {}, set()
    for folder, subfolders, names in os.walk(run.project.inbox, onerror=unreadable, followlinks=True):
        visited.add(Path(folder).resolve())
        subfolders[:] = sorted(name for name in subfolders if (Path(folder) / name).resolve() not in visited)
        for file in (Path(folder) / name for name in names):
            # A name in another encoding must still be storable.
            path = os.fsencode(file.relative_to(run.project.inbox).as_posix()).decode(errors="replace")
            if run.settings.file_rule(path).ignore:
                run.counts["Files ignored"] += 1
            elif not is_clutter(PurePosixPath(path)):
                try:
                    found[path] = file, file.stat()
                except OSError as error:
                    unreadable(error)
    return {path: entry for path, entry in found.items() if entry[0].is_file()}


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _checksum(file: Path, size: int) -> str:
    check_size(size, str(file))
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
