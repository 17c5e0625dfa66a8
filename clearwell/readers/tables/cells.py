"""A table's text cells. They are kept by column and in pieces, so that no question about them needs them all."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import polars as pl

from clearwell.support.spools import Scratch, Spool

# A block of a table is split into cells at once. It has at most so many pieces' worth of them.
_PIECES_IN_A_BLOCK = 4


def block_rows(width: int, scratch: Scratch) -> int:
    """How many rows of a table of this width make a block."""
    return max(min(_PIECES_IN_A_BLOCK * scratch.piece_rows // max(width, 1), scratch.piece_rows), 1)


class Column:
    """One column's cells. Iterating gives them in pieces, and at least one."""

    def __init__(self, scratch: Scratch, pieces: Iterable[pl.Series] = ()) -> None:
        self.scratch, self.nulls, self._spool = scratch, 0, scratch.spool()
        for piece in pieces:
            self.add(piece)

    def add(self, cells: pl.Series) -> None:
        self._spool.add(cells.to_frame())
        self.nulls += cells.null_count()

    def __len__(self) -> int:
        return len(self._spool)

    def __iter__(self) -> Iterator[pl.Series]:
        return (piece.to_series() for piece in self._spool)

    def whole(self) -> pl.Series:
        return self._spool.whole().to_series()

    def map(self, change: Callable[[pl.Series], pl.Series]) -> "Column":
        return Column(self.scratch, map(change, self))

    def head(self, count: int) -> pl.Series:
        """The first cells that aren't blank."""
        if self.nulls == len(self):
            return pl.Series(dtype=pl.String)
        return first_of((piece.drop_nulls() for piece in self), count)

    def spread(self, count: int) -> list[str]:
        """About so many of the cells that aren't blank, from all the way down."""
        step, passed, found = max(1, (len(self) - self.nulls) // count), 0, []
        for piece in self:
            cells = piece.drop_nulls()
            found += cells.gather_every(step, -passed % step).to_list()
            passed += len(cells)
        return found

    def distinct(self) -> Iterator[pl.Series]:
        """Each piece's different cells, in order. Later pieces may repeat them."""
        return (piece.drop_nulls().unique(maintain_order=True) for piece in self)

    def first_distinct(self, count: int) -> list[str]:
        found: dict[str, None] = {}
        for cells in self.distinct():
            found |= dict.fromkeys(cells.head(count).to_list())
            if len(found) >= count:
                break
        return list(found)[:count]

    def any_match(self, pattern: str) -> bool:
        return any(piece.str.contains(pattern).any() for piece in self)

    def all_match(self, pattern: str) -> bool:
        return all(piece.str.contains(pattern).all() for piece in self)

    def n_unique(self) -> int:
        """How many different cells there are. Blank is one of them."""
        return self._spool.n_unique()


class Cells:
    """Columns of one length, by name. A table's own are named by their numbers."""

    def __init__(self, columns: dict[str, Column]) -> None:
        self.columns = columns
        self.scratch = columns["line"].scratch

    @classmethod
    def of(cls, blocks: Iterable[pl.DataFrame], scratch: Scratch) -> "Cells":
        """From at least one frame of rows."""
        columns: dict[str, Column] = {}
        for block in blocks:
            columns = columns or {name: Column(scratch) for name in block.columns}
            for cells in block.get_columns():
                columns[cells.name].add(cells)
        return cls(columns)

    def __len__(self) -> int:
        return len(self.columns["line"])

    def __getitem__(self, name: int | str) -> Column:
        return self.columns[str(name)]

    def pieces(self, *names: int | str) -> Iterator[pl.DataFrame]:
        """These columns, side by side."""
        chosen = list(dict.fromkeys(map(str, names)))
        for parts in zip(*(self.columns[name] for name in chosen), strict=True):
            yield pl.DataFrame(dict(zip(chosen, parts, strict=True)))

    def select(self, *names: int | str) -> Spool:
        return self.scratch.spool(self.pieces(*names))

    def derived(self, value: pl.Expr, *names: int | str) -> Column:
        """A column that is worked out, row by row, from these."""
        return Column(self.scratch, (piece.select(value).to_series() for piece in self.pieces(*names)))

    def with_columns(self, given: dict[int, Column]) -> "Cells":
        return Cells(self.columns | {str(number): column for number, column in given.items()})

    def only(self, numbers: list[int]) -> "Cells":
        """These of the table's columns, numbered anew."""
        own = {str(new): self[old] for new, old in enumerate(numbers)}
        return Cells(own | {name: self[name] for name in ("line", "fault")})

    def filter(self, kept: Column) -> "Cells":
        return Cells(
            {
                name: Column(self.scratch, map(pl.Series.filter, column, kept))
                for name, column in self.columns.items()
            }
        )


def first_of(pieces: Iterable[pl.Series], count: int) -> pl.Series:
    """The first so many cells of at least one piece."""
    found = []
    for piece in pieces:
        found.append(piece.head(count))
        if not (count := count - len(found[-1])):
            break
    return found[0] if len(found) == 1 else pl.concat(found)


def with_top(blocks: Iterable[pl.DataFrame], rows: int) -> tuple[pl.DataFrame, Iterator[pl.DataFrame]]:
    """A first block that has at least so many rows, if there are that many, and the other blocks."""
    rest = iter(blocks)
    top = next(rest)
    while len(top) < rows and (following := next(rest, None)) is not None:
        top = pl.concat([top, following])
    return top, rest


def trimmed(blocks: Iterable[pl.DataFrame], width: int) -> Iterator[pl.DataFrame]:
    """The blocks without spaces around their cells, with null for an empty one, and without empty rows."""
    text, (top, rest) = pl.col([str(index) for index in range(width)]), with_top(blocks, 50)
    # Spreadsheets guard text with ="..." or an apostrophe.
    bare = text.str.strip_chars()
    if top.head(50).select(pl.any_horizontal(text.str.contains(r"""^(="|'\d)""").any())).item():
        bare = bare.str.replace(r'^="(.*)"$', "$1").str.replace(r"^'(\d)", "$1")
    for block in chain([top], rest):
        cells = block.with_columns(bare).with_columns(pl.when(text != "").then(text).name.keep())
        yield cells.filter(pl.any_horizontal(text.is_not_null()))
