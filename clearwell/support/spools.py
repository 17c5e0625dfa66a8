"""Frames that may be too large for memory. They are worked on in pieces, and what doesn't fit waits on disk."""

import io
import secrets
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import polars as pl

# The rows in a piece.
PIECE_ROWS = 250_000
# The bytes that all the spools of one scratch may hold in memory, and that each of its files may.
ALLOWANCE, _SMALL_FILE = 128 << 20, 8 << 20
# A frame can keep alive the larger one that it was cut from, so a spool holds only its first few.
_HELD_PARTS = 8
# How many keys are sampled for each range that rows are sorted into.
SAMPLES_PER_RANGE = 200


class Scratch:
    """Room for spools. With no folder, they stay in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder, self.piece_rows = folder, PIECE_ROWS
        self._free, self._lock = ALLOWANCE, threading.RLock()

    def spool(self, frames: Iterable[pl.DataFrame] = ()) -> "Spool":
        spool = Spool(self)
        for frame in frames:
            spool.add(frame)
        return spool

    def file(self) -> IO[bytes]:
        """A file with no name, which is gone when it is closed."""
        return (
            tempfile.SpooledTemporaryFile(_SMALL_FILE, dir=str(self.folder)) if self.folder else io.BytesIO()
        )

    def lend(self, size: int) -> bool:
        """Takes so many bytes from the allowance, if it has them. A negative size gives them back."""
        with self._lock:
            fits = size <= self._free
            self._free -= size * fits
            return fits


@contextmanager
def open_scratch(folder: Path) -> Iterator[Scratch]:
    """A scratch in a folder of its own, which is first cleared of what a killed process left."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    try:
        yield Scratch(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class _Written(NamedTuple):
    offset: int
    size: int
    columns: list[str]
    # A text column that is the same throughout, as many are, is not written.
    constants: dict[str, str | None]


class Spool:
    """Rows in the order in which they were added.

    Iterating gives pieces of `piece_rows` rows, so two spools of one length can be read side by side. A spool that
    was given only empty frames gives one of those.
    """

    def __init__(self, scratch: Scratch) -> None:
        self.scratch = scratch
        self._parts: list[pl.DataFrame | _Written] = []
        self._empty: pl.DataFrame | None = None
        self._rows = self._borrowed = 0
        self._path: Path | None = None

    def __len__(self) -> int:
        return self._rows

    def __del__(self) -> None:
        self.scratch.lend(-self._borrowed)

    def add(self, frame: pl.DataFrame, hold: bool = True) -> None:
        """Adds rows. `hold` is false for those that should go straight to disk."""
        if not len(frame):
            self._empty = frame.clear() if self._empty is None else self._empty
            return
        self._rows += len(frame)
        if not self.scratch.folder or (hold and len(self._parts) < _HELD_PARTS and self._borrow(frame)):
            self._parts.append(frame)
            return
        if not self._path:
            self._path = self.scratch.folder / secrets.token_hex(8)
            weakref.finalize(self, self._path.unlink, missing_ok=True)
        constants = {
            column.name: column[0] for column in frame.get_columns()[1:] if _is_constant_text(column)
        }
        (frame.drop(*constants) if constants else frame).write_ipc_stream(
            packed := io.BytesIO(), compression="lz4"
        )
        with self._path.open("ab") as stream:
            place = stream.tell(), stream.write(packed.getbuffer())
        self._parts.append(_Written(*place, frame.columns, constants))

    def _borrow(self, frame: pl.DataFrame) -> bool:
        # The estimate leaves out the 16 bytes that point to each text.
        size = int(frame.estimated_size()) + 16 * len(frame) * frame.dtypes.count(pl.String())
        lent = self.scratch.lend(size)
        self._borrowed += size * lent
        return lent

    def _read(self, part: pl.DataFrame | _Written) -> pl.DataFrame:
        if isinstance(part, pl.DataFrame):
            return part
        assert self._path
        with self._path.open("rb") as stream:
            stream.seek(part.offset)
            frame = pl.read_ipc_stream(stream.read(part.size))
        constants = (pl.lit(text, pl.String).alias(name) for name, text in part.constants.items())
        return frame.with_columns(constants)[part.columns] if part.constants else frame

    def __iter__(self) -> Iterator[pl.DataFrame]:
        if not self._parts and self._empty is not None:
            yield self._empty
        size, waiting, count = self.scratch.piece_rows, [], 0
        for part in map(self._read, self._parts):
            waiting.append(part)
            count += len(part)
            if count >= size:
                joined, whole = _joined(waiting), count - count % size
                yield from (joined.slice(start, size) for start in range(0, whole, size))
                count -= whole
                waiting = [joined.slice(whole)] if count else []
        if waiting:
            yield _joined(waiting)

    def whole(self) -> pl.DataFrame:
        if not self._parts:
            return pl.DataFrame() if self._empty is None else self._empty
        return _joined([self._read(part) for part in self._parts])

    def map(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "Spool":
        return self.scratch.spool(map(change, self))

    def split(self, bucket: pl.Expr | Callable[[pl.DataFrame], np.ndarray], count: int) -> list["Spool"]:
        """The rows by their bucket, a number below `count`. They keep their order."""
        if count == 1:
            return [self]
        buckets = [self.scratch.spool() for _ in range(count)]
        for place, piece in enumerate(self):
            for one in buckets if not place else ():
                one.add(piece.clear())
            numbers = (
                piece.select(bucket).to_series() if isinstance(bucket, pl.Expr) else pl.Series(bucket(piece))
            )
            if not numbers.is_sorted():
                order = np.argsort(numbers.to_numpy().astype(np.min_scalar_type(count)), kind="stable")
                piece, numbers = piece[order], numbers.gather(order)
            start = 0
            for size, number in numbers.rle().struct.unnest().rows():
                buckets[number].add(piece.slice(start, size), hold=len(self) <= 4 * self.scratch.piece_rows)
                start += size
        return buckets

    def grouped(self, *keys: str) -> Iterator[pl.DataFrame]:
        """Pieces that each have all the rows of their keys, in order."""
        count = len(self) // (2 * self.scratch.piece_rows) + 1
        return (bucket.whole() for bucket in self.split(pl.struct(keys).hash() % count, count))

    def sample(self, key: pl.Expr, every: int) -> np.ndarray:
        """The key of one row in so many. They are drawn by lot, since rows often take turns."""
        random = np.random.default_rng(0)
        drawn = (piece.filter(random.random(len(piece)) * every < 1).select(key) for piece in self)
        return np.concatenate([one.to_series().to_numpy() for one in drawn])

    def cut_at(self, key: pl.Expr, cuts: np.ndarray) -> list["Spool"]:
        """The rows whose key is below the first cut, those from there up to the second, and so on."""
        return self.split(
            lambda piece: np.searchsorted(cuts, piece.select(key).to_series().to_numpy(), "right"),
            len(cuts) + 1,
        )

    def sorted(self, key: pl.Expr) -> Iterator[pl.DataFrame]:
        """The rows in the order of an integer key, in pieces."""
        every = max(self.scratch.piece_rows // SAMPLES_PER_RANGE, 1)
        cuts = cuts_in(self.sample(key, every), self.scratch.piece_rows // every)
        return (one.whole().sort(key, maintain_order=True) for one in self.cut_at(key, cuts))

    def n_unique(self) -> int:
        """How many different rows there are."""
        if len(self) <= self.scratch.piece_rows:
            return self.whole().n_unique() if len(self) else 0
        hashes = self.scratch.spool()
        for piece in self:
            hashes.add((own := piece.hash_rows()).to_frame("hash"))
            if _has_repeats(own):
                break
        else:
            if not any(_has_repeats(piece["hash"]) for piece in hashes.grouped("hash")):
                return len(self)
        thinned = self.map(pl.DataFrame.unique)
        return sum(piece.n_unique() for piece in thinned.grouped(*next(iter(thinned)).columns) if len(piece))


def cuts_in(sample: np.ndarray, each: int) -> np.ndarray:
    """The keys that divide a sample of them into ranges of so many."""
    return np.unique(np.sort(sample)[each::each])


def any_shared(one: Spool, others: Iterable[pl.DataFrame]) -> bool:
    """Whether any of a spool's rows is among the others, which have the same columns."""
    if len(one) <= one.scratch.piece_rows:
        rows = one.whole()
        return any(len(piece.join(rows, rows.columns, "semi")) for piece in others)
    other = one.scratch.spool(others)
    return one.scratch.spool(chain(one, other)).n_unique() < one.n_unique() + other.n_unique()


def median_side(pieces: Iterable[pl.DataFrame], keys: list[str]) -> pl.DataFrame:
    """For each group, a `median` that is on the same side of some bound as the true one, which may need all rows.

    The pieces have the keys, `value`, and `low`, which says whether the value is under the bound.
    """
    value, low = pl.col("value"), pl.col("low")
    summed = pl.concat(
        piece.group_by(keys).agg(
            size=pl.len().cast(pl.Int64),
            lows=low.sum().cast(pl.Int64),
            lower=value.filter(low).max(),
            upper=value.filter(~low).min(),
        )
        for piece in pieces
    )
    excess, lower, upper = 2 * pl.sum("lows") - pl.sum("size"), pl.max("lower"), pl.min("upper")
    median = pl.when(excess > 0).then(lower).when(excess < 0).then(upper).otherwise((lower + upper) / 2)
    return summed.group_by(keys).agg(median=median)


def _is_constant_text(column: pl.Series) -> bool:
    return column.dtype == pl.String and column[0] == column[-1] and column.eq_missing(column[0]).all()


def _has_repeats(numbers: pl.Series) -> bool:
    ordered = np.sort(numbers.to_numpy())
    return bool((ordered[1:] == ordered[:-1]).any())


def _joined(frames: list[pl.DataFrame]) -> pl.DataFrame:
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="vertical_relaxed", rechunk=False)
