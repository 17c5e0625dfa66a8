"""Works out what each column of a table is for."""

import re
from dataclasses import dataclass, field

from clearwell.errors import ReadError
from clearwell.readers.options import ReadOptions
from clearwell.readers.spellings.dates import (
    CLOCK,
    looks_like_date,
    looks_like_stamp_number,
    parse_clock,
    parse_zone,
)
from clearwell.readers.spellings.values import is_empty, parse_value
from clearwell.readers.tables.header import is_time_name
from clearwell.readers.tables.table import Table
from clearwell.water.parameters import ORGANISMS, recognise, words_of
from clearwell.water.units import split_unit

# Each role's names with the spaces taken out, the likeliest first.
_SITE = (
    "site(id|no|code|number|num)?|monitoringlocation(identifier|id)|location(identifier|id|code)",
    "station(id|no|code|number)?|well(id|no|code|number)?|borehole(id)?|sampl(e|ing)(point|site|location)(id|code)?",
    "(site|station|well|location|monitoringlocation)name|location|messstelle|standort",
    "(probenahme|entnahme)stelle|puntodemuestreo|pointdeprelevement",
)
_MAYBE_SITE = ("source|plant|facility|tank|basin|beach",)
_TAG = ("tag(name|id|path)?|signal(name|id)?|point(name|id)|itemid|varname",)
_PARAMETER = (
    "param(eter|etro|etre)?(name)?|(result)?characteristic(name)?|analyte(name)?|determinand(label|name)?|constituent",
    "measurement|variable(name)?|datatype|test(name)?|organism|metric|measure|channel|sensor(name|id|type)?|name",
)
_VALUE = (
    "value|result(measure)?(value)?|(measured|numeric|reported|data|sample|final)(value|result)",
    "reading|val|concentration|count|measurement|(mess)?wert|valeur|valor|varvalue|resulta(do|t)|ergebnis",
)
_UNIT = (
    "(result)?(measure)*(value)?units?(code|name)?|uom|unitofmeasure(ment)?|engunits?|einheit|unite|unidad",
)
_SAMPLE = ("(lab)?sample(id|no|number|code|ref)|labid|(activity)+identifier|bottle(id)?",)
_LIMIT = (
    "(reporting|detection|methoddetection|quantitation)limit|detectionquantitationlimitmeasuremeasurevalue|"
    "detectionlimitmeasurea|mdl|lod|rl",
)
_LIMIT_UNIT = (
    "detectionquantitationlimitmeasuremeasureunitcode|detectionlimitmeasureunita|detectionlimitunits?",
)
_MARK = re.compile(
    "(is)?censor(ed|ing)?(flag|code)?|(lab|result|resultmeasure|measure|value)?qualifiers?(code)?|remark(code|cd)|"
    "(result)*detectioncondition(text)?|(result)?(sign|prefix|operator)|resultmeasurequalifiercode|symbol|nondetect"
)
_QUALITY = re.compile(
    "(data|result|opc)?(quality|status|flag)(code)?|resultstatusidentifier|remarks?|validity"
)
_SAMPLE_TYPE = "(sample|qc)(type|purpose)"
_COMPANION = re.compile(r"(.+) (cd|qual|qualifier|quality|flag|status|remark|censored|cens|sign|qc)")
_BOOKKEEPING = re.compile(
    r"(.* )?(id|identifier|num|no|nr|number|code|cd|index|serial|latitude|longitude)|record|row|line|sample|sn|"
    r"year|month|day|doy|hour|minute|second|lat|lon|grade|status|quality|flag|unnamed \d+|comments?|notes?"
)
_NOT_WHEN_SAMPLED = re.compile("analy|receiv|report|\\bend\\b|change|modif|creat|export|entered|approv")
LAB_NAMES = re.compile("analyte|determinand|characteristic|organism|result|constituent")


@dataclass
class Layout:
    """Column numbers by role. `signal` is set for a tall table, which has one column in `values`."""

    time: list[int]
    clock: int | None = None
    zone: int | None = None
    site: int | None = None
    signal: int | None = None
    parameter: int | None = None
    unit: int | None = None
    sample: int | None = None
    limit: int | None = None
    limit_unit: int | None = None
    values: list[int] = field(default_factory=list)
    # For a value column, the columns that say whether it is censored or void.
    marks: dict[int, list[int]] = field(default_factory=dict)
    unused: list[int] = field(default_factory=list)


