"""A compressed copy of everything that is loaded, named by its checksum. A copy is never changed or removed."""

import gzip
import hashlib
import os
import secrets
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

from clearwell.readers.tables.containers import CHUNK, chunks_of
from clearwell.support.spools import Scratch
from clearwell.warehouse.loads import Load

# Higher levels take twice as long for a tenth less.
_LEVEL = 4
# The bytes of a line with a checksum.
_FIRST_LINE = 65


@dataclass(frozen=True)
class Copies:
    """`<sha256>.gz` is a whole file. `<sha256>.added.gz` has a line with an earlier checksum, then what was added."""

    folder: Path

    def keep(self, content: IO[bytes], sha256: str, grown_from: tuple[str, int] | None = None) -> int:
        """Writes a copy unless there is one, and returns its size. `grown_from` is an earlier checksum and size."""
        if size := self.size(sha256):
            return size
        if grown_from and self.size(grown_from[0]):
            added = chain([grown_from[0].encode() + b"\n"], chunks_of(content, grown_from[1]))
            return _write(self._added(sha256), added)
        return self.mend(content, sha256)

    def mend(self, content: IO[bytes], sha256: str) -> int:
        """Writes a whole copy in place of one that is lost or damaged, and returns its size."""
        return _write(self._whole(sha256), chunks_of(content))

    def size(self, sha256: str) -> int | None:
        paths = self._whole(sha256), self._added(sha256)
        return next((path.stat().st_size for path in paths if path.is_file()), None)

    def content(self, sha256: str, scratch: Scratch) -> IO[bytes] | None:
        """What was loaded, or None if its copy is missing or damaged."""
        return _checked(self._chunks(sha256), sha256, scratch)

    def _chunks(self, sha256: str) -> Iterator[bytes]:
        """Stops short if a copy is missing or damaged."""
        added = []
        with suppress(FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error, ValueError):
            while not self._whole(sha256).is_file():
                added.append(self._added(sha256))
                with gzip.open(added[-1]) as stream:
                    sha256 = bytes.fromhex(stream.readline(_FIRST_LINE).decode()).hex()
            for path in (self._whole(sha256), *reversed(added)):
                with gzip.open(path) as stream:
                    stream.seek(_FIRST_LINE * (path != self._whole(sha256)))
                    yield from iter(partial(stream.read, CHUNK), b"")

    def _whole(self, sha256: str) -> Path:
        return self.folder / sha256[:2] / f"{sha256}.gz"

    def _added(self, sha256: str) -> Path:
        return self.folder / sha256[:2] / f"{sha256}.added.gz"


def checksum_of(chunks: Iterable[bytes]) -> str:
    found = hashlib.sha256()
    for chunk in chunks:
        found.update(chunk)
    return found.hexdigest()


def starts_with(file: Path, load: Load) -> bool:
    """Whether the file starts with the load's content."""
    return checksum_of(start_of(file, load.bytes)) == load.sha256


def content_in(file: Path, load: Load, scratch: Scratch) -> IO[bytes] | None:
    """The load's content, if the file starts with it."""
    return _checked(start_of(file, load.bytes), load.sha256, scratch)


def start_of(file: Path, size: int) -> Iterator[bytes]:
    """Stops short if the file can't be read."""
    with suppress(OSError), file.open("rb") as stream:
        yield from iter(lambda: stream.read(min(CHUNK, size - stream.tell())), b"")


def _checked(chunks: Iterable[bytes], sha256: str, scratch: Scratch) -> IO[bytes] | None:
    content = scratch.file()
    for chunk in chunks:
        content.write(chunk)
    if checksum_of(chunks_of(content)) == sha256:
        return content
    content.close()
    return None


def _write(path: Path, chunks: Iterable[bytes]) -> int:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("wb") as stream:
            with gzip.GzipFile("", "wb", _LEVEL, stream, mtime=0) as packed:
                packed.writelines(chunks)
            size = stream.tell()
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return size
