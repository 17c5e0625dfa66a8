"""Bytes to text."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import IO

from clearwell.errors import ReadError
from clearwell.readers.tables.containers import CHUNK, chunks_of, first_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
]
# What Western text doesn't have: unused bytes, runs of accents, symbols inside words, a wrong degree sign.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{3}|[a-z][\x82-\x89\xa1-\xac\xb3\xb9\xbf][a-z]|[\xf8\xa1][CF]\b"
)
_STRAY = re.compile("[\udc80-\udcff]")
# Digits, brackets and signs as East Asian keyboards type them.
_FULL_WIDTH = re.compile("[０-９（）［］．－＜＞：／]")


def decode(data: bytes, encoding: str | None, place: str) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if the encoding had to be guessed."""
    texts, notes = decode_in_pieces(io.BytesIO(data), encoding, place, CHUNK)
    return "".join(texts), notes


def decode_in_pieces(
    content: IO[bytes], encoding: str | None, place: str, size: int
) -> tuple[Iterator[str], list[str]]:
    """As `decode`, for so many bytes at a time. The encoding is decided from them all."""
    start = first_bytes(content, 400)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(start)
    if not (fault := _fault_in(content, chosen or "utf-8", size)):
        return _plain(_texts(content, chosen or "utf-8", "strict", size), place), []
    if chosen:
        raise ReadError(f"{place} is not valid {chosen} ({fault}). Export it again, or set `encoding`.")
    texts, note = _guessed(content, size)
    return _plain(texts, place), [f"{note}; if names look wrong, set `encoding`"]


def _texts(content: IO[bytes], encoding: str, errors: str, size: int) -> Iterator[str]:
    return codecs.iterdecode(chunks_of(content, size=size), encoding, errors)


def _fault_in(content: IO[bytes], encoding: str, size: int) -> str | None:
    """Why the content isn't in this encoding, if it isn't."""
    try:
        for _ in _texts(content, encoding, "strict", size):
            pass
    except UnicodeError as error:
        # It counts from the start of the piece that it was given.
        passed = content.tell() - len(getattr(error, "object", b""))
        said, word, rest = str(error).partition(" in position ")
        positions, colon, why = rest.partition(":")
        return said + word + re.sub(r"\d+", lambda own: str(int(own[0]) + passed), positions) + colon + why
    return None


def _plain(texts: Iterable[str], place: str) -> Iterator[str]:
    """The text without a mark at its start or padding at its end, and with plain line ends and digits."""
    start, held, lines_before = "", "", 0
    for text in texts:
        text = held + (text if start else text.lstrip("\ufeff"))
        start = (start + text[len(held) :][:4])[:4]
        # What these are depends on what follows them.
        whole = text.rstrip("\x00\x1a\r")
        held = re.sub("\x00+", "\x00", text[len(whole) :])
        if start == "%PDF":
            raise _not_a_table(place)
        whole = _with_plain_ends(whole)
        if (zero := whole.find("\x00")) >= 0:
            raise _not_a_table(place, lines_before + whole.count("\n", 0, zero) + 1)
        lines_before += whole.count("\n")
        yield narrowed(whole)
    if "\x00" in (held := held.rstrip("\x00\x1a")):
        raise _not_a_table(place, lines_before + 1)
    if held:
        yield _with_plain_ends(held)


def _not_a_table(place: str, line_of_zero: int = 1) -> ReadError:
    """Most binary files have a zero byte in their first line. A later one may be a damaged export's."""
    kinds = "Clearwell reads CSV and other delimited text, Excel and Parquet."
    if line_of_zero <= 1:
        return ReadError(f"{place} is not a table. {kinds}")
    return ReadError(
        f"{place}, line {line_of_zero} has a zero (NUL) byte, so the file is damaged or is not a table. A logger "
        f"that loses power can leave them: export it again, or delete that line. {kinds}"
    )


def _with_plain_ends(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def narrowed(text: str) -> str:
    """The text with ordinary digits, brackets and signs in place of full-width ones."""
    # In UTF-8 they all start with this byte, which is far quicker to look for.
    if text.isascii() or b"\xef" not in text.encode(errors="ignore"):
        return text
    return _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def _guessed(content: IO[bytes], size: int) -> tuple[Iterator[str], str]:
    """Decodes bytes that aren't valid UTF-8, and says how they were read.

    A code page's accents are almost never valid UTF-8, so where most are, the rest are strays.
    """

    def mended(text: str) -> str:
        return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)

    strays = accents = 0
    for text in _texts(content, "utf-8", "surrogateescape", size):
        strays += _STRAY.subn("", text)[1]
        accents += len(text) - len(text.encode("ascii", "ignore"))
    if accents > 2 * strays:
        texts = map(mended, _texts(content, "utf-8", "surrogateescape", size))
        return texts, f"is UTF-8 but for {strays:,} bytes, which were read as cp1252"
    guess = _code_page(first_bytes(content, 1 << 22))
    return _texts(content, guess, "replace", size), f"is not UTF-8, and was read as {guess}"


def _unmarked_utf16(start: bytes) -> str | None:
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) * 0.35 and not start[1 - offset :: 2].count(0):
            return name
    return None


def _code_page(data: bytes) -> str:
    # A table is nearly all digits, which leaves a detector little to go on: ask it only when the
    # commonest code page is plainly wrong, and show it only the lines that matter.
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())[:20_000]
    if not _NOT_WESTERN.search(telling):
        return "cp1252"
    if re.search(rb"\xf8[CF]\b", telling):
        return "cp850"
    if re.search(rb"\xa1[CF]\b", telling):
        return "mac_roman"
    from charset_normalizer import from_bytes

    best = from_bytes(telling, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
