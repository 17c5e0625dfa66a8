"""Opens a file and whatever it is packed in, within stated limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from clearwell.errors import ReadError

MAX_BYTES = 1024**3
MAX_COLUMNS = 5000
MAX_MEMBERS = 10_000
_MAX_NESTING = 2


def read_bytes(path: Path, place: str) -> bytes:
    try:
        check_size(path.stat().st_size, place)
        return path.read_bytes()
    except OSError as error:
        raise ReadError(
            f"{place} can't be opened: {error.strerror}. Check its name and permissions."
        ) from error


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


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return True
    if not data.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(data)):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def unpack(data: bytes, place: str) -> Iterator[tuple[str, bytes]]:
    """Each file inside, with its name there. A plain file is itself, with no name."""
    total = 0
    try:
        for name, content in _members(data, "", place, 0):
            total += len(content)
            check_size(total, f"{place}, unpacked,")
            yield name, content
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, NotImplementedError) as error:
        raise ReadError(
            f"{place} is a damaged or cut-off archive ({error}). Copy or export it again."
        ) from error


def _members(data: bytes, name: str, place: str, depth: int) -> Iterator[tuple[str, bytes]]:
    packed = data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"))
    if not packed:
        yield name, data
    elif depth > _MAX_NESTING:
        raise ReadError(f"{place} has archives inside archives. Unpack it first.")
    elif data.startswith(b"\x1f\x8b"):
        yield from _members(_gunzip(data, place), name, place, depth + 1)
    else:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            check_size(sum(member.file_size for member in members), f"{place}, unpacked,")
            if len(members) > MAX_MEMBERS:
                raise ReadError(f"{place} holds over {MAX_MEMBERS:,} files, the limit. Split it.")
            if any(member.flag_bits & 1 for member in members):
                raise ReadError(f"{place} needs a password. Unpack it, or pack it without one.")
            if is_workbook(data):
                yield name, data
                return
            for member in sorted(members, key=lambda member: member.filename):
                if not member.is_dir() and not is_clutter(PurePosixPath(member.filename)):
                    yield from _members(archive.read(member), member.filename, place, depth + 1)


def _gunzip(data: bytes, place: str) -> bytes:
    # Measured first, in small pieces, so that an oversized file is refused without being held.
    size = 0
    with gzip.open(io.BytesIO(data)) as stream:
        while piece := stream.read(1 << 22):
            size += len(piece)
            check_size(size, f"{place}, unpacked,")
    return gzip.decompress(data)


def is_clutter(path: PurePosixPath) -> bool:
    """Whether a file is one that operating systems and editors leave beside data files."""
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return hidden or path.name.lower() in ("thumbs.db", "desktop.ini")
