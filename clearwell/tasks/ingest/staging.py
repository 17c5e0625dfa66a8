"""Reads loads from their copies and holds the results on disk, so that many can be swapped in at once."""

import pickle
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.pieces import TidyPieces
from clearwell.support.spools import Scratch, Spool, open_scratch
from clearwell.tasks.ingest.checking import Checked, check_together, is_full
from clearwell.tasks.ingest.copies import Copies, content_in
from clearwell.tasks.ingest.own_suites import apply_suites
from clearwell.tasks.ingest.reading import Reading, Readings
from clearwell.tasks.ingest.turns import turn_to_store
from clearwell.tasks.run import Run
from clearwell.warehouse.loads import Load

NO_COPY = "it has no copy in copies/"


@dataclass(frozen=True)
class CopyJob:
    """Reads a copy. For a file that grew, that is its latest, which has the lines of all its `parts`."""

    # Each with its first line.
    parts: list[tuple[Load, int]]
    reading: Reading | None
    copies: Copies
    # Where the file may still be, in case its copy is damaged.
    original: Path
    scratch: Scratch

    @property
    def title(self) -> str:
        return f"read {self.parts[-1][0].path} again"

    def work(self) -> list[TidyPieces]:
        last, first_line = self.parts[-1]
        if not self.reading:
            raise ReadError("its database is no longer in clearwell.yaml")
        if not (content := self._content(last)):
            raise ReadError(NO_COPY)
        with content:
            tidy = self.reading.read_pieces(
                content, last, self.scratch, 0 if last.database else self.parts[0][1]
            )
        if last.database:
            return [tidy.numbered_from(max(first_line, 1))]
        if len(self.parts) == 1:
            return [tidy]
        starts = [start for _, start in self.parts]
        return [tidy.lines(start, stop) for start, stop in zip(starts, [*starts[1:], None], strict=True)]

    def _content(self, load: Load) -> IO[bytes] | None:
        content = self.copies.content(load.sha256, self.scratch)
        if not content and (content := content_in(self.original, load, self.scratch)):
            with suppress(OSError):
                self.copies.mend(content, load.sha256)
        return content


class _Pickler(pickle.Pickler):
    """Writes a small spool's rows. A large one is on disk already, and is only added to a list."""

    def __init__(self, stream: IO[bytes], large: list[Spool]) -> None:
        super().__init__(stream)
        self._large = large

    def persistent_id(self, one: Any) -> int | list[pl.DataFrame] | None:
        if not isinstance(one, Spool):
            return None
        if len(one) <= one.scratch.piece_rows:
            return list(one)
        self._large.append(one)
        return len(self._large) - 1


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: IO[bytes], large: list[Spool], scratch: Scratch) -> None:
        super().__init__(stream)
        self._large, self._scratch = large, scratch

    def persistent_load(self, written: Any) -> Spool:
        return self._large[written] if isinstance(written, int) else self._scratch.spool(written)


class Staging:
    """Loads that have been read and checked, and wait to be stored."""

    def __init__(self, run: Run, readings: Readings, scratch: Scratch) -> None:
        self._run, self._readings, self.scratch = run, readings, scratch
        self._large: list[Spool] = []
        # By load: the sites and kinds that it gives, and its earliest time; or why it can't be read.
        self.places: dict[str, set[tuple[str, str]]] = {}
        self.earliest: dict[str, datetime] = {}
        self.faults: dict[str, str] = {}

    def has_tried(self, load: Load) -> bool:
        return load.file_id in self.places or load.file_id in self.faults

    def read(self, wanted: list[Load], log: list[Load]) -> None:
        """Reads these loads, which are in order. A fault that may pass is raised, and any other is kept."""
        jobs = self._jobs(wanted, {load.file_id: load for load in log})
        batch: list[tuple[Load, TidyPieces]] = []
        for result, job in zip(self._run.results("Reading copies", jobs, len(jobs)), jobs, strict=True):
            if isinstance(result, ReadError):
                self.faults |= {load.file_id: str(result) for load, _ in job.parts}
            elif isinstance(result, Exception):
                raise result
            else:
                batch += zip((load for load, _ in job.parts), result, strict=True)
            if is_full([tidy for _, tidy in batch]):
                self._check(batch)
                batch = []
        self._check(batch)

    def take(self, load: Load) -> Checked:
        with self._file_of(load).open("rb") as stream:
            return _Unpickler(stream, self._large, self.scratch).load()

    def _file_of(self, load: Load) -> Path:
        assert self.scratch.folder
        return self.scratch.folder / f"{load.file_id}.pickle"

    def _jobs(self, wanted: list[Load], by_id: dict[str, Load]) -> list[CopyJob]:
        chains: dict[str, list[tuple[Load, int]]] = {}
        for load in wanted:
            before = by_id.get(load.continues or "")
            parts = chains.pop(before.file_id, []) if before and not load.database else []
            parts.append((load, (before and before.next_line) or 0))
            chains[load.file_id] = parts
        project = self._run.project
        return [
            CopyJob(
                parts, self._readings.of(path), Copies(project.copies), project.inbox / path, self.scratch
            )
            for parts in chains.values()
            for path in [parts[-1][0].path]
        ]

    def _check(self, batch: list[tuple[Load, TidyPieces]]) -> None:
        with turn_to_store(tidy for _, tidy in batch), self._run.stage("ingest: check"):
            verdicts = check_together([tidy for _, tidy in batch]) if batch else []
            verdicts = apply_suites(self._readings, [load for load, _ in batch], verdicts)
        for (load, _), checked in zip(batch, verdicts, strict=True):
            with self._file_of(load).open("wb") as stream:
                _Pickler(stream, self._large).dump(checked)
            tidy = checked.tidy
            self.places[load.file_id] = set(tidy.present.select("site", "kind").rows())
            if load.database and len(tidy.rows):
                self.earliest[load.file_id] = min(piece.select(pl.min("time")).item() for piece in tidy.rows)


def scratch_of(run: Run) -> AbstractContextManager[Scratch]:
    """Room for what a run has read and not yet stored. Only one can be open at a time."""
    return open_scratch(run.project.private / "staging")


@contextmanager
def open_staging(run: Run, readings: Readings) -> Iterator[Staging]:
    with scratch_of(run) as scratch:
        yield Staging(run, readings, scratch)