class _Columns:
    """The columns that have no role yet."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.free = list(range(len(table.names)))
        self.words = [words_of(name) for name in table.names]
        self.keys = [words_of(split_unit(name)[0]).replace(" ", "") for name in table.names]
        self._samples: dict[int, list[str]] = {}

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            cells = self.table.column(column).drop_nulls()
            spread = cells.gather_every(max(1, len(cells) // 60))
            self._samples[column] = [cell for cell in spread if not is_empty(cell)]
        return self._samples[column]

    def mostly(self, column: int, test: object, share: float = 0.5) -> bool:
        assert callable(test)
        cells = self.sample(column)
        return bool(cells) and sum(bool(test(cell)) for cell in cells) >= share * len(cells)

    def numeric(self, column: int, share: float = 0.5) -> bool:
        return self.mostly(column, lambda cell: parse_value(cell, ".", False).value is not None, share)

    def take(self, column: int | None) -> int | None:
        if column in self.free:
            self.free.remove(column)
        return column

    def given(self, setting: str, name: str | None) -> int | None:
        if name is None:
            return None
        for column, heading in enumerate(self.table.names):
            if name.strip().casefold() in (heading.casefold(), split_unit(heading)[0].casefold()):
                return self.take(column)
        raise ReadError(
            f"{self.table.place} has no column {name!r}. Set `{setting}` to one of: {self.listed(self.free)}."
        )

    def named(self, patterns: tuple[str, ...], text: bool = False) -> int | None:
        fits = (c for pattern in patterns for c in self.free if re.fullmatch(pattern, self.keys[c]))
        return next((c for c in fits if not (text and self.numeric(c))), None)

    def listed(self, columns: list[int]) -> str:
        return ", ".join(self.table.names[column] for column in columns[:30])


def layout_of(table: Table, options: ReadOptions, has_site: bool) -> Layout:
    """Gives each of a table's columns its role, from the options, its name and its cells."""
    columns = _Columns(table)
    given = {
        role: columns.given(f"{role}_column", getattr(options, f"{role}_column"))
        for role in ("time", "clock", "site", "signal", "value", "unit", "censor", "sample")
    }
    layout = _time_columns(columns, given["time"], given["clock"])
    for role, patterns in (("site", _SITE), ("sample", _SAMPLE), ("unit", _UNIT), ("limit", _LIMIT)):
        chosen = given.get(role)
        setattr(
            layout, role, columns.take(columns.named(patterns, role == "unit")) if chosen is None else chosen
        )
    if layout.site is not None and table.column(layout.site).null_count() == len(table.cells):
        layout.site = None
    layout.limit_unit = columns.take(columns.named(_LIMIT_UNIT))
    if layout.site is None and (maybe := columns.named(_MAYBE_SITE, text=True)) is not None:
        varies = table.column(maybe).n_unique() > 1
        layout.site = (
            columns.take(maybe) if not has_site and (varies or columns.keys[maybe] != "source") else None
        )
    marks = [c for c in columns.free if _MARK.fullmatch(columns.keys[c])]
    marks += [] if given["censor"] is None else [given["censor"]]
    columns.free = [column for column in columns.free if column not in marks]
    if _find_tall(columns, layout, given["signal"], given["value"]):
        marks += [c for c in columns.free if _QUALITY.fullmatch(columns.keys[c])]
        layout.marks = {layout.values[0]: marks}
    else:
        _find_wide(columns, layout, marks, options, given["value"])
    if (purpose := columns.take(columns.named((_SAMPLE_TYPE,), text=True))) is not None:
        layout.marks = {column: [*layout.marks.get(column, []), purpose] for column in layout.values}
    layout.unused = [
        column for column in columns.free if table.column(column).null_count() < len(table.cells)
    ]
    return layout


def _time_columns(columns: _Columns, time: int | None, clock: int | None) -> Layout:
    names = columns.table.names

    def dated(column: int) -> bool:
        if is_time_name(names[column]) and not len(columns.table.cells):
            return True
        by_number = is_time_name(names[column]) and columns.mostly(column, looks_like_stamp_number)
        return by_number or columns.mostly(column, looks_like_date, 0.3)

    def timed(column: int) -> bool:
        return columns.mostly(column, lambda cell: re.search(CLOCK, cell), 0.1)

    if time is None:
        dates = [column for column in columns.free if dated(column)]
        dates = [c for c in dates if not _NOT_WHEN_SAMPLED.search(columns.words[c])] or dates
        dates = [c for c in dates if re.search("sampl|collect", columns.words[c])] or dates
        if not dates:
            return _time_in_parts(columns)
        time = dates[0]
    else:
        dates = [time]
    if clock is None and not (
        timed(time) and not columns.mostly(time, re.compile(r".*[ T]00:00:00$").match, 1)
    ):
        beside = time + 0.1
        clocks = [
            column
            for column in sorted(columns.free, key=lambda column: abs(column - beside))
            if column not in dates
            and not _NOT_WHEN_SAMPLED.search(columns.words[column])
            and (is_time_name(names[column]) or timed(column))
            and columns.mostly(column, lambda cell: parse_clock(cell, "UTC"))
        ]
        clock = next(iter(clocks), None)
        time = time if clocks else next(filter(timed, dates), time)
    zones = [
        column
        for column in columns.free
        if re.search(r"\btz\b|time ?zone|utc offset", columns.words[column])
        or (
            columns.words[column] in ("zone", "offset")
            and columns.mostly(column, lambda c: parse_zone(c, "UTC"))
        )
    ]
    zones = [column for column in zones if not _NOT_WHEN_SAMPLED.search(columns.words[column])]
    return Layout([columns.take(time) or 0], columns.take(clock), columns.take(next(iter(zones), None)))


