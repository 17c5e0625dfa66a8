"""A table's columns, with what their headings and their cells look like."""

from collections.abc import Callable

from clearwell.errors import ReadError
from clearwell.readers.columns.headings import rank_as
from clearwell.readers.options import ReadOptions
from clearwell.readers.spellings.analytes import analyte_of
from clearwell.readers.spellings.findings import is_empty
from clearwell.readers.spellings.names import recognise
from clearwell.readers.spellings.units import parse_unit, split_unit
from clearwell.readers.spellings.values import Value, parse_value
from clearwell.readers.tables.table import Table
from clearwell.support.text import key_of, words_of

_SAMPLED, _MOST_DISTINCT = 60, 300


class Columns:
    """Keeps track of the columns that have no role yet."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options, self.words = table, options, options.words
        self.names = table.names
        self.free = list(range(len(table.names)))
        split = [split_unit(name, self.words) for name in table.names]
        # Each heading without its unit, as text and as words; and that unit.
        self.bare = [name for name, _ in split]
        self.named = [words_of(name) for name in self.bare]
        self.units = [unit for _, unit in split]
        self._samples: dict[int, list[str]] = {}
        self._distinct: dict[int, list[str]] = {}
        self._numeric: dict[tuple[int, float], bool] = {}

    def sample(self, column: int) -> list[str]:
        """Cells from all the way down, without the empty ones."""
        if column not in self._samples:
            spread = self.table.column(column).spread(_SAMPLED)
            self._samples[column] = [cell for cell in spread if not is_empty(cell, self.words)]
        return self._samples[column]

    def distinct(self, column: int) -> list[str]:
        """The different cells, which show the one `<` in a thousand rows that a sample would miss."""
        if column not in self._distinct:
            cells = self.table.column(column).first_distinct(_MOST_DISTINCT)
            self._distinct[column] = [cell for cell in cells if not is_empty(cell, self.words)]
        return self._distinct[column]

    def is_blank(self, column: int) -> bool:
        return self.table.column(column).nulls == len(self.table.cells)

    def is_sparse(self, column: int) -> bool:
        """Whether most of its cells are blank."""
        return 2 * self.table.column(column).nulls > len(self.table.cells)

    def mostly(self, column: int, test: Callable[[str], object], share: float = 0.5) -> bool:
        cells = self.sample(column)
        return bool(cells) and sum(bool(test(cell)) for cell in cells) >= share * len(cells)

    def numeric(self, column: int, share: float = 0.5) -> bool:
        def is_number(cell: str) -> bool:
            found = parse_value(cell, self.words)
            # A logger's -9999 is a number, though it is no value. So are On and Off.
            return not found.problem if any(map(str.isdigit, cell[:40])) else found in (Value(0), Value(1))

        if (column, share) not in self._numeric:
            self._numeric[column, share] = self.mostly(column, is_number, share)
        return self._numeric[column, share]

    def texts(self) -> list[int]:
        """The free columns that hold words."""
        return [column for column in self.free if not self.numeric(column) and self.distinct(column)]

    def parameter_of(self, text: str) -> str | None:
        """The parameter that a heading or a cell names."""
        name, unit = split_unit(text, self.words)
        return recognise(name, self.words, parse_unit(unit, self.words)).parameter

    def analyte_of(self, text: str) -> str | None:
        """The analyte that a heading or a cell names. That says less than a parameter: "Lead" may head people."""
        name, unit = split_unit(text, self.words)
        found = analyte_of(name, self.words, unit)
        return found.parameter if found else None

    def holds_analyte(self, column: int) -> bool:
        """Whether a column has an analyte's name over numbers."""
        return bool(self.analyte_of(self.names[column])) and self.numeric(column, 0.2)

    def mentions(self, column: int, *meanings: str) -> bool:
        """Whether the heading has a phrase from any of these lists."""
        return any(self.words.has("headings", meaning, self.named[column]) for meaning in meanings)

    def rank(self, column: int, role: str) -> int | None:
        return rank_as(key_of(self.bare[column]), role, self.words)

    def with_role(self, *roles: str) -> list[int]:
        """The free columns whose headings can have these roles, the likeliest first."""
        ranked = [
            (place, rank, column)
            for place, role in enumerate(roles)
            for column in self.free
            if (rank := self.rank(column, role)) is not None
        ]
        return list(dict.fromkeys(column for *_, column in sorted(ranked)))

    def take(self, column: int) -> int:
        if column in self.free:
            self.free.remove(column)
        return column

    def take_first(self, columns: list[int]) -> int | None:
        return self.take(columns[0]) if columns else None

    def given(self, setting: str) -> int | None:
        """Takes the column that a setting names, if it is given."""
        if (name := getattr(self.options, setting)) is None:
            return None
        for column, heading in enumerate(self.names):
            if name.strip().casefold() in (heading.casefold(), self.bare[column].casefold()):
                return self.take(column)
        raise ReadError(
            f"{self.table.place} has no column {name!r}. Set `{setting}` to one of: {self.listed(self.free)}."
        )

    def listed(self, columns: list[int]) -> str:
        return ", ".join(self.names[column] for column in columns[:30])
