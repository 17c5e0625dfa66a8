"""How single dates, clock times and zones are written."""

import re
from datetime import date, datetime
from functools import lru_cache

from clearwell.readers.vocabulary.words import built_in
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.support.zones import zone_named

_CALENDAR = built_in().entries
MONTHS = {name: int(number) for number, names in _CALENDAR["months"].items() for name in names}
_ZONES = {
    name.upper(): round(float(hours) * HOUR)
    for hours, names in _CALENDAR["offsets"].items()
    for name in names
}
_CLOCK_ENDING = re.compile(rf"(?<=\d)\s*({'|'.join(_CALENDAR['clock']['endings'])})\.?$", re.IGNORECASE)

# The clock and all that follows it. Polars uses it too, to cut stamps in two.
CLOCK = r"(?:\d{1,2}:\d{2}.*|\d{1,2}h\d{2}.*|T\d{4,6}.*|\s\d{1,2}\.\d{2}(?:\.\d{2})?|\s\d{1,2}\s?[AaPp][Mm])$"
_CLOCK_PARTS = re.compile(
    r"T?(\d{1,2}?)(?:[:.h]?(\d{2})(?:[:.]?(\d{2})(?:[.,:](\d+))?)?)?\s*(?:([ap])\.?\s?m\b\.?)?\s*(\D.*)?",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b", re.IGNORECASE)
_EPOCH = date(1970, 1, 1).toordinal()


def date_fields(text: str) -> list[str]:
    """The numbers and words of a date, without its weekday or ordinal endings."""
    text = _WEEKDAY.sub("", text).lower().strip(" ,t_-@'")
    if re.fullmatch(r"(19|20)\d{6}", text):
        return [text[:4], text[4:6], text[6:]]
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(at|à|um)$|\bde\b", "", text)
    return re.findall(r"\d+|[^\W\d_]+", text) if re.fullmatch(r"[\w\s/.,-]+", text) else []


@lru_cache(maxsize=1 << 14)
def parse_date(text: str, order: str) -> int | None:
    """A date as days since 1970, or None if it isn't one.

    `order` settles only what the spelling leaves open.
    """
    fields = date_fields(text)
    if len(fields) != 3:
        return None
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0] in MONTHS:
        order = "mdy"
    elif fields[1] in MONTHS or (order == "ymd" and len(fields[2]) == 4):
        order = "dmy" if fields[1] in MONTHS else ""
    if not order:
        return None
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if len(day) > 2 or (month.isdigit() and len(month) > 2):
        return None
    try:
        full_year = int(year) + {2: 1900 if int(year) >= 69 else 2000, 4: 0}[len(year)]
        return date(full_year, MONTHS.get(month) or int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, KeyError, OverflowError):
        return None


@lru_cache(maxsize=1 << 14)
def looks_like_date(cell: str) -> bool:
    if not 6 <= len(cell) <= 60 or cell.isdigit():
        return False
    day = re.sub(CLOCK, "", cell)
    return not re.search(r"\d,\d", day) and any(parse_date(day, o) is not None for o in ("dmy", "mdy", "ymd"))


def looks_like_stamp_number(cell: str) -> bool:
    """Whether a cell is a time written as a number.

    That is Unix seconds or milliseconds, 20240131 with or without a clock, or a spreadsheet's day number.
    """
    return bool(re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?|(19|20)\d{6}(\d{4}|\d{6})?|[345]\d{4}([.,]\d+)?", cell))


@lru_cache(maxsize=1 << 17)
def parse_clock(text: str, timezone: str) -> tuple[float, int | None] | None:
    """A clock time as seconds since midnight, and its offset from UTC if one is written."""
    # A workbook shows a time with no date on its day zero.
    text = re.sub(r"^(1899-12-3[01]|1900-01-0[01])[ T]", "", text.strip())
    match = _CLOCK_PARTS.fullmatch(
        _CLOCK_ENDING.sub(":00" * bool(re.match(r"\d{1,2}\s*[a-zA-Z]", text)), text)
    )
    if not match or (match[2] is None and match[5] is None):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    half = (match[5] or "").lower()
    if half == "a" and hour > 12:
        return None
    if half and hour <= 12:  # Some labs write "13:20pm".
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * HOUR + minute * MINUTE + second + float(f"0.{match[4] or 0}")
    offset = parse_zone(match[6], timezone) if match[6] else None
    if minute > 59 or second > 60 or seconds > DAY or (match[6] and offset is None):
        return None
    return seconds, offset


@lru_cache(maxsize=1024)
def parse_zone(text: str, timezone: str) -> int | None:
    """A zone's offset or abbreviation as seconds ahead of UTC.

    An abbreviation that the site's own zone uses has that zone's meaning.
    """
    text = text.strip(" ()[]").upper().replace("−", "-")
    if match := re.fullmatch(r"(?:UTC|GMT)?\s*([+-])\s*(\d{1,2}):?(\d{2})?(?::00)?(?:\s*[A-Z]{3,4})?", text):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * MINUTE
        return None if seconds > 14 * HOUR else seconds * (1 if match[1] == "+" else -1)
    for month in (1, 7):
        moment = datetime(2020, month, 1, tzinfo=zone_named(timezone))
        if moment.tzname() == text and (offset := moment.utcoffset()) is not None:
            return int(offset.total_seconds())
    return _ZONES.get(text)


def zone_in(text: str, timezone: str) -> int | str | None:
    """The offset or zone name in a heading such as "Date Time, GMT-04:00"."""
    for name in re.findall(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_/]+", text):
        if name.split("/")[0] in ("America", "Europe", "Asia", "Africa", "Australia", "Pacific", "Atlantic"):
            return name
    written = re.findall(
        r"(?i:UTC|GMT)\s*[+−-]\s*\d[\d:]*|(?<!\w)[+-]\d\d:\d\d|(?i:utc|gmt)|[A-Z]{3,4}\b", text
    )
    spelt = " ".join(re.sub(r"[_()]|(?<=Time)\.", " ", text).upper().split())
    written += [name for name in _ZONES if " " in name and name in spelt]
    # An offset in figures is surer than a name, and a long name than a part of it.
    written.sort(key=lambda word: (word[-1].isdigit(), len(word)), reverse=True)
    named = (zone for zone, names in _CALENDAR["zones"].items() if any(_has(spelt, name) for name in names))
    if (zone := next(named, None)) not in (None, "standard"):
        return zone
    offsets = (offset for word in written if (offset := parse_zone(word, timezone)) is not None)
    return next(offsets, _standard_offset(timezone) if zone else None)


def windows_zone(text: str) -> str | None:
    """The zone that has this name in Windows."""
    return next(
        (zone for zone, names in _CALENDAR["windows"].items() if text.strip(' :,;"\t') in names), None
    )


def _has(text: str, name: str) -> bool:
    # An offset in figures stands over a name beside it.
    return bool(re.search(rf"\b{name.upper()}\b", text)) and not re.search(r"[+−-]\s*\d", text)


def _standard_offset(timezone: str) -> int:
    """The seconds that a zone is ahead of UTC, without summer time."""
    seasons = (datetime(2020, month, 1, tzinfo=zone_named(timezone)).utcoffset() for month in (1, 7))
    return int(min(offset.total_seconds() for offset in seasons if offset is not None))
