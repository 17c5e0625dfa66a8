"""What a column or tag measures, and in which unit."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from clearwell.readers.options import ReadOptions
from clearwell.readers.spellings.analytes import (
    analyte_of,
    basis_among,
    is_convertible,
    is_named_as_ion,
    unit_for,
)
from clearwell.readers.spellings.names import Recognition, nitrogen_basis, recognise
from clearwell.readers.spellings.rain import rainfall_unit
from clearwell.readers.spellings.units import basis_in, is_unit, parse_unit, split_unit, unit_in_description
from clearwell.readers.tables.table import Table
from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.text import words_of
from clearwell.water.parameters import ANALYTES, NITROGEN_SPECIES, ORGANISMS, PARAMETERS
from clearwell.water.units import Conversion, Unit, conversion

# USGS's p00010, 00010_Mean, X_00010_00003 and 2403_00010_00003.
_USGS_HEADING = re.compile(r"(?:p|X_|\d+_)?(\d{5})(?:_\d{5}|_[A-Z][a-z]+)?")
# Of "Lead µg Pb/l", only Pb/l is cut from the name.
_CUT_UNIT = re.compile(r"(.+) ([muµμn]g)")


@dataclass(frozen=True)
class SignalDescription:
    """What a column or tag measures: its signal, parameter and unit."""

    signal: str
    parameter: str | None
    # As it is written.
    unit: str
    # What its mass is of, such as NO3 or CaCO3, if that is stated anywhere.
    basis: str = ""
    site: str | None = None
    ignore: bool = False
    # The basis is only implied, by a name such as "Nitrate (NO3)".
    implied_basis: bool = False
    # The analyte that it names, if it has no parameter only because of its unit.
    unconvertible: str | None = None
    # The column's name or the tag as the file has it, by which `columns` can refer to it.
    heading: str = ""
    # The settings say what it is, if only that it has no parameter.
    settled: bool = False

    def conversion(self, words: Vocabulary, written: str | None = None) -> Conversion | None:
        """The conversion to the parameter's unit from the signal's own, or from another that a cell has."""
        written = self.unit if written is None else written
        unit = parse_unit(written, words)
        if not self.parameter or not PARAMETERS[self.parameter].unit:
            return Conversion(written.strip() if unit.name else "")
        if self.parameter in ANALYTES:
            return conversion(self.parameter, unit_for(self.parameter, written, words, self.basis))
        return conversion(self.parameter, unit._replace(basis=unit.basis or self.basis))


def describe(
    heading: str, options: ReadOptions, unit: str = "", meaning: str = "", details: str = "", basis: str = ""
) -> SignalDescription:
    """Works out the signal, parameter and unit that a heading stands for.

    The rest is what the file says elsewhere: a unit, a fuller name, a fraction or medium, and a basis.
    """
    words = options.words
    name, unit_in_name = split_unit(heading, words)
    given = options.for_column(heading, name)
    fuller, unit_in_meaning = split_unit(meaning, words)
    unit = given.unit if given.unit is not None else unit or unit_in_name or unit_in_meaning
    parsed = parse_unit(unit, words)
    found = plain = _recognised(name, fuller, words, parsed)
    if details:
        found = _recognised(f"{name}, {details}", fuller and f"{fuller}, {details}", words, parsed)
        if found.parameter in ORGANISMS and words.has("qualifiers", "other", words_of(details)):
            found = Recognition()
    signal = name
    if details and (found.parameter != plain.parameter or _sets_apart(details, name, found, words)):
        signal = f"{name}, {details}"
    if found.by_unit and not meaning and unit not in name:
        signal = f"{signal} ({unit})"  # Oxygen in % is another signal than oxygen in mg/L.
    # The name is settled first, so that it doesn't depend on which analytes are known.
    if (cut := _CUT_UNIT.fullmatch(name)) and unit == unit_in_name and re.fullmatch(r"\w+/[lL]", unit):
        name, unit = cut[1], f"{cut[2]} {unit}"
        parsed = parse_unit(unit, words)
    analyte = analyte_of(name, words, unit, fuller, details)
    fits = analyte is not None and is_convertible(analyte, words)
    parameter = analyte.parameter if analyte and fits else found.parameter
    rain = rainfall_unit(fuller or name, unit, words) if found == Recognition() and signal == name else None
    if rain is not None and not parameter and given.parameter in (None, "rainfall"):
        parameter, unit = "rainfall", rain
    if given.parameter:
        parameter = None if given.parameter == "none" else given.parameter
    stated = ""
    if analyte and analyte.parameter == parameter:
        unit, stated = analyte.unit, analyte.basis
    if parameter in NITROGEN_SPECIES:
        stated = (
            parsed.basis
            or basis_in(basis, words)
            or stated
            or nitrogen_basis(meaning, words)
            or nitrogen_basis(name, words)
        )
    elif parameter:
        beside = (basis_among(parameter, words_of(text), words) for text in (basis, unit_in_meaning))
        stated = next(filter(None, beside), stated)
    implied = not stated and any(is_named_as_ion(parameter, text, words) for text in (name, fuller))
    if implied:
        stated = "no3" if parameter == "nitrate" else "no2"
    unconvertible = analyte.parameter if analyte and not parameter and not given.parameter else None
    return SignalDescription(
        given.signal or signal,
        parameter,
        unit,
        stated,
        given.site,
        given.ignore,
        implied,
        unconvertible,
        heading,
        bool(given.parameter),
    )


def _recognised(name: str, fuller: str, words: Vocabulary, unit: Unit) -> Recognition:
    """What the fuller name says stands over what a tag or a short label suggests."""
    found = recognise(fuller, words, unit) if fuller else Recognition()
    return found if found.parameter or found.ruled_out else recognise(name, words, unit)


def _sets_apart(details: str, name: str, found: Recognition, words: Vocabulary) -> bool:
    """Whether a detail makes another signal: a maximum beside the mean, or dissolved lead beside the total."""
    kinds = ("extreme",) if found.parameter else ("extreme", "dissolved", "other")
    return any(
        words.has("qualifiers", kind, words_of(details)) and not words.has("qualifiers", kind, words_of(name))
        for kind in kinds
    )


def describe_columns(table: Table, columns: list[int], options: ReadOptions) -> dict[int, SignalDescription]:
    """Describes each of these columns, with the help of any unit row and preamble."""
    words, unit_row = options.words, _unit_row(table, columns, options.words)
    descriptions = _usgs_descriptions(table.preamble)
    described = {}
    for column in columns:
        heading = table.names[column] or f"column {column + 1}"
        unit, meaning = unit_row[column] if unit_row else "", descriptions.get(heading, "")
        code = _USGS_HEADING.fullmatch(heading)
        if code and (known := words.codes_under("parm_cd").get(code[1])):
            unit, meaning = "", known
        elif meaning:
            unit = unit_in_description(meaning)
        elif not unit and (over := _stated_above(table, column, words)):
            meaning, unit = over
        elif words_of(heading) in (("value",), ("result",)):
            heading = _stated(table.preamble, "parameter") or heading
            unit = unit or _stated(table.preamble, "units?")
        described[column] = describe(heading, options, re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit), meaning)
    return _told_apart(_with_groups_as_sites(table, described))


def _with_groups_as_sites(
    table: Table, described: dict[int, SignalDescription]
) -> dict[int, SignalDescription]:
    """Makes the groups sites if several have the same organism, since a site's counts are judged together."""
    counted = {
        (table.groups[c], one.parameter)
        for c, one in described.items()
        if table.groups and one.parameter in ORGANISMS
    }
    if len({parameter for _, parameter in counted}) == len(counted):
        return described
    return {
        column: replace(one, site=one.site or table.groups[column] or None)
        for column, one in described.items()
    }


