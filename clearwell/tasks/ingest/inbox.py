"""Looks through the inbox, and decides what to load. A file is known by its content."""

import hashlib
import os
import time
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from clearwell.config.project import network_and_site
from clearwell.errors import PassingError, ReadError
from clearwell.readers.options import ReadOptions
from clearwell.readers.tables.containers import check_size, is_clutter, read_bytes
from clearwell.readers.tidy import Tidy, read_data
from clearwell.support.digests import digest
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.loads import Load

# A file must have been left alone for this many seconds.
SETTLING_TIME = 2.0
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


class StillWritten(Exception):
    """The file changed while it was being loaded."""


@dataclass(frozen=True)
class FileJob:
    file: Path
    load: Load
    options: ReadOptions
    zones: dict[str, str]
    # For a file that has grown: where its new rows start, and the loads of its earlier parts.
    from_line: int = 0
    earlier: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"read {self.load.path}"

    def work(self) -> tuple[Load, Tidy]:
        place = f"inbox/{self.load.path}"
        network, site = network_and_site(self.load.path)
        if not network:
            raise ReadError(
                f"{place} is in no network. Move it to inbox/<network>/ or inbox/<network>/<site>/."
            )
        try:
            data = read_bytes(self.file, place)
        except ReadError as error:
            # A network drive that hiccups is worth another try. A missing or forbidden file is not.
            if type(error.__cause__) in (OSError, TimeoutError, BlockingIOError):
                raise PassingError(str(error)) from error
            raise
        if hashlib.sha256(data).hexdigest() != self.load.sha256:
            raise StillWritten
        tidy = read_data(data, place, self.options, site, self.zones, self.from_line)
        if tidy.rows["site"].has_nulls():
            raise ReadError(
                f"{place} doesn't say which site it is from. Move it to inbox/{network}/<site>/, or set `site` or "
                "`site_column` for it under `files` in clearwell.yaml."
            )
        return replace(self.load, next_line=tidy.next_line), tidy


def plan_loads(run: Run, reload: bool) -> tuple[list[FileJob], list[str]]:
    """The files to load, in order, and the earlier loads to take back first."""
    earlier = {load.file_id: load for load in loads.all_loads(run.warehouse) if load.status == "loaded"}
    latest_at = {load.path: load for load in earlier.values()}
    by_content: dict[tuple[object, ...], list[Load]] = {}
    for load in earlier.values():
        by_content.setdefault((*network_and_site(load.path), load.sha256), []).append(load)
    present = _present_files(run)
    run.notes += [
        f"No file in the inbox matches {rule.match!r}, under `files` in clearwell.yaml."
        for rule in run.settings.files
        if present and not rule.ignore and not any(rule.matches(job.load.path) for job in present)
    ]
    current_ids = {job.load.file_id for job in present}

    # For each file, the loads that it can stand in for, latest first.
    history: dict[str, list[Load]] = {}
    for job in present:
        same = by_content.get((*network_and_site(job.load.path), job.load.sha256), [])
        last = earlier.get(job.load.file_id) or next(
            (old for old in same if old.file_id not in current_ids), None
        )
        last = last or _part_loaded(job, latest_at.get(job.load.path))
        history[job.load.file_id] = []
        while last:
            history[job.load.file_id].append(last)
            last = earlier.get(last.continues or "")
    outdated = {
        job.load.file_id
        for job in present
        if (parts := history[job.load.file_id])
        and (reload or parts[0].options_digest != job.load.options_digest)
    }
    outdated = _with_neighbours(outdated, history)

    position = {file_id: index for index, file_id in enumerate(earlier)}
    again, new = [], []
    for job in {job.load.file_id: job for job in reversed(present)}.values():
        parts = history[job.load.file_id]
        if job.load.file_id in outdated:
            again.append(job)
        elif not parts:
            new.append(job)
        elif job.load.file_id not in earlier:
            load = replace(job.load, continues=parts[0].file_id)
            new.append(
                replace(
                    job, load=load, from_line=parts[0].next_line or 0, earlier=tuple(c.file_id for c in parts)
                )
            )
    again.sort(key=lambda job: position[history[job.load.file_id][0].file_id])
    run.counts["Files already loaded"] += len(present) - len(again) - len(new)
    return again + new[::-1], [load.file_id for file_id in outdated for load in history[file_id]]


def _with_neighbours(outdated: set[str], history: dict[str, list[Load]]) -> set[str]:
    """Adds the other files of the same sites, whose duplicates were stored as the outdated files' values."""
    sites = {
        file_id: {(load.network, site) for load in parts for site in load.sites}
        for file_id, parts in history.items()
    }
    while outdated:
        touched = set().union(*(sites[file_id] for file_id in outdated))
        wider = outdated | {file_id for file_id, own in sites.items() if own & touched}
        if wider == outdated:
            break
        outdated = wider
    return outdated


def _part_loaded(job: FileJob, before: Load | None) -> Load | None:
    """The earlier load at this path, if the file has only been added to since."""
    if not before or not before.next_line or before.bytes >= job.load.bytes:
        return None
    try:
        with job.file.open("rb") as stream:
            return before if hashlib.sha256(stream.read(before.bytes)).hexdigest() == before.sha256 else None
    except OSError:
        return None


def _present_files(run: Run) -> list[FileJob]:
    """Makes a job for each finished file, oldest first, so that a later export corrects an earlier one."""
    found = _listing(run)
    youngest = max(
        (status.st_mtime for _, status in found.values() if status.st_mtime <= time.time()), default=0
    )
    time.sleep(max(0, youngest + SETTLING_TIME - time.time()))
    known, checksums, jobs = loads.known_checksums(run.warehouse), [], []
    for path, (file, status) in sorted(found.items(), key=lambda item: (item[1][1].st_mtime_ns, item[0])):
        try:
            if path.lower().endswith(_UNFINISHED) or _stamp(file.stat()) != _stamp(status):
                note_unfinished(run, path)
                continue
            sha256 = known.get((path, _stamp(status))) or _checksum(file, status.st_size)
        except (OSError, ReadError):
            sha256 = ""  # Reading it will say why.
        else:
            checksums.append({"path": path, "stamp": _stamp(status), "sha256": sha256})
        network, site = network_and_site(path)
        options, zones = run.settings.read_options(network, run.settings.file_rule(path))
        options_digest = digest(options.model_dump_json(exclude_defaults=True), sorted(zones.items()))
        own_name = path if "{file}" in (options.site or "") or not sha256 else ""
        load = Load(
            digest(network, site, own_name, sha256, options_digest),
            network,
            path,
            sha256,
            status.st_size,
            options_digest,
        )
        jobs.append(FileJob(file, load, options, zones))
    with run.warehouse.transaction():
        loads.keep_checksums(run.warehouse, checksums)
    return jobs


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
