"""The tables in a text file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.options import ReadOptions
from clearwell.readers.tables import delimited, hydrolab
from clearwell.readers.tables.cells import Cells, block_rows
from clearwell.readers.tables.header import SEARCH_ROWS, holds_data, is_time_name
from clearwell.readers.tables.lines import Lines
from clearwell.readers.tables.subheaders import under_header, with_groups
from clearwell.readers.tables.table import Table


def text_tables(lines: Lines, source: str, part: str, options: ReadOptions) -> Iterator[Table]:
    place = f"{source} [{part}]" if part else source
    first = next((index for index, line in enumerate(lines.between(0)) if line.strip()), None)
    if first is None:
        raise ReadError(f"{place} is empty. Export it again.")
    start = "\n".join(line[:200] for line in lines.between(first, first + 10))
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<(\?xml|!doctype|html|table))', start, re.IGNORECASE):
        raise ReadError(f"{place} is JSON, XML or HTML, and not a table. Export it as CSV or Excel.")
    lines = hydrolab.rewritten(delimited.unwrapped(lines))
    found = delimited.find_delimiter(lines, options) or _names_alone(lines, options)
    if not found and not options.delimiter:
        # Columns lined up with spaces.
        lines = lines.map(lambda block: block.str.strip_chars().str.replace_all(r" {2,}", "\t"))
        found = delimited.find_delimiter(lines, options)
    if not found:
        return
    delimiter, first_header = found
    headers = _header_lines(lines, first_header, delimiter, options)
    for previous, header, stop in zip([-1, *headers], headers, [*headers[1:], len(lines)], strict=False):
        heading = lines[header]
        names = delimited.top_rows([heading], delimiter)[0]
        preamble = list(lines.between(max(previous + 1, header - SEARCH_ROWS), header))
        quoted = any(
            block.str.contains('"', literal=True).any()
            and _rows_in(block, 0, heading)["text"].str.contains('"').any()
            for _, block in lines.blocks(header + 1, stop)
        )
        body = _body(lines, header, stop, block_rows(len(names), lines.scratch))
        faults = _Faults(len(names), unfinished_line=len(lines))
        blocks = map(faults.counted, delimited.split_lines(body, quoted, delimiter, len(names), place))
        subheaders, cells = under_header(blocks, len(names), options, lines.scratch)
        above = delimited.top_rows(preamble[-2:], delimiter)
        table = Table(
            source,
            part,
            names,
            faults.marked(cells),
            subheaders,
            preamble,
            delimiter,
            len(lines),
            above=above,
        )
        yield with_groups(table, [[], []], options)


def _body(lines: Lines, header: int, stop: int, size: int) -> Iterator[pl.DataFrame]:
    """The `line` and `text` of the rows under a header, in at least one block, and none of over so many."""
    heading = lines[header]
    for start, block in lines.blocks(header, stop):
        rows = _rows_in(block, start, heading)
        yield from rows.iter_slices(size) if len(rows) else [rows]


def _rows_in(block: pl.Series, start: int, heading: str) -> pl.DataFrame:
    text = pl.col("text")
    numbered = block.to_frame("text").with_columns(line=pl.int_range(pl.len(), dtype=pl.Int64) + start + 1)
    return numbered.filter(~text.str.contains(r"^#(\s|#|$)"), text != heading, text != "")


def _names_alone(lines: Lines, options: ReadOptions) -> tuple[str, int] | None:
    """The delimiter and header index of a file that has only column names, as an export of a day with no data does."""
    if len(lines) > 3 or "".join(lines.between(1)).strip():
        return None
    delimiter = max("\t;,|", key=lines[0].count)
    names = delimited.top_rows([lines[0]], delimiter)[0]
    return (
        (delimiter, 0)
        if len(names) > 1
        and any(is_time_name(name, options.words) for name in names)
        and not holds_data(names)
        else None
    )


def _header_lines(lines: Lines, first: int, delimiter: str, options: ReadOptions) -> list[int]:
    """The index of each header line, from the first on.

    Exports that were joined end to end, and USGS files of several sites, have more headers further down.
    """
    raw_names = lines[first].split(delimiter)
    marker = next((name for name in raw_names if is_time_name(name, options.words)), "")
    headers, latest = [first], lines[first]
    for start, block in lines.blocks(first + 1) if marker else ():
        for index in block.str.contains(marker, literal=True).arg_true():
            if (line := block[index]) != latest:
                cells = line.split(delimiter)
                if (
                    marker in cells
                    and len(cells) > 1
                    and not holds_data([cell.strip(' "') for cell in cells])
                ):
                    headers.append(start + index)
                    latest = line
    return headers


@dataclass
class _Faults:
    """Finds the rows that have too many cells or too few. What a short row means depends on all the others."""

    width: int
    unfinished_line: int
    rows: int = 0
    short_rows: int = 0
    any_ends_empty: bool = False

    def counted(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The block with `fault`, which for now is 1 for a long row and -1 for a short one."""
        self.rows += len(cells)
        self.short_rows += int((cells["fields"] < self.width).sum())
        self.any_ends_empty |= (cells[str(self.width - 1)] == "").any()
        fault = pl.when("extra").then(1).when(pl.col("fields") < self.width).then(-1).cast(pl.Int8)
        return cells.with_columns(fault=fault).drop("fields", "extra")

    def marked(self, cells: Cells) -> Cells:
        """The cells of all the counted blocks, with each `fault` in words."""
        short = pl.col("fault") < 0
        # Some writers leave out empty cells at the end of a row. In a file from one that doesn't, a short
        # row has lost a cell somewhere, and the rest may have slid under the wrong names.
        writes_every_cell = 2 * self.short_rows < self.rows and self.any_ends_empty
        fault = (
            pl.when(pl.col("fault") > 0)
            .then(pl.lit("the row has more cells than there are column names"))
            .when(short & (pl.col("line") == self.unfinished_line) & (self.short_rows == 1))
            .then(pl.lit("the file ends in the middle of this row"))
            .when(short & writes_every_cell)
            .then(pl.lit("the row has fewer cells than there are column names"))
        )
        return Cells(cells.columns | {"fault": cells.derived(fault, "line", "fault")})
