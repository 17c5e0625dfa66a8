"""Lengths of time as users write them. Inside Clearwell, times and lengths are whole seconds."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer

MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
# Before any possible reading.
LONG_AGO = -(10**10)

_SPELLINGS = {
    1: "s sec secs second seconds",
    MINUTE: "m min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
    WEEK: "w wk week weeks",
    365 * DAY: "y yr year years",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}


def parse_duration(written: object) -> int:
    """Seconds in "15min", "1.5 days" and the like. A bare number is refused: it could be steps."""
    if isinstance(written, timedelta):
        seconds = written.total_seconds()
    else:
        match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([a-z]+)", str(written).strip().lower())
        if not match or match[2] not in _SECONDS:
            raise ValueError(f"{written!r} is not a length of time; write it like 15min, 6h, 2d or 4w")
        seconds = float(match[1]) * _SECONDS[match[2]]
    if not 1 <= seconds <= 200 * 365 * DAY:
        raise ValueError(f"{written!r} must be between a second and 200 years")
    return round(seconds)


def format_duration(seconds: int) -> str:
    for unit, size in (("d", DAY), ("h", HOUR), ("min", MINUTE)):
        if seconds % size == 0:
            return f"{seconds // size}{unit}"
    return f"{seconds}s"


def to_datetime(seconds: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(seconds))


def format_time(seconds: int) -> str:
    return to_datetime(seconds).strftime("%Y-%m-%dT%H:%M:%SZ")


def midnight_before(seconds: int) -> int:
    """The start of the UTC day that holds this time."""
    return int(seconds) // DAY * DAY


Duration = Annotated[int, BeforeValidator(parse_duration), PlainSerializer(format_duration)]
