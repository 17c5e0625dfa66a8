"""What was read from a file, in a form that needn't fit in memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from clearwell.support.spools import Scratch, Spool

# A series is what many rows have in common. Each row has the number of its series in place of these.
SERIES_COLUMNS = ("site", "signal", "parameter", "kind", "unit", "part")
VALUE_COLUMNS = ("time", "value", "censored", "sample", "timed", "line")
ROW_COLUMNS = (
    "site", "signal", "parameter", "kind", "time", "value", "unit", "censored", "sample", "timed", "part", "line",
)  # fmt: skip
REFUSAL_COLUMNS = ("site", "signal", "parameter", "time", "text", "part", "line", "reason")
NO_SIGNALS = pl.DataFrame(schema=dict.fromkeys(("site", "signal", "parameter"), pl.String))


class SeriesNumbers:
    """Numbers the series of tidy rows, piece by piece."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str | None, ...], int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def packed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with `series` in place of its columns."""
        # A wide file's rows come in long runs of one series, and comparing neighbours is quicker than hashing.
        differs = (pl.col(name).ne_missing(pl.col(name).shift()) for name in SERIES_COLUMNS)
        starts = rows.select(pl.any_horizontal(differs)).to_series().arg_true()
        runs = rows.select(SERIES_COLUMNS)[starts]
        distinct = runs.unique(maintain_order=True)
        numbers = np.array(
            [self._numbers.setdefault(key, len(self._numbers)) for key in distinct.rows()], np.uint32
        )
        if len(runs) > len(distinct):
            numbered = distinct.with_columns(series=numbers)
            runs = runs.join(numbered, SERIES_COLUMNS, "left", nulls_equal=True, maintain_order="left")
            numbers = runs["series"].to_numpy()
        series = np.repeat(numbers, np.diff(starts.to_numpy().astype(np.int64), append=len(rows)))
        return rows.select(VALUE_COLUMNS).with_columns(series=series)

    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(list(self._numbers), dict.fromkeys(SERIES_COLUMNS, pl.String), orient="row")


@dataclass
class TidyPieces:
    """A file's rows, its refused values, and its empty ones."""

    # A row's `series` is a place in this frame. Some series may have no rows left.
    series: pl.DataFrame
    rows: Spool
    refused: Spool
    # The `line` of each empty value.
    empty_lines: Spool
    # What was assumed or passed over; and those of the notes that a run should show.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # For plain text, which can grow: the first line that wasn't there, or wasn't finished.
    next_line: int | None = None
    # The site, signal and parameter of each water-quality sensor that has cells, and no value among them.
    blank: pl.DataFrame = field(default_factory=NO_SIGNALS.clear)

    @classmethod
    def of(
        cls, rows: Iterable[pl.DataFrame], refused: Iterable[pl.DataFrame], scratch: Scratch
    ) -> "TidyPieces":
        numbers = SeriesNumbers()
        packed = scratch.spool(map(numbers.packed, rows))
        return cls(numbers.frame(), packed, scratch.spool(refused), scratch.spool())

    @cached_property
    def counts(self) -> np.ndarray:
        """How many rows each series has."""
        size = len(self.series)
        each = (np.bincount(piece["series"].to_numpy(), minlength=size) for piece in self.rows)
        return sum(each, np.zeros(size, np.int64))

    @cached_property
    def present(self) -> pl.DataFrame:
        """The series that have rows, with their numbers."""
        return self.series.with_row_index("series").filter(self.counts > 0)

    @cached_property
    def sites(self) -> list[str]:
        return sorted(
            {site for part in (self.present, *self._refused_sites()) for site in part["site"] if site}
        )

    def _refused_sites(self) -> Iterator[pl.DataFrame]:
        return (piece.select("site").unique() for piece in self.refused if len(piece))

    @property
    def kinds(self) -> list[str]:
        return sorted(set(self.present["kind"]))

    @property
    def empty(self) -> int:
        return len(self.empty_lines)

    @property
    def value_count(self) -> int:
        return len(self.rows) + len(self.refused) + self.empty

    def unpacked(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Some of its rows, as tidy rows."""
        return rows.hstack(self.series[rows["series"]]).select(ROW_COLUMNS)

    def lines(self, start: int, stop: int | None) -> "TidyPieces":
        """The part from one line up to another."""
        within = pl.col("line").is_between(start, stop or float("inf"), closed="left")
        return self._with_each(lambda piece: piece.filter(within))

    def numbered_from(self, first: int) -> "TidyPieces":
        """The same rows, for a batch whose first is this row of a longer result."""
        return self._with_each(lambda piece: piece.with_columns(pl.col("line") + first - 1))

    def _with_each(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "TidyPieces":
        rows, refused, empty = (part.map(change) for part in (self.rows, self.refused, self.empty_lines))
        return replace(self, rows=rows, refused=refused, empty_lines=empty)
