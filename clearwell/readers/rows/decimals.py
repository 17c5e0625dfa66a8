"""Decides whether a file's numbers have decimal points or decimal commas."""

from typing import NamedTuple

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.notes import Notes
from clearwell.readers.spellings.values import decimal_marks, open_numbers
from clearwell.readers.tables.cells import Column, first_of
from clearwell.readers.tables.table import Table
from clearwell.water.parameters import ANALYTES, ORGANISMS

_WHOLE_NUMBER = r"^[<>]?\s*[1-9]\d{0,2}([^\d.,].*)?$"


class _Evidence(NamedTuple):
    """What a column's cells say of its decimal mark."""

    proved: set[str]
    # The first cell in which a comma could be either mark, and the first in which a point could.
    comma: str | None
    point: str | None
    has_whole_numbers: bool


def _evidence_in(column: Column) -> _Evidence:
    found = _Evidence(set(), None, None, False)
    for cells in column.distinct():
        found = _Evidence(
            found.proved | decimal_marks(cells),
            found.comma or next(iter(open_numbers(cells.filter(cells.str.contains(",")), ",")), None),
            found.point or next(iter(open_numbers(cells.filter(cells.str.contains(r"\.")), ".")), None),
            found.has_whole_numbers or cells.str.contains(_WHOLE_NUMBER).any(),
        )
    return found


def decimal_of(
    table: Table, meanings: dict[int, pl.DataFrame], given: str | None, notes: Notes
) -> dict[int, str]:
    """Each value column's decimal mark: what its own numbers prove, or else what the file's other columns do."""
    columns = list(meanings)
    if given or not (table.delimiter == ";" or any(table.column(c).any_match(",") for c in columns)):
        return dict.fromkeys(columns, given or ".")
    evidence = {c: _evidence_in(table.column(c)) for c in columns}
    everywhere = set().union(*(own.proved for own in evidence.values())) or _marks_of_other_columns(
        table, columns
    )
    chosen = {}
    for column, own in evidence.items():
        marks, commas, points = own.proved or everywhere, bool(own.comma), bool(own.point)
        if not table.delimiter and not commas:  # Real number cells always have a point.
            marks = {"."}
        # Nobody counts organisms to three decimal places.
        if (
            not marks
            and commas != points
            and meanings[column]["parameter"].is_in([*ORGANISMS, "plate_count"]).fill_null(False).all()
            and (commas or table.delimiter == ";")
        ):
            marks = {"." if commas else ","}
        try:
            chosen[column] = next(iter(marks)) if len(marks) == 1 else _by_custom(table, column, own, marks)
        except ReadError:
            # A doubt about an analyte, or something that isn't judged, must not keep out the organisms and sensors.
            judged = [(~its["parameter"].is_in(ANALYTES)).any() for its in meanings.values()]
            if judged[columns.index(column)] or not any(judged):
                raise
            chosen[column] = "."
            notes.add(
                f"{table.names[column]} was read with a decimal point; if that is wrong, set `decimal`", True
            )
    return chosen


def _marks_of_other_columns(table: Table, values: list[int]) -> set[str]:
    """The decimal marks in the likes of detection limits and coordinates."""
    tops = (table.column(c).head(50) for c in range(len(table.names)) if c not in values)
    # A clock's 8.30 and a method's 300.1 prove nothing, but nothing else starts with a zero or has as many places.
    return decimal_marks(
        cell for top in tops for cell in top.filter(top.str.contains(r"^-?(0[.,]\d+|\d+[.,]\d{4,})$"))
    )


def _by_custom(table: Table, column: int, evidence: _Evidence, marks: set[str]) -> str:
    _, commas, points, beside_whole_numbers = evidence
    if not (example := commas or points):
        return "."
    # 987 beside 1,020 suggests thousands, and nothing but three decimals suggests decimals.
    if not marks and not (commas and points):
        if (points and not beside_whole_numbers) or (
            commas and beside_whole_numbers and table.delimiter == ","
        ):
            return "."
        if commas and not beside_whole_numbers and table.delimiter == ";":
            return ","
    lines = (
        piece["line"].filter(piece[str(column)] == example) for piece in table.cells.pieces("line", column)
    )
    line = first_of(lines, 1)[0]
    raise ReadError(
        f"{table.place}, line {line}: {example!r} in {table.names[column]} could have a decimal mark or a "
        'thousands separator. Set `decimal` to "." or ",".'
    )
