"""A text's lines, kept in blocks so that they needn't fit in memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator

import polars as pl

from clearwell.errors import ReadError
from clearwell.support.spools import Scratch, Spool

# In characters.
MAX_LINE = 16_000_000


class Lines:
    """Lines by their index. The last is empty if the text ends with a line break."""

    def __init__(self, blocks: Iterable[pl.Series], scratch: Scratch) -> None:
        self.scratch = scratch
        self._blocks: list[Spool] = []
        self._starts = [0]
        for block in filter(len, blocks):
            self._blocks.append(spool := scratch.spool())
            spool.add(block.to_frame("text"), hold=len(self._blocks) <= 2)
            self._starts.append(len(self) + len(block))
        self._open = -1, pl.Series()

    @classmethod
    def of(cls, texts: Iterable[str], place: str, scratch: Scratch) -> "Lines":
        """From a text that comes in pieces, which may end anywhere."""

        def blocks() -> Iterator[pl.Series]:
            whole, rest, count = None, "", 0
            for text in texts:
                if whole is not None:
                    yield whole
                lines = pl.Series([rest + text]).str.split("\n").explode(empty_as_null=False)
                if len(lines[0]) > MAX_LINE:
                    raise ReadError(
                        f"{place}, line {count + 1}: it is over {MAX_LINE:,} characters long, the limit. "
                        "Export it with a line for each row."
                    )
                whole, rest, count = lines[:-1], lines[-1], count + len(lines) - 1
            yield pl.Series([""]) if whole is None else lines

        return cls(blocks(), scratch)

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: int) -> str:
        number = bisect_right(self._starts, index) - 1
        return self._block(number)[index - self._starts[number]]

    def _block(self, number: int) -> pl.Series:
        if self._open[0] != number:
            self._open = number, self._blocks[number].whole().to_series()
        return self._open[1]

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, pl.Series]]:
        """The lines from one index up to another, as blocks with the index of their first."""
        stop = len(self) if stop is None else min(stop, len(self))
        while start < stop:
            number = bisect_right(self._starts, start) - 1
            block = self._block(number).slice(start - self._starts[number], stop - start)
            yield start, block
            start += len(block)

    def between(self, start: int, stop: int | None = None) -> Iterator[str]:
        return (line for _, block in self.blocks(start, stop) for line in block)

    def top(self, size: int) -> str:
        """The text's first so many characters."""
        found = []
        for _, block in self.blocks():
            ends = (block.head(size + 1).str.len_chars() + 1).cum_sum()
            found.append(block.head(ends.search_sorted(size + 1) + 1).str.join("\n").item())
            if sum(map(len, found)) + len(found) > size:
                break
        return "\n".join(found)[:size]

    def map(self, change: Callable[[pl.Series], pl.Series]) -> "Lines":
        return Lines((change(block) for _, block in self.blocks()), self.scratch)
