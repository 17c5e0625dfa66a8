"""Columns of dates and clock times to moments in UTC. Each distinct spelling is parsed once."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise

import numpy as np
import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.options import ReadOptions
from clearwell.readers.spellings import dates as spellings
from clearwell.readers.tables.cells import first_of
from clearwell.support.durations import DAY, HOUR
from clearwell.support.spools import Spool

_SPREADSHEET_EPOCH_DAYS = 25569
# Stamps like this are cut in two by position, which is quicker than looking for their clocks.
_PLAIN_STAMP, _PLAIN_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?$", 11


@dataclass(frozen=True)
class Stamps:
    """The text of each row's time. `heading` is all that the file says about it: names, units, preamble."""

    # With the columns `text` and `line`; and `clock` and `zone`, if the file has them.
    pieces: Spool
    heading: str
    place: str
    # The file's other dates, which are written in the same order.
    others: Callable[[], list[str]] = list


def wall_times(stamps: Stamps, options: ReadOptions) -> Iterator[pl.DataFrame]:
    """Parses each piece of the stamps into the columns `wall`, `offset` and `date_only`.

    `wall` is microseconds as the clock showed, or null. `offset` is in seconds, if one is written.
    """
    if time_format := options.time_format:
        return (_by_format(piece, time_format, stamps.place) for piece in stamps.pieces)
    sample = first_of((piece["text"].drop_nulls() for piece in stamps.pieces), 50)
    compact = bool(
        len(sample) and np.mean([spellings.looks_like_stamp_number(cell) for cell in sample]) > 0.8
    )
    if compact and (
        not sample.str.contains(r"^(19|20)\d{6}(\d{4}|\d{6})?$").all() or sample.str.len_chars().max() == 10
    ):
        return (_by_number(piece["text"]) for piece in stamps.pieces)
    split = stamps.pieces.map(lambda piece: _split(piece, compact, options.timezone or "UTC"))
    days = _days(split, stamps, options.date_order)

    def joined(frame: pl.DataFrame) -> pl.DataFrame:
        midnight = _mapped(frame["date"], days, pl.Int64) * (DAY * 10**6)
        return frame.select(
            "offset", "date_only", wall=midnight + (frame["seconds"] * 1e6).round().cast(pl.Int64)
        )

    return map(joined, split)


def _split(stamps: pl.DataFrame, compact: bool, timezone: str) -> pl.DataFrame:
    """Each stamp's `date` as text, its `seconds` after midnight, its `offset`, and whether it is `date_only`."""
    text = stamps["text"].str.replace(r"^(\d{8})(\d+)$", "${1}T${2}") if compact else stamps["text"]
    if text.str.contains(_PLAIN_STAMP).all():
        dates, clock = text.str.head(_PLAIN_DATE), text.str.slice(_PLAIN_DATE)
    else:
        clock = text.str.extract(f"({spellings.CLOCK})")
        dates = text.str.head(text.str.len_chars() - clock.str.len_chars().fill_null(0))
    if "clock" in stamps:
        clock = stamps["clock"].fill_null(clock)
    clocks = {c: spellings.parse_clock(c, timezone) or (None, None) for c in clock.drop_nulls().unique()}
    seconds = _mapped(clock, {c: parsed[0] for c, parsed in clocks.items()}, pl.Float64)
    offsets = _mapped(clock, {c: parsed[1] for c, parsed in clocks.items()}, pl.Int64)
    frame = pl.DataFrame({"date": dates, "seconds": seconds, "offset": offsets, "date_only": clock.is_null()})
    frame = frame.with_columns(seconds=pl.when("date_only").then(0.0).otherwise("seconds"))
    if "zone" in stamps:
        zones = {zone: _zone_cell(zone, timezone) for zone in stamps["zone"].drop_nulls().unique()}
        in_column = _mapped(stamps["zone"], zones, pl.Int64)
        unknown = stamps["zone"].is_not_null() & in_column.is_null()
        frame = frame.with_columns(
            pl.col("offset").fill_null(in_column), seconds=pl.when(~unknown).then("seconds")
        )
    return frame


