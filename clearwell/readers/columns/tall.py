"""The roles in a tall table, which has a row for each value."""

from collections.abc import Iterator
from itertools import chain

from clearwell.errors import ReadError
from clearwell.readers.columns import companions
from clearwell.readers.columns.layout import Layout, Mark
from clearwell.readers.columns.profile import Columns
from clearwell.readers.columns.wide import is_bookkeeping
from clearwell.readers.spellings.values import parse_value

_PAIRS = 200


def signal_column(columns: Columns, value: int | None) -> int | None:
    """The column that names each row's signal, or None if the table is wide."""
    values = columns.with_role("value", "likely_value")
    tags = [column for column in columns.with_role("tag") if not columns.is_blank(column)]
    named = _parameter_columns(columns)
    # A column with an unknown heading needs to name fewer parameters if there is plainly a result beside it.
    share = 0.01 if values or value is not None else 0.5
    by_cells = [
        column
        for column in columns.texts()
        if not columns.mentions(column, "comment", "unit")
        and not companions.holds_units(columns, column)
        and _recognised_share(columns, column) >= (share if len(columns.distinct(column)) > 1 else 0.5)
    ]
    # A sensor's serial number or a test's name gives way to a column that does name parameters.
    sure = [c for c in named if columns.rank(c, "parameter") is not None or _recognised_share(columns, c)]
    by_cells.sort(key=lambda column: -_recognised_share(columns, column))
    signal = next(chain(tags, sure, by_cells, _analyte_columns(columns, columns.texts()), named), None)
    measured = [
        column
        for column in columns.free
        if column != signal and (columns.parameter_of(columns.names[column]) or columns.holds_analyte(column))
    ]
    wide = value is None and measured and not [column for column in values if column != signal]
    return None if wide else signal


def _parameter_columns(columns: Columns) -> list[int]:
    """The columns with a parameter's heading: names before codes, and codes that are numbers only if all are."""
    found = [
        column
        for column in columns.with_role("parameter", "likely_parameter")
        if columns.distinct(column) and not columns.mostly(column, lambda cell: cell.startswith("http"))
    ]
    texts = [column for column in found if not columns.numeric(column)]
    coded = [
        c for c in found if columns.rank(c, "parameter") is not None and columns.mentions(c, "identifying")
    ]
    return sorted(texts, key=lambda column: columns.mentions(column, "identifying")) or coded


def _recognised_share(columns: Columns, column: int) -> float:
    names = columns.distinct(column)
    return sum(bool(columns.parameter_of(name)) for name in names) / max(len(names), 1)


def _analyte_columns(columns: Columns, candidates: list[int]) -> Iterator[int]:
    """Those of the columns in which a good part of the names are analytes. A lab reports many that aren't known."""
    for column in candidates:
        names = columns.distinct(column)
        known = sum(bool(columns.analyte_of(name)) for name in names)
        other = columns.mentions(column, "comment", "unit", "unrelated", "plumbing")
        if known >= max(1, len(names) / 4) and not other:
            yield column


def fill_tall(columns: Columns, layout: Layout, signal: int, value: int | None, unit: int | None) -> None:
    """Gives the rest of a tall table's columns their roles. `value` and `unit` are from the settings."""
    layout.signal = signal
    fuller = columns.with_role("definition") + _parameter_columns(columns)
    telling = [column for column in fuller if _recognised_share(columns, column)]
    layout.parameter = columns.take_first(telling or list(_analyte_columns(columns, fuller)))
    layout.details = [columns.take(c) for c in columns.with_role("detail") if c in columns.texts()]
    layout.basis = columns.take_first(columns.with_role("basis"))
    limits, units = companions.take_limits(columns), companions.unit_columns(columns)
    marks = [Mark(c, role) for c in columns.free if (role := companions.mark_by_heading(columns, c))]
    for mark in marks:
        columns.take(mark.column)
    others = []
    if value is None:
        value = columns.take(_value_column(columns, layout, signal))
        others = [column for column in columns.free if _is_second_result(columns, column, value)]
    layout.values = [value]
    # With several units, another column's result may be in another.
    layout.other_values = (
        others if len([column for column in units if not columns.is_blank(column)]) < 2 else []
    )
    marks += [Mark(columns.take(column), "second_result") for column in others]
    if unit is None and units:
        shared = set(columns.named[value])
        unit = max(
            units, key=lambda c: (companions.holds_units(columns, c), len(shared & set(columns.named[c])))
        )
    if unit is not None:
        layout.units[value] = columns.take(unit)
    marks += [
        Mark(column, role, guessed=True)
        for column in columns.free
        if (role := _mark_by_cells(columns, column))
    ]
    for mark in (mark for mark in marks if mark.role != "comment"):
        columns.take(mark.column)
    layout.limits[value], layout.marks[value] = limits, marks


def _value_column(columns: Columns, layout: Layout, signal: int) -> int:
    named = columns.with_role("value", "likely_value")
    if named:
        return next((column for column in named if not columns.is_blank(column)), named[0])
    numbers = [
        column for column in columns.free if columns.numeric(column) and not is_bookkeeping(columns, column)
    ]
    if len(numbers) == 1:
        return numbers[0]
    others = columns.texts()
    raise ReadError(
        f"{columns.table.place} names its signals in {columns.names[signal]}, but it isn't plain which column holds "
        f"their values. Set `value_column` to one of: {columns.listed(numbers or columns.free)}."
        + (
            f" If {columns.listed(others)} is the site, set `site_column` too."
            if others and not layout.site
            else ""
        )
    )


def _is_second_result(columns: Columns, column: int, value: int) -> bool:
    """Whether a column has the results in another form, such as the text "<1" beside the number 1."""
    if columns.rank(column, "value") is not None:
        return not columns.is_blank(column)
    cells = columns.table.column(column)
    if columns.mentions(column, "unrelated", "standard") or not cells.any_match(r"^[<>] ?[\d.,]+$"):
        return False
    pairs: dict[tuple[str, ...], None] = {}
    for piece in columns.table.cells.pieces(column, value):
        pairs |= dict.fromkeys(piece.drop_nulls().unique(maintain_order=True).head(_PAIRS).rows())
        if len(pairs) >= _PAIRS:
            break
    same = [
        parse_value(one, columns.words).value == parse_value(other, columns.words).value
        for one, other in list(pairs)[:_PAIRS]
    ]
    return 2 * sum(same) >= len(same)


def _mark_by_cells(columns: Columns, column: int) -> str | None:
    if not companions.may_qualify(columns, column) or columns.parameter_of(columns.names[column]):
        return None
    if companions.holds_telling_comments(columns, column):
        return "comment"
    if columns.numeric(column):
        return (
            "opc"
            if companions.holds_opc_codes(columns, column) and not columns.mentions(column, "wonderware")
            else None
        )
    tests = {
        "qualifier": lambda: (
            companions.holds_signs(columns, column) or companions.holds_detection_words(columns, column)
        ),
        "control": lambda: companions.holds_controls(columns, column),
        "status": lambda: (
            companions.holds_statuses(columns, column) and not columns.mentions(column, "unrelated")
        ),
        "comment": lambda: (
            companions.holds_findings(columns, column) and not columns.mentions(column, "unrelated")
        ),
    }
    return next((role for role, test in tests.items() if test()), None)
