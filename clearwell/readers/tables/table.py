"""A table of text cells under column names."""

from dataclasses import dataclass, field

from clearwell.readers.spellings.dates import looks_like_date
from clearwell.readers.tables.cells import Cells, Column


@dataclass
class Table:
    """Text cells under column names, from one file, sheet or query."""

    source: str
    # The sheet or the archive's member, if the file has several.
    part: str
    names: list[str]
    # Columns "0", "1", ... hold trimmed text or null. `line` is the row's line in the file, and
    # `fault` says what is wrong with the row as a whole.
    cells: Cells
    # Rows of units and the like under the names, and the lines above them.
    subheaders: list[list[str]] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)
    # Empty when numbers were stored as numbers, and so have a decimal point.
    delimiter: str = ""
    # Of a text file. It is empty when the file ends with a line break.
    last_line: int | None = None
    # Under a header of two rows, each column's group. Its name starts with that.
    groups: list[str] = field(default_factory=list)
    # The two rows above the names, as cells.
    above: list[list[str]] = field(default_factory=list)

    @property
    def place(self) -> str:
        """The file and its part, as messages name them."""
        return f"{self.source} [{self.part}]" if self.part else self.source

    def column(self, index: int) -> Column:
        return self.cells[index]

    def starts_with_a_date(self, index: int) -> bool:
        return any(map(looks_like_date, self.column(index).head(1)))
