"""Excel sheets and Parquet files as text cells, so that they take the same path as CSV."""

import io
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import IO, Any, NamedTuple

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.tables.cells import block_rows
from clearwell.readers.tables.containers import check_size, check_width, chunks_of, size_of
from clearwell.readers.tables.decoding import narrowed
from clearwell.readers.tables.number_formats import Signs, signs_in_formats
from clearwell.support.spools import Scratch

# A sheet can only be read whole, and takes many times its size in memory.
MAX_WORKBOOK_BYTES = 150 * 1024**2
MAX_SHEET_CELLS = 3_000_000


class Sheet(NamedTuple):
    name: str
    rows: list[list[str]]
    # The row, and the first and last column, of each cell that is merged across columns.
    merged: list[tuple[int, int, int]]


def read_sheets(content: IO[bytes], wanted: str | None, place: str) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    if _unpacked_size(content) > MAX_WORKBOOK_BYTES:
        raise ReadError(
            f"{place} holds more than {MAX_WORKBOOK_BYTES // 1024**2} MB unpacked, the limit for a workbook. "
            "Save its sheets as CSV, or split it."
        )
    data = b"".join(chunks_of(content))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        signs = signs_in_formats(data)
        if wanted and wanted not in book.sheet_names:
            raise ReadError(
                f"{place} has no sheet {wanted!r}. Set `sheet` to one of: {', '.join(book.sheet_names)}."
            )
        for name in [wanted] if wanted else book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            check_width(sheet.width, f"{place}, sheet {name},")
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_SHEET_CELLS:
                raise ReadError(
                    f"{place}, sheet {name}, has more than {MAX_SHEET_CELLS:,} cells, the limit for a sheet. "
                    "Save it as CSV, or split it."
                )
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            merged = sheet.merged_cell_ranges or []
            texts = _texts_of(rows, signs.get(name, {}), merged)
            yield Sheet(
                name, texts, [(top, left, right) for (top, left), (_, right) in merged if right > left]
            )
    except CalamineError as error:
        raise ReadError(
            f"{place} is a damaged or locked workbook ({error}). Save it again as .xlsx."
        ) from error


def _unpacked_size(content: IO[bytes]) -> int:
    if not zipfile.is_zipfile(content):
        return size_of(content)
    with zipfile.ZipFile(content) as book:
        return sum(member.file_size for member in book.infolist())


def _texts_of(rows: list[list[Any]], signs: Signs, merged: list[Any]) -> list[list[str]]:
    """Turns the cells, where they lie, into the text that a person sees."""

    def is_number(row: int, column: int) -> bool | None:
        return (
            isinstance(rows[row][column], int | float)
            if row < len(rows) and column < len(rows[row])
            else None
        )

    signed = [place for place in signs if is_number(*place)]
    # A date or a site that is merged down its samples belongs to each. A number would be counted twice.
    shared = [
        (top, bottom, left)
        for (top, left), (bottom, right) in merged
        if left == right and is_number(top, left) is False
    ]
    for cells in rows:
        cells[:] = map(_cell_text, cells)
    for row, column in signed:
        rows[row][column] = signs[row, column] + rows[row][column]
    for top, bottom, column in shared:
        for below in rows[top + 1 : bottom + 1]:
            below[column] = rows[top][column]
    return rows


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if getattr(cell, "microsecond", 0) > 999_000 and hasattr(cell, "date"):
        # Day fractions land a hair short of the second that was typed.
        return str(cell + timedelta(microseconds=1_000_000 - cell.microsecond))  # type: ignore[attr-defined, operator]
    return narrowed(str(cell).strip())


def read_parquet(content: IO[bytes], place: str, scratch: Scratch) -> Iterator[pl.DataFrame]:
    """The file's rows, in at least one block."""
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(content, buffer_size=1 << 16, pre_buffer=False)
        layout = file.metadata
        check_width(layout.num_columns, place)
        check_size(layout.num_rows * layout.num_columns * 8, f"{place}, unpacked,")
        if not layout.num_rows:
            yield pl.DataFrame(file.schema_arrow.empty_table())
        yield from map(
            pl.DataFrame, file.iter_batches(block_rows(layout.num_columns, scratch), use_threads=False)
        )
    except (pyarrow.ArrowException, pl.exceptions.PolarsError, OSError) as error:
        raise ReadError(
            f"{place} is a damaged or cut-off Parquet file ({error}). Export it again."
        ) from error


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """Typed columns as the text that reads back to the same values."""

    def text(column: pl.Series) -> pl.Series:
        if isinstance(column.dtype, pl.Datetime):
            return column.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("%:z" if column.dtype.time_zone else ""))
        if column.dtype.is_nested() or column.dtype.base_type() in (pl.Binary, pl.Object, pl.Duration):
            return pl.Series(column.name, ["text"] * len(column), dtype=pl.String)
        return column.cast(pl.String)

    return pl.DataFrame([text(column) for column in frame])
