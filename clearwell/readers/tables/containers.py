"""Opens a file and whatever it is packed in, within stated limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from clearwell.errors import ReadError
from clearwell.support.spools import Scratch

MAX_BYTES = 1024**3
MAX_COLUMNS = 5000
MAX_MEMBERS = 10_000
_MAX_NESTING = 2
_XLS = b"\xd0\xcf\x11\xe0"
# The bytes that are copied at a time.
CHUNK = 1 << 22


def read_bytes(path: Path, place: str) -> bytes:
    with _opened(path, place) as stream:
        return stream.read()


def snapshot(path: Path, place: str, scratch: Scratch) -> IO[bytes]:
    """A file's content, which stays as it is whatever then happens to the file."""

    def chunks() -> Iterator[bytes]:
        with _opened(path, place) as stream:
            yield from iter(lambda: stream.read(CHUNK), b"")

    return _copied(chunks(), place, scratch)


@contextmanager
def _opened(path: Path, place: str) -> Iterator[IO[bytes]]:
    try:
        check_size(path.stat().st_size, place)
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise ReadError(
            f"{place} can't be opened: {error.strerror}. Check its name and permissions."
        ) from error


def chunks_of(content: IO[bytes], start: int = 0, size: int = CHUNK) -> Iterator[bytes]:
    content.seek(start)
    return iter(lambda: content.read(size), b"")


def first_bytes(content: IO[bytes], count: int) -> bytes:
    return next(chunks_of(content, size=count), b"")


def size_of(content: IO[bytes]) -> int:
    return content.seek(0, io.SEEK_END)


def _copied(chunks: Iterator[bytes], place: str, scratch: Scratch) -> IO[bytes]:
    copy = scratch.file()
    try:
        for chunk in chunks:
            check_size(copy.tell() + len(chunk), place)
            copy.write(chunk)
    except BaseException:
        copy.close()
        raise
    return copy


def check_size(size: int, place: str) -> None:
    if size > MAX_BYTES:
        raise ReadError(
            f"{place} holds more than {MAX_BYTES // 1024**2:,} MB, the limit. Split it by date or site."
        )


def check_width(columns: int, place: str) -> None:
    if columns > MAX_COLUMNS:
        raise ReadError(
            f"{place} has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Export fewer in each file."
        )


def is_plain(content: IO[bytes]) -> bool:
    """Whether it is neither an archive, a workbook nor a Parquet file."""
    return not first_bytes(content, 4).startswith((b"\x1f\x8b", b"PK", b"PAR1", _XLS))


def is_workbook(content: IO[bytes]) -> bool:
    start = first_bytes(content, 4)
    if start == _XLS:
        return True
    if not start.startswith(b"PK") or not zipfile.is_zipfile(content):
        return False
    with zipfile.ZipFile(content) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def unpack(data: bytes, place: str) -> Iterator[tuple[str, bytes]]:
    """As `files_in`, in memory."""
    return ((name, b"".join(chunks_of(own))) for name, own in files_in(io.BytesIO(data), place, Scratch()))


def files_in(content: IO[bytes], place: str, scratch: Scratch) -> Iterator[tuple[str, IO[bytes]]]:
    """Each file inside, with its name there, until the next is asked for. A plain file is itself, with no name."""
    total = 0
    try:
        for name, own in _members(content, "", place, 0, scratch):
            total += size_of(own)
            check_size(total, f"{place}, unpacked,")
            yield name, own
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, NotImplementedError) as error:
        raise ReadError(
            f"{place} is a damaged or cut-off archive ({error}). Copy or export it again."
        ) from error


def _members(
    content: IO[bytes], name: str, place: str, depth: int, scratch: Scratch
) -> Iterator[tuple[str, IO[bytes]]]:
    def inside(packed: IO[bytes] | gzip.GzipFile, name: str) -> Iterator[tuple[str, IO[bytes]]]:
        with packed, _copied(iter(lambda: packed.read(CHUNK), b""), f"{place}, unpacked,", scratch) as own:
            yield from _members(own, name, place, depth + 1, scratch)

    start = first_bytes(content, 4)
    if not start.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        yield name, content
    elif depth > _MAX_NESTING:
        raise ReadError(f"{place} has archives inside archives. Unpack it first.")
    elif start.startswith(b"\x1f\x8b"):
        content.seek(0)
        yield from inside(gzip.GzipFile(fileobj=content, mode="rb"), name)
    else:
        with zipfile.ZipFile(content) as archive:
            members = archive.infolist()
            check_size(sum(member.file_size for member in members), f"{place}, unpacked,")
            if len(members) > MAX_MEMBERS:
                raise ReadError(f"{place} holds over {MAX_MEMBERS:,} files, the limit. Split it.")
            if any(member.flag_bits & 1 for member in members):
                raise ReadError(f"{place} needs a password. Unpack it, or pack it without one.")
            if is_workbook(content):
                yield name, content
                return
            for member in sorted(members, key=lambda member: member.filename):
                if not member.is_dir() and not is_clutter(PurePosixPath(member.filename)):
                    yield from inside(archive.open(member), member.filename)


def is_clutter(path: PurePosixPath) -> bool:
    """Whether a file is one that operating systems and editors leave beside data files."""
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return hidden or path.name.lower() in ("thumbs.db", "desktop.ini")
