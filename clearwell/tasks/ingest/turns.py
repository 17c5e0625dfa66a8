"""Keeps the memory of loading the same, however many workers and large files there are."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import IO

from clearwell.readers.pieces import TidyPieces
from clearwell.readers.tables.containers import is_plain, size_of
from clearwell.tasks.ingest.windows import window_rows

# Two readers can keep the one writer busy.
_READERS = threading.Semaphore(2)
# A large load is read or stored while no other large one is.
_LARGE = threading.Lock()
# In bytes. A file that isn't plain text may unpack to many times its size.
_LARGE_TEXT, _LARGE_PACKED = 8 << 20, 1 << 19


@contextmanager
def turn_to_read(content: IO[bytes]) -> Iterator[None]:
    is_large = size_of(content) > (_LARGE_TEXT if is_plain(content) else _LARGE_PACKED)
    with _LARGE if is_large else nullcontext(), _READERS:
        yield


def turn_to_store(tidies: Iterable[TidyPieces]) -> AbstractContextManager[object]:
    is_large = any(len(tidy.rows) > window_rows(tidy.rows.scratch) for tidy in tidies)
    return _LARGE if is_large else nullcontext()
