"""Decides which of the inbox's files are new. A file is known by its site and its content."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import IO

from clearwell.errors import PassingError, ReadError
from clearwell.readers.pieces import TidyPieces
from clearwell.readers.tables.containers import chunks_of, snapshot
from clearwell.support.digests import digest
from clearwell.support.spools import Scratch
from clearwell.tasks.ingest.copies import Copies, checksum_of, content_in, starts_with
from clearwell.tasks.ingest.inbox import InboxFile
from clearwell.tasks.ingest.reading import Reading, Readings
from clearwell.tasks.jobs import is_disk_full
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.loads import Load


class StillWritten(Exception):
    """The file changed while it was being loaded."""


@dataclass(frozen=True)
class FileJob:
    """Reads a new file, or what has been added to one, and keeps its copy."""

    found: InboxFile
    load: Load
    reading: Reading
    copies: Copies
    # The load of its earlier part, if it has grown.
    grown_from: Load | None = None
    scratch: Scratch = field(default_factory=Scratch)

    @property
    def title(self) -> str:
        return f"read {self.load.path}"

    @property
    def readings(self) -> int:
        """A generous guess, from the file's size."""
        return self.load.bytes // 2

    def work(self) -> tuple[Load, TidyPieces]:
        load = self.load
        if not load.network:
            raise ReadError(
                f"{load.place} is in no network. Move it to inbox/<network>/ or inbox/<network>/<site>/."
            )
        try:
            content = snapshot(self.found.file, load.place, self.scratch)
        except ReadError as error:
            # A network drive that hiccups is worth another try. A missing or forbidden file is not.
            if type(error.__cause__) in (OSError, TimeoutError, BlockingIOError):
                raise PassingError(str(error)) from error
            raise
        with content:
            if self.found.growing_for is not None:
                content.truncate(load.bytes)
                # It has been written afresh since its last line break was found.
                if b"".join(chunks_of(content, load.bytes - 1)) != b"\n":
                    raise StillWritten
            return self._read(content)

    def _read(self, content: IO[bytes]) -> tuple[Load, TidyPieces]:
        load, before = self.load, self.grown_from
        if checksum_of(chunks_of(content)) != load.sha256:
            raise StillWritten
        tidy = self.reading.read_pieces(content, load, self.scratch, (before and before.next_line) or 0)
        try:
            size = self.copies.keep(content, load.sha256, (before.sha256, before.bytes) if before else None)
        except OSError as error:  # The water must still be watched. The run reports it.
            if is_disk_full(error):
                raise
            size = None
        return replace(load, next_line=tidy.next_line, copy_bytes=size), tidy


def plan_loads(run: Run, present: list[InboxFile], readings: Readings) -> list[FileJob]:
    """The files to load, in order. A load whose file has been renamed gets the new path, if its settings differ."""
    log = [load for load in loads.all_loads(run.warehouse) if not load.database]
    latest_at = {load.path: load for load in log}
    by_content: dict[str, list[Load]] = defaultdict(list)
    for load in log:
        by_content[load.sha256].append(load)
    # A file whose folder was renamed after its site is still the same file.
    paths = {found.path for found in present}
    latest_at = {readings.path_now(load.path): load for load in log if load.path not in paths} | latest_at
    in_place = {(found.path, found.sha256) for found in present}
    jobs, restarted = [], []
    for found in present:
        before, same = latest_at.get(found.path), by_content[found.sha256] if found.sha256 else []
        if before and before.sha256 == found.sha256:
            continue
        grown_from = _part_loaded(found, before)
        if before and found.growing_for is not None and not (grown_from or starts_with(found.file, before)):
            restarted.append((found.path, before))
        reading = readings.of_file(found.path)
        twins = [load for load in same if readings.owner_of(load.path) == readings.owner_of(found.path)]
        gone = [load for load in same if (load.path, load.sha256) not in in_place and load.status == "loaded"]
        if any(load.status == "withdrawn" for load in twins):
            run.notes.append(f"inbox/{found.path} is the same as a withdrawn file, and was not loaded.")
            continue
        # Where another version has been loaded since, a known file is being put back, and is loaded again.
        if twins and not before:
            if any(readings.of_file(load.path).options_digest == reading.options_digest for load in twins):
                continue
            if twins[-1] in gone:
                _follow_renamed_file(run, log, twins[-1], found.path)
                continue
        if gone and not twins:
            run.notes.append(_moved_file_note(gone[-1], found.path))
        file_id = digest(found.path, found.sha256, [load.file_id for load in same])
        load = Load(
            file_id, reading.network, found.path, found.sha256, found.size, reading.options_digest,
            datetime.now(UTC), run.run_id, continues=grown_from.file_id if grown_from else None,
        )  # fmt: skip
        same.append(load)
        jobs.append(FileJob(found, load, reading, Copies(run.project.copies), grown_from))
    run.counts["Files already loaded"] += len(present) - len(jobs)
    run.problems += [
        f"inbox/{path} was started afresh while it was being written, so lines may have gone before they were "
        "loaded. Have its writer only add to it, or leave the old file in the inbox under another name."
        for path, before in restarted
        if not _is_kept(before, present, jobs)
    ]
    return jobs


def _is_kept(before: Load, present: list[InboxFile], jobs: list[FileJob]) -> bool:
    """Whether the file that a load came from is still in the inbox, with or without more lines."""
    return any(found.sha256 == before.sha256 for found in present) or any(
        starts_with(job.found.file, before) for job in jobs if job.found.size > before.bytes
    )


def _follow_renamed_file(run: Run, log: list[Load], load: Load, path: str) -> None:
    parts = [load, *load.earlier_parts({one.file_id: one for one in log})]
    loads.update_loads(run.warehouse, [replace(part, path=path) for part in parts], "path")


def _moved_file_note(earlier: Load, path: str) -> str:
    return (
        f"inbox/{path} was also loaded as {earlier.path}, which is gone. If its site has a new name, use "
        "`clearwell sites rename`; if it had been misfiled, use `clearwell files withdraw` on the old path."
    )


def _part_loaded(found: InboxFile, before: Load | None) -> Load | None:
    """The earlier load at this path, if the file has only been added to since."""
    if not before or not before.next_line or before.bytes >= found.size:
        return None
    return before if starts_with(found.file, before) else None


def check_copies(run: Run, present: list[InboxFile], scratch: Scratch) -> None:
    """Brings up to date which loads have a copy, as after an upgrade or a restore. The inbox can supply one."""
    copies, log = Copies(run.project.copies), loads.all_loads(run.warehouse)
    by_content, by_path = {found.sha256: found for found in present}, {found.path: found for found in present}
    latest_at, changed, lost = {load.path: load for load in log}, [], 0
    for load in log:
        size = copies.size(load.sha256)
        found = by_content.get(load.sha256) or (
            by_path.get(load.path) if latest_at[load.path] is load else None
        )
        # A copy that is there but wasn't counted may be a damaged one.
        if not (size and load.copy_bytes) and found and (content := content_in(found.file, load, scratch)):
            with content:
                size = copies.mend(content, load.sha256)
        if size != load.copy_bytes:
            changed.append(replace(load, copy_bytes=size))
            lost += not size
    loads.update_loads(run.warehouse, changed, "copy_bytes")
    if lost:
        run.notes.append(
            f"The copies of {lost:,} loads are gone from {copies.folder}, so they can't be read again with other "
            "settings. Their values are whole. Restore that folder from a backup."
        )