def _stated_above(table: Table, column: int, words: Vocabulary) -> tuple[str, str] | None:
    """The name and unit that stand in two rows over a heading such as "Top", which has neither."""
    over = [row[column] for row in table.above if column < len(row)]
    name, unit = split_unit(table.names[column], words)
    if len(over) < 2 or unit or recognise(name, words) != Recognition() or not is_unit(over[1], words):
        return None
    return over[0], over[1]


def _unit_row(table: Table, columns: list[int], words: Vocabulary) -> list[str] | None:
    def unit_count(row: list[str]) -> int:
        return sum(is_unit(row[column], words) for column in columns)

    best = max(table.subheaders, key=unit_count, default=None)
    return best if best and unit_count(best) else None


def _usgs_descriptions(preamble: list[str]) -> dict[str, str]:
    """The description of each column in a USGS file's preamble, by its heading.

    USGS names a column by its codes, such as 03_00010, and explains them in a comment.
    """
    rows = (re.fullmatch(r"#\s+(\d+\s+\d{5}(?:\s+\d{5})?)\s+(\S.*)", line.strip()) for line in preamble)
    samples = (re.fullmatch(r"#\s+P?(\d{5})\s+- (\S.*)", line.strip()) for line in preamble)
    return {"_".join(row[1].split()): row[2] for row in rows if row} | {
        f"p{row[1]}": row[2] for row in samples if row
    }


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
