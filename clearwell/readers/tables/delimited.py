"""Delimited text to a grid of cells, each row with its line number."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.options import ReadOptions
from clearwell.readers.tables.containers import MAX_COLUMNS, check_width
from clearwell.readers.tables.header import SEARCH_ROWS, find_header
from clearwell.readers.tables.lines import Lines

_CANDIDATES = "\t;,|"
_SAMPLE_LINE_LENGTH = 200_000
# Quoted text is split by Python, whose cells are large. So many are held at a time.
QUOTED_CELLS = 500_000


def top_rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """Splits each line into cells by itself, so that a stray quote in a title can't swallow the header."""
    rows = []
    for line in lines:
        try:
            cells = next(
                csv.reader([line[:_SAMPLE_LINE_LENGTH]], delimiter=delimiter, skipinitialspace=True), []
            )
        except csv.Error:
            cells = []
        rows.append([cell.strip() for cell in cells[: MAX_COLUMNS + 1]])
    return rows


def unwrapped(lines: Lines) -> Lines:
    """The lines without the quotes that a spreadsheet puts around them, when it took each for one cell."""
    top = [line for line in "\n".join(lines.between(0, 3))[:_SAMPLE_LINE_LENGTH].split("\n") if line]
    if len(top) < 2 or not all(re.fullmatch(r'"(?:[^"]|"")*[,;\t](?:[^"]|"")*"', line) for line in top):
        return lines
    return lines.map(
        lambda block: block.str.extract('^"(.*)"$').str.replace_all('""', '"', literal=True).fill_null(block)
    )


def find_delimiter(lines: Lines, options: ReadOptions) -> tuple[str, int] | None:
    """The delimiter that gives the widest header, and that header's index."""
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    candidates = options.delimiter or (declared[1] if declared else _CANDIDATES)
    if options.header_line:
        if options.header_line > len(lines):
            return None
        return max(candidates, key=lines[options.header_line - 1].count), options.header_line - 1
    # Nearly every header is in the first few lines, so look there before looking far.
    for depth in (60, SEARCH_ROWS):
        top = list(lines.between(0, depth))
        found = []
        for delimiter in candidates:
            rows = top_rows(top, delimiter) if any(delimiter in line for line in top) else []
            if header := find_header(rows, options):
                found.append((header.width, header.over_numbers, delimiter, header.row))
        if found and (max(found)[1] or depth >= min(len(lines), SEARCH_ROWS)):
            return max(found)[2:]
    return None


def split_lines(
    blocks: Iterable[pl.DataFrame], quoted: bool, delimiter: str, width: int, place: str
) -> Iterator[pl.DataFrame]:
    """Splits at least one block of lines into `width` columns of cells. `quoted` is whether any line has a quote.

    The blocks have the columns `line` and `text`. The results have `line`, `fields` (how many), `extra` (any past
    `width`) and the cells.
    """
    check_width(width, place)
    names = [str(index) for index in range(width)]
    if quoted:
        yield from _split_quoted(blocks, delimiter, names, place)
        return
    parts = pl.col("text").str.splitn(delimiter, width + 1).struct.rename_fields([*names, "extra"])
    fields = pl.col("text").str.count_matches(delimiter, literal=True).cast(pl.Int64) + 1
    for lines in blocks:
        cells = lines.select("line", fields.alias("fields"), parts.alias("parts")).unnest("parts")
        yield cells.with_columns(pl.col("extra").str.strip_chars(f"{delimiter} ").fill_null("") != "")


def _split_quoted(
    blocks: Iterable[pl.DataFrame], delimiter: str, names: list[str], place: str
) -> Iterator[pl.DataFrame]:
    schema = {"line": pl.Int64, "fields": pl.Int64} | dict.fromkeys(names, pl.String) | {"extra": pl.Boolean}
    records = _records(blocks, delimiter, len(names), place)
    while chunk := list(islice(records, max(QUOTED_CELLS // len(names), 1))):
        yield pl.DataFrame(chunk, schema=schema, orient="row")


def _records(
    blocks: Iterable[pl.DataFrame], delimiter: str, width: int, place: str
) -> Iterator[list[object]]:
    # Of the lines that the reader has taken for the next row.
    numbers: list[int] = []

    def texts() -> Iterator[str]:
        for block in blocks:
            for number, text in zip(block["line"].to_list(), block["text"].to_list(), strict=True):
                numbers.append(number)
                yield text + "\n"

    reader = csv.reader(texts(), delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        for cells in reader:
            # A note can run over several lines, but those lines don't look like whole rows.
            inner = (part for cell in cells for part in cell.split("\n")[1:]) if len(numbers) > 1 else ()
            if any(part.count(delimiter) >= width - 1 and re.search(r"\d[-/.:]\d", part) for part in inner):
                raise csv.Error
            yield [
                numbers[0],
                len(cells),
                *(cells + [None] * width)[:width],
                bool("".join(cells[width:]).strip()),
            ]
            numbers.clear()
    except csv.Error:
        raise ReadError(
            f'{place}, line {numbers[0]}: a quote (") opens and is not closed, so the rows after it '
            "would be lost. Close it or remove it."
        ) from None