def _zone_cell(zone: str, timezone: str) -> int | None:
    return spellings.parse_zone(f"+{zone}" if zone[0].isdigit() else zone, timezone)


def _mapped(column: pl.Series, mapping: dict, dtype: type[pl.DataType]) -> pl.Series:
    known = {key: value for key, value in mapping.items() if value is not None}
    if not known:
        return pl.repeat(None, len(column), dtype=dtype, eager=True)
    return column.replace_strict(known, default=None, return_dtype=dtype)


def _by_format(stamps: pl.DataFrame, time_format: str, place: str) -> pl.DataFrame:
    text = stamps["text"] + " " + stamps["clock"] if "clock" in stamps else stamps["text"]
    try:
        moments = text.str.to_datetime(time_format, time_unit="us", strict=False)
    except pl.exceptions.PolarsError as error:
        raise ReadError(f"{place}: `time_format` {time_format!r} is not usable: {error}") from error
    offset = pl.lit(0 if "z" in time_format else None, pl.Int64)
    date_only = not re.search("%[-_]?[HIRTks]", time_format)
    return moments.dt.epoch("us").to_frame("wall").with_columns(offset=offset, date_only=date_only)


def _by_number(text: pl.Series) -> pl.DataFrame:
    number = pl.col("number")
    unix = number.is_between(1e8, 1e13)
    seconds = (
        pl.when(unix & (number > 1e11))
        .then(number / 1000)
        .when(unix)
        .then(number)
        .when(number.is_between(1, 1e5))
        .then(((number - _SPREADSHEET_EPOCH_DAYS) * DAY).round())
    )
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_frame("number")
    return numbers.select(
        wall=(seconds * 1e6).round().cast(pl.Int64),
        offset=pl.when(unix).then(pl.lit(0, pl.Int64)),
        date_only=~unix & (number % 1 == 0),
    )


def _days(frame: Spool, stamps: Stamps, order: str | None) -> dict[str, int | None]:
    """Reads the dates in the one order that fits the whole file."""
    orders = [order] if order else _orders_in(stamps.heading) or ["dmy", "mdy", "ymd"]
    found: dict[str, None] = {}
    for piece in frame:
        # Text that is no date could be different on every row, and settles nothing.
        for text in piece["date"].drop_nulls().unique(maintain_order=True):
            if not found or any(spellings.parse_date(text, o) is not None for o in orders):
                found[text] = None
    dates = list(found)
    readings = {o: {text: spellings.parse_date(text, o) for text in dates} for o in orders}
    readable = {o: sum(day is not None for day in days.values()) for o, days in readings.items()}
    best = [o for o in orders if readable[o] == max(readable.values())]
    if "dmy" in readings and "mdy" in readings and max(readable["dmy"], readable["mdy"]) == readable[best[0]]:
        _refuse_mixed_orders(readings, frame, stamps)
    if any(readings[o] != readings[best[0]] for o in best):
        best = _continuous(frame, {o: readings[o] for o in best}) or _customary(best, readings)
        best = _fitting(best, stamps.others(), dates[0]) if len(best) > 1 else best
    for text in dates:
        if len({readings[o][text] for o in best}) > 1:
            raise ReadError(
                f"{_line_of(text, frame, stamps)}: {text.strip()!r} could be read day first or month first, and "
                f"nothing in the file settles it. Set `date_order` to {' or '.join(best)}."
            )
    return readings[best[0]]


def _fitting(orders: list[str], others: list[str], example: str) -> list[str]:
    """The orders that can read all the file's other dates of this form."""
    form = re.sub(r"\d+", r"\\d+", re.escape(example.strip()))
    dates = [found for text in others for found in re.findall(rf"(?<![\d./-]){form}(?![\d./-])", text)]
    dates = [text for text in dates if spellings.looks_like_date(text)]
    fitting = [
        order for order in orders if all(spellings.parse_date(text, order) is not None for text in dates)
    ]
    return fitting or orders


