"""Hydrolab's logs, rewritten line for line as plain delimited text."""

import re
from collections.abc import Generator, Iterator
from itertools import chain, islice, pairwise

import polars as pl

from clearwell.readers.tables.lines import Lines

_DATE_LINE = re.compile(r"\s*Date \((MMDDYY|DDMMYY|YYMMDD)\) *: *(\d{6})\s*")
_UNIT_LINE = re.compile(r'^"?(MMDDYY|DDMMYY|YYMMDD)"?[,;\t]"?HHMMSS', re.MULTILINE)


def rewritten(lines: Lines) -> Lines:
    """The lines with a whole date on each row, if they are a Hydrolab log's; and otherwise as they are."""
    top = lines.top(20_000)
    if "HHMMSS" not in top:
        return lines
    if order := _UNIT_LINE.search(top):
        day = re.compile(r'^"?(\d{6})"?(?=[,;\t])')
        rows = (day.sub(lambda row: _iso(row[1], order[1]), line) for line in lines.between(0))
    elif re.search(r"(?m)^\s*Time +\w.*\n\s*HHMMSS ", top):
        rows = _from_columns(lines.between(0))
    else:
        return lines
    blocks = iter(lambda: list(islice(rows, lines.scratch.piece_rows)), [])
    return Lines(map(pl.Series, blocks), lines.scratch)


def _from_columns(lines: Iterator[str]) -> Generator[str, None, None]:
    """A log whose columns are lined up with spaces, and whose dates are on lines of their own."""
    day = ""
    for line, below in pairwise(chain(lines, [""])):
        if dated := _DATE_LINE.fullmatch(line):
            day, line = _iso(dated[2], dated[1]), ""
        elif below.lstrip().startswith("HHMMSS "):
            line = _names(line, below)
        elif re.match(r"\s*\d{6}\s", line):
            clock, *values = line.split()
            # "&" follows the battery's voltage on every row of some logs.
            line = "\t".join(
                [f"{day} {clock[:2]}:{clock[2:4]}:{clock[4:]}", *(value.rstrip("&") for value in values)]
            )
        elif day or line.lstrip().startswith("HHMMSS "):
            line = ""
        yield line


def _names(names: str, units: str) -> str:
    """The names with their units, which end in the same columns."""
    ends = [0, *(word.end() for word in re.finditer(r"\S+", names))]
    both = [(names[start:end].strip(), units[start:end].strip()) for start, end in pairwise(ends)]
    return "\t".join(["Time", *(f"{name} ({unit})" if unit else name for name, unit in both[1:])])


def _iso(digits: str, order: str) -> str:
    year, month, day = (digits[order.index(part) :][:2] for part in ("YY", "MM", "DD"))
    return f"{'19' if year >= '69' else '20'}{year}-{month}-{day}"
