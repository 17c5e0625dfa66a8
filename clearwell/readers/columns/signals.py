"""What a column or tag measures, and in which unit."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from clearwell.readers.options import ReadOptions
from clearwell.readers.tables.table import Table
from clearwell.water import units
from clearwell.water.parameters import recognise, words_of


@dataclass(frozen=True)
class SignalDescription:
    """What a column or tag measures: its signal, parameter and unit."""

    signal: str
    parameter: str | None
    unit: str
    site: str | None = None
    ignore: bool = False


def describe(heading: str, options: ReadOptions, unit: str = "", meaning: str = "") -> SignalDescription:
    """Works out the signal, parameter and unit that a heading stands for.

    `unit` and `meaning` are what the file says elsewhere than in the heading.
    """
    name, unit_in_name = units.split_unit(heading)
    given = options.for_column(heading, name)
    unit = given.unit if given.unit is not None else unit or unit_in_name or units.split_unit(meaning)[1]
    recognised = recognise(meaning or name)
    parameter = units.parameter_for(recognised, name, unit)
    if recognised and not parameter and not meaning:
        name = f"{name} ({unit})"  # Oxygen in % is another signal than oxygen in mg/L.
    if given.parameter:
        parameter = None if given.parameter == "none" else given.parameter
    return SignalDescription(given.signal or name, parameter, unit, given.site, given.ignore)


def describe_columns(table: Table, columns: list[int], options: ReadOptions) -> dict[int, SignalDescription]:
    """Describes each of these columns, with the help of any unit row and preamble."""
    unit_row = _unit_row(table, columns)
    descriptions = _usgs_descriptions(table.preamble)
    described = {}
    for column in columns:
        heading = table.names[column] or f"column {column + 1}"
        unit, meaning = unit_row[column] if unit_row else "", descriptions.get(heading, "")
        if meaning:
            unit = units.unit_in_description(meaning)
        elif words_of(heading) in ("value", "result"):
            heading = _stated(table.preamble, "parameter") or heading
            unit = unit or _stated(table.preamble, "units?")
        described[column] = describe(heading, options, unit.strip("()[]"), meaning)
    return _told_apart(described)


def _unit_row(table: Table, columns: list[int]) -> list[str] | None:
    def unit_count(row: list[str]) -> int:
        return sum(units.is_unit(row[column]) for column in columns)

    best = max(table.subheaders, key=unit_count, default=None)
    return best if best and unit_count(best) else None


def _usgs_descriptions(preamble: list[str]) -> dict[str, str]:
    """The description of each column in a USGS file's preamble, by its heading.

    USGS names a column by its codes, such as 03_00010, and explains them in a comment.
    """
    rows = (re.fullmatch(r"#\s+(\d+\s+\d{5}(?:\s+\d{5})?)\s+(\S.*)", line.strip()) for line in preamble)
    return {"_".join(row[1].split()): row[2] for row in rows if row}


def _stated(preamble: list[str], key: str) -> str:
    lines = (
        re.fullmatch(rf"[#\s]*(?:value )?{key}\s*[:=,;\t]\s*(.+?)[,;\s]*", line, re.I) for line in preamble
    )
    return next((line[1] for line in lines if line), "")


def _told_apart(described: dict[int, SignalDescription]) -> dict[int, SignalDescription]:
    """Makes the signals' names distinct.

    A repeated name gains its unit, or else a number. The first keeps the plain name.
    """
    first_unit: dict[tuple[str | None, str], str] = {}
    seen: Counter[tuple[str | None, str]] = Counter()
    result = {}
    for column, signal in described.items():
        name = signal.signal
        if first_unit.setdefault((signal.site, name.casefold()), signal.unit) != signal.unit and signal.unit:
            name = f"{name} ({signal.unit})"
        seen[signal.site, name.casefold()] += 1
        count = seen[signal.site, name.casefold()]
        result[column] = replace(signal, signal=name if count == 1 else f"{name} #{count}")
    return result