def _orders_in(heading: str) -> list[str]:
    spaced = re.sub(r"\b(dd|mm|yy(?:yy)?)(dd|mm)(dd|yy(?:yy)?)\b", r"\1 \2 \3", heading.lower())
    match = re.search(r"\b([dmy])\1{0,3}[-/. ]([dm])\2{0,2}[-/. ]([dy])\3{0,3}\b", spaced)
    order = "".join(match.groups()) if match else ""
    return [order] if order in ("dmy", "mdy", "ymd") else []


def _refuse_mixed_orders(readings: dict[str, dict[str, int | None]], frame: Spool, stamps: Stamps) -> None:
    day_first = [
        text for text, day in readings["dmy"].items() if day is not None and readings["mdy"][text] is None
    ]
    month_first = [
        text for text, day in readings["mdy"].items() if day is not None and readings["dmy"][text] is None
    ]
    fewer, more = sorted([day_first, month_first], key=len)
    if len(fewer) * 10 > len(more):
        raise ReadError(
            f"{_line_of(fewer[0], frame, stamps)}: {fewer[0].strip()!r} and {more[0].strip()!r} put day and month "
            "in opposite orders. Export the file again with one order, or set `date_order` to dmy or mdy."
        )


def _continuous(frame: Spool, readings: dict[str, dict[str, int | None]]) -> list[str]:
    """The order in which readings that run through midnight land on the next day."""
    counts = Counter[float]()
    for piece in _with_steps(frame):
        counts.update(dict(piece["step"].filter(piece["step"] > 0).value_counts().rows()))
    if not counts or (step := _median(counts)) > 3 * HOUR:
        return []
    through_midnight = (pl.col("date") != pl.col("before")) & (pl.col("step") >= DAY - 2 * step)
    each = (
        piece.filter(through_midnight).select("before", "date").iter_rows() for piece in _with_steps(frame)
    )
    pairs = list(islice(chain.from_iterable(each), 500))
    next_days = {
        order: sum(abs((days.get(before) or 0) - (days.get(after) or 0)) == 1 for before, after in pairs)
        for order, days in readings.items()
    }
    ranked = sorted(next_days, key=next_days.__getitem__, reverse=True)
    return ranked[:1] if next_days[ranked[0]] > 2 * next_days[ranked[1]] else []


def _with_steps(frame: Spool) -> Iterator[pl.DataFrame]:
    """Each row's `date`, the one `before` it, and the `step` between their clocks."""
    last: list[pl.DataFrame] = []
    for piece in frame:
        rows = pl.concat([*last, piece])
        yield rows.select("date", before=pl.col("date").shift(), step=pl.col("seconds").diff().abs()).slice(
            len(last)
        )
        last = [piece.tail(1)]


def _median(counts: Counter[float]) -> float:
    values = sorted(counts)
    ranks = np.cumsum([counts[value] for value in values])
    low, high = np.searchsorted(ranks, [(ranks[-1] - 1) // 2, ranks[-1] // 2], "right")
    return (values[low] + values[high]) / 2


def _customary(orders: list[str], readings: dict[str, dict[str, int | None]]) -> list[str]:
    """Narrows the possible date orders to those that people write in this form.

    Nobody writes the month first with dots, or a two-digit year first without hyphens.
    """
    open_dates = [text for text in readings[orders[0]] if len({readings[o][text] for o in orders}) > 1]
    if "dmy" in orders and all(text.count(".") >= 2 for text in open_dates):
        return ["dmy"]

    def spread(order: str) -> int:
        days = sorted(day for day in readings[order].values() if day is not None)
        return sum(later - earlier for earlier, later in pairwise(days))

    others = [order for order in orders if order != "ymd"]
    if "ymd" in orders and ("-" not in open_dates[0] or spread("ymd") > 5 * min(map(spread, others))):
        return others
    return orders


def _line_of(date: str, frame: Spool, stamps: Stamps) -> str:
    lines = (
        own["line"].filter(piece["date"] == date) for piece, own in zip(frame, stamps.pieces, strict=True)
    )
    return f"{stamps.place}, line {first_of(lines, 1)[0]}"
