"""Tables for terminals, and CSV that is safe to open in a spreadsheet."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from clearwell.support.cells import cell_text, spreadsheet_safe
from clearwell.support.progress import tell

_CSV_ROWS_AT_ONCE = 200_000
_NOTES_SHOWN = 20
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def write_csv(frame: pl.DataFrame, out: Path | None = None) -> None:
    if out:
        out.write_text(spreadsheet_safe(frame).write_csv(), encoding="utf-8", newline="")
        return
    sys.stdout.flush()
    for start in range(0, max(len(frame), 1), _CSV_ROWS_AT_ONCE):
        part = spreadsheet_safe(frame[start : start + _CSV_ROWS_AT_ONCE])
        sys.stdout.buffer.write(part.write_csv(include_header=not start).encode())
    sys.stdout.buffer.flush()


def say(text: str = "") -> None:
    """Prints text that may come from users' files, without the codes that a terminal would obey."""
    print(_CONTROL.sub(" ", text))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Prints aligned columns. On a terminal too narrow for them, the last column goes under its row."""

    cells = [list(headings), *([cell_text(cell).replace("\n", " ") for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * min(width, 100) for width in widths])
    room = shutil.get_terminal_size().columns
    stacked = (
        sys.stdout.isatty() and sum(widths) + 2 * len(widths) > room and len(widths) > 1 and widths[-1] > 40
    )
    for number, row in enumerate(cells):
        say("  ".join(map(str.ljust, row[:-1] if stacked else row, widths)).rstrip())
        if stacked and number > 1:
            say(textwrap.fill(row[-1], room - 1, initial_indent="    ", subsequent_indent="    "))


def print_remarks(notes: list[str], problems: list[str]) -> None:
    """Prints a run's notes and problems to standard error."""
    for note in notes[:_NOTES_SHOWN]:
        tell(f"Note: {note}")
    if len(notes) > _NOTES_SHOWN:
        tell(f"And {len(notes) - _NOTES_SHOWN} more notes; see `notes` in the table `runs`.")
    for problem in problems:
        tell(f"Problem: {problem}")