def _time_in_parts(columns: _Columns) -> Layout:
    parts = [columns.named((name,)) for name in ("year", "month", "day", "hour", "min(ute)?", "sec(ond)?")]
    found = parts[: parts.index(None)] if None in parts else parts
    if len(found) < 3:
        raise ReadError(
            f"{columns.table.place}: no column holds dates that can be read. Set `time_column` to one of "
            f'{columns.listed(columns.free)}, and `time_format` to its form, such as "%d/%m/%Y %H:%M".'
        )
    return Layout([columns.take(column) or 0 for column in found], columns.take(columns.named(("time",))))


def _find_tall(columns: _Columns, layout: Layout, signal: int | None, value: int | None) -> bool:
    parameter = columns.named(_PARAMETER, text=True)
    texts = [column for column in columns.free if columns.sample(column) and not columns.numeric(column)]
    if signal is None:
        by_content = next((column for column in texts if columns.mostly(column, recognise)), None)
        signal = next((c for c in (columns.named(_TAG), parameter, by_content) if c is not None), None)
        measured = [c for c in columns.free if c != signal and recognise(columns.table.names[c])]
        if signal is None or (value is None and measured and columns.named(_VALUE) in (None, signal)):
            return False
    layout.signal = columns.take(signal)
    if parameter not in (None, signal) and columns.mostly(parameter or 0, recognise, 0.1):
        layout.parameter = columns.take(parameter)
    if value is None and (value := columns.named(_VALUE)) is None:
        numbers = [
            c for c in columns.free if columns.numeric(c) and not _BOOKKEEPING.fullmatch(columns.words[c])
        ]
        if len(numbers) != 1:
            others = [column for column in texts if column in columns.free]
            raise ReadError(
                f"{columns.table.place} names its signals in {columns.table.names[signal]}, but it isn't plain which "
                f"column holds their values. Set `value_column` to one of: {columns.listed(numbers or columns.free)}."
                + (
                    f" If {columns.listed(others)} is the site, set `site_column` too."
                    if others and layout.site is None
                    else ""
                )
            )
        value = numbers[0]
    layout.values = [columns.take(value) or 0]
    return True


def _find_wide(
    columns: _Columns, layout: Layout, marks: list[int], options: ReadOptions, only: int | None
) -> None:
    names = columns.table.names
    by_words = {words_of(split_unit(name)[0]): column for column, name in enumerate(names)}
    for column in list(columns.free) if only is None else ():
        mapped = options.for_column(names[column], split_unit(names[column])[0])
        companion = _COMPANION.fullmatch(columns.words[column])
        if mapped.ignore:
            columns.take(column)
        elif companion and companion[1] in by_words and not mapped.model_fields_set:
            layout.marks.setdefault(by_words[companion[1]], []).append(columns.take(column) or 0)
        elif mapped.model_fields_set or _is_measurement(columns, column):
            layout.values.append(columns.take(column) or 0)
    layout.values += [] if only is None else [only]
    if not layout.values:
        raise ReadError(
            f"{columns.table.place} has no column of measurements among {columns.listed(columns.free) or 'its dates'}. "
            "Set `value_column`, or name the columns under `columns`."
        )
    organisms = [column for column in layout.values if recognise(names[column]) in ORGANISMS]
    for mark in marks:
        # A qualifier with no column's name in its own belongs to the only organism, or else to its neighbour.
        nearest = min(layout.values, key=lambda column: abs(mark - 0.1 - column))
        layout.marks.setdefault(organisms[0] if len(organisms) == 1 else nearest, []).append(mark)


def _is_measurement(columns: _Columns, column: int) -> bool:
    name, words = columns.table.names[column], columns.words[column]
    if re.fullmatch(r"\[.*\]", name) and "_" in name:  # An s::can probe's status.
        return False
    parameter = recognise(name)
    if parameter:
        return not re.search(r"\b(units?|method|comments?|notes?|date|time)$", words) or columns.numeric(
            column
        )
    if _BOOKKEEPING.fullmatch(words) or name == "#" or words in ("date", "time", "datetime", "timestamp"):
        return False
    if not name:  # An unnamed first column is a row number.
        return column > 0 and columns.numeric(column)
    written = columns.table.column(column).null_count() < len(columns.table.cells)
    return (
        columns.numeric(column, 0.2)
        or (written and not columns.sample(column))
        or not len(columns.table.cells)
    )
