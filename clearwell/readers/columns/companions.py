"""Recognises the columns that change a value's meaning: its unit, its limits, and its marks."""

from clearwell.readers.columns.layout import Limit
from clearwell.readers.columns.profile import Columns
from clearwell.readers.spellings.findings import (
    finding_in,
    is_control,
    parts_of,
    status_in,
    suggests_a_positive,
)
from clearwell.readers.spellings.quality_codes import are_opc, are_opc_ua, code_in
from clearwell.readers.spellings.units import is_unit
from clearwell.support.text import words_of

# In the order in which a heading is tried.
MARK_ROLES = (
    "censored", "below_if_yes", "below_if_no", "above_if_yes", "void_if_no", "sign", "qualifier", "sample_type",
    "opc", "qartod", "quality", "status",
)  # fmt: skip
QUALITY_ROLES = ("opc", "qartod", "quality", "status", "void_if_no")
_SIGNS = {"<", ">", "<=", ">=", "≤", "≥"}


def mark_by_heading(columns: Columns, column: int) -> str | None:
    if columns.mentions(column, "not_status") or is_of_a_standard(columns, column):
        return None
    if columns.names[column].startswith("<") and columns.rank(column, "limit") is not None:
        return "below_if_yes"
    role = next((role for role in MARK_ROLES if columns.rank(column, role) is not None), None)
    # "Operator" may be a person, and "Sign" their initials.
    if (
        role == "sign"
        and not holds_signs(columns, column)
        and any(len(cell) > 1 for cell in columns.distinct(column))
    ):
        return "qualifier" if holds_detection_words(columns, column) else None
    # "State" may be a status, or North Dakota.
    if role == "status" and columns.mentions(column, "unrelated") and not holds_statuses(columns, column):
        return None
    return "opc" if role == "status" and holds_opc_codes(columns, column) else role


def is_of_a_standard(columns: Columns, column: int) -> bool:
    """Whether a column has the sign of the standard that follows it, as in "Operator, Standard": one on every row."""
    following = column + 1
    if (
        following == len(columns.names)
        or not columns.mentions(following, "standard")
        or not holds_signs(columns, column)
    ):
        return False
    pairs = zip(*map(columns.table.column, (column, following)), strict=True)
    together = (signs.is_null().equals(stated.is_null()) for signs, stated in pairs)
    return columns.rank(following, "limit") is None and all(together)


def may_qualify(columns: Columns, column: int) -> bool:
    """Whether a column's cells may be taken to be about the result, though its heading doesn't say so."""
    return not (columns.mentions(column, "standard", "not_status") or is_of_a_standard(columns, column))


def holds_signs(columns: Columns, column: int) -> bool:
    """Whether the cells are < and >, with at most some short codes among them."""
    cells = columns.distinct(column)
    return not _SIGNS.isdisjoint(cells) and sum(len(cell) > 4 for cell in cells) <= len(cells) // 4


def holds_detection_words(columns: Columns, column: int) -> bool:
    """Whether the cells say how results stand to the method's limits. A bare "above" may be of a standard, or a dam."""
    parts = [parts_of(cell, columns.words) for cell in columns.distinct(column) if len(cell) > 1]
    plain = any(
        own and ("not_detected" in own or ("limits" in own and own & {"above", "below"})) for own in parts
    )
    return plain and parts.count(None) <= len(parts) // 3 and not columns.mentions(column, "unrelated")


def holds_findings(columns: Columns, column: int) -> bool:
    return any(len(cell) > 1 and finding_in(cell, columns.words) for cell in columns.distinct(column))


def holds_telling_comments(columns: Columns, column: int) -> bool:
    """Whether a column of comments may have the result of a sample that was given none."""
    cells = columns.distinct(column) if columns.mentions(column, "comment") else ()
    return any(suggests_a_positive(cell, columns.words) for cell in cells)


def holds_controls(columns: Columns, column: int) -> bool:
    """Whether any cell is such as "Field blank". A bare "spike" may be a turbidity's, and "Blanco" a colour."""
    return any(
        len(words_of(cell)) > 1 and is_control(cell, columns.words, wholly=True)
        for cell in columns.distinct(column)
    )


def holds_statuses(columns: Columns, column: int) -> bool:
    """Whether the cells are words such as Good and Bad, with one that disowns a value."""
    meanings = [status_in(cell, columns.words) for cell in columns.distinct(column)]
    return all(meanings) and any(meaning != "good" for meaning in meanings)


def holds_opc_codes(columns: Columns, column: int) -> bool:
    sampled = {code_in(cell) for cell in columns.sample(column)}
    if None in sampled or len(sampled) > 12 or not sampled:
        return False
    codes = {code for cell in columns.distinct(column) if (code := code_in(cell)) is not None}
    return are_opc(codes) or are_opc_ua(codes)


def holds_units(columns: Columns, column: int) -> bool:
    cells = columns.distinct(column)
    units = [cell for cell in cells if is_unit(cell, columns.words)]
    return any(len(cell) > 2 for cell in units) and len(units) >= 0.6 * len(cells)


def unit_columns(columns: Columns) -> list[int]:
    """The free columns of results' units: by their headings, or else by their cells."""
    named = [
        c for c in columns.with_role("unit") if not columns.numeric(c) and not columns.mostly(c, _is_address)
    ]
    named.sort(key=lambda column: (columns.is_blank(column), not holds_units(columns, column)))
    others = [
        column
        for column in columns.texts()
        if column not in named
        and not columns.mentions(column, "unrelated")
        and columns.rank(column, "limit_unit") is None
        and holds_units(columns, column)
    ]
    return named if named and not columns.is_blank(named[0]) else others + named


def _is_address(cell: str) -> bool:
    return cell.startswith("http")


def take_limits(columns: Columns) -> list[Limit]:
    """Takes the detection limits, a report's own first, each with the column of units that follows it."""
    limits = [columns.take(c) for c in columns.with_role("limit") if not columns.names[c].startswith("<")]
    limits.sort(key=lambda column: (columns.rank(column, "limit") != 0, column))
    units = [
        c
        for c in columns.with_role("limit_unit")
        if columns.rank(c, "unit") is None and not columns.numeric(c)
    ]
    found = [Limit(limit, min((unit for unit in units if unit > limit), default=None)) for limit in limits]
    for unit in units:
        columns.take(unit)
    return [limit for limit in found if not columns.is_blank(limit.column)]
