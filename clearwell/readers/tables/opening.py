"""Any supported file as tables."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.tables import containers, workbooks
from clearwell.readers.tables.cells import Cells, trimmed
from clearwell.readers.tables.decoding import decode_in_pieces
from clearwell.readers.tables.lines import Lines
from clearwell.readers.tables.sheet_tables import sheet_tables
from clearwell.readers.tables.table import Table
from clearwell.readers.tables.text_tables import text_tables
from clearwell.support.spools import Scratch

# Text is decoded in blocks of so many bytes for each row of a piece.
_BYTES_A_ROW = 24


def read_tables(path: Path, options: ReadOptions | None = None) -> list[Table]:
    content = io.BytesIO(containers.read_bytes(path, str(path)))
    return tables_in(content, str(path), options or ReadOptions(), Notes(), Scratch())


def tables_in(
    file: IO[bytes], source: str, options: ReadOptions, notes: Notes, scratch: Scratch
) -> list[Table]:
    """The tables in a file's bytes, whatever their format and packing.

    Adds to `notes` whatever was guessed or passed over.
    """
    tables: list[Table] = []
    for member, content in containers.files_in(file, source, scratch):
        place = f"{source} [{member}]" if member else source
        if containers.is_workbook(content):
            found = list(sheet_tables(content, source, member, options, notes, scratch))
        elif containers.first_bytes(content, 4) == b"PAR1":
            found = [_table_of(workbooks.read_parquet(content, place, scratch), source, member, scratch)]
        elif member and re.search(
            r"(^|/)(readme|licen[cs]e)[^/]*$|\.(pdf|md|xml|json|html?|png|jpg)$", member, re.I
        ):
            notes.add(f"{member} is not a table, and was passed over")
            continue
        else:
            texts, guesses = decode_in_pieces(
                content, options.encoding, place, _BYTES_A_ROW * scratch.piece_rows
            )
            for guess in guesses:
                notes.add(guess)
            found = list(text_tables(Lines.of(texts, place, scratch), source, member, options))
        if not found:
            raise ReadError(
                f"{place}: no row of column names with dates under it was found. If it has one, set "
                "`header_line` and `time_column`, and `delimiter` or `time_format` if they are unusual."
            )
        tables += found
    if not tables:
        raise ReadError(f"{source} is an archive with no table in it.")
    return tables


def table_of_frame(frame: pl.DataFrame, source: str) -> Table:
    return _table_of(iter([frame]), source, "", Scratch())


def _table_of(frames: Iterator[pl.DataFrame], source: str, part: str, scratch: Scratch) -> Table:
    first = next(frames)
    numbers = {name: str(index) for index, name in enumerate(first.columns)}

    def blocks() -> Iterator[pl.DataFrame]:
        line = 1
        for frame in chain([first], frames):
            cells = workbooks.as_text(frame).rename(numbers)
            yield cells.with_columns(line=pl.int_range(line, pl.len() + line), fault=pl.lit(None, pl.String))
            line += len(frame)

    return Table(
        source, part, [name.strip() for name in numbers], Cells.of(trimmed(blocks(), len(numbers)), scratch)
    )
