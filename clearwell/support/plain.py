"""Times, lengths and numbers as people say them.

Stored messages keep exact UTC stamps and the settings' way of writing lengths. They are reworded when shown.
"""

import math
import re
from collections.abc import Callable
from datetime import UTC, date, datetime

from clearwell.support.durations import DAY, HOUR, MINUTE, parse_duration
from clearwell.support.zones import zone_named

# Quoted text and paths are a user's own, and stay as they were written.
_VERBATIM = re.compile(r"""((?<!\w)'[^'\n]*'(?!\w)|"[^"\n]*"|`[^`\n]*`|\S*/\S*\d{4}-\d\d\S*)""")
_END = r"(?![\w/-]|\.\w)"
_STAMP = re.compile(rf"(?<![\w/.-])(\d{{4}}-\d\d-\d\d)(?:T(\d\d:\d\d):\d\dZ| (\d\d:\d\d) UTC){_END}")
_DATE = re.compile(rf"(?<![\w/.-])\d{{4}}-\d\d-\d\d{_END}")
_LENGTH = re.compile(rf"\b(for|over|last|of|in|every) (\d+(?:s|min|h|d)){_END}")
_COMPARISON = re.compile(r"\bis (-?\d+\.\d+)((?: [^\s;]+)?) against (-?\d+(?:\.\d+)?)")


def local_time(moment: datetime | None, timezone: str, form: str = "%d %b %Y %H:%M %Z") -> str:
    return moment.astimezone(zone_named(timezone)).strftime(form).lstrip("0") if moment else "–"


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def counted(count: float, thing: str) -> str:
    return f"{count:,.10g} {thing}{'s' * (count != 1)}"


def length_in_words(seconds: float) -> str:
    """A length of time in the unit that suits it: 690 minutes are "11.5 hours"."""
    if seconds < MINUTE:
        return counted(round(seconds), "second")
    if seconds < 2 * HOUR and seconds != HOUR:
        return counted(round(seconds / MINUTE), "minute")
    if seconds < 2 * DAY and seconds != DAY:
        return counted(round(2 * seconds / HOUR) / 2, "hour")
    return counted(round(2 * seconds / DAY) / 2 if seconds < 10 * DAY else round(seconds / DAY), "day")


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many significant figures, with all of its whole part."""
    if not value or not math.isfinite(value):
        return f"{value or 0:g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_reading(value: float, more_digits: int = 0) -> str:
    """A number as a reading is spoken, such as 0.44 or 5.36."""
    return rounded(value, (2 if abs(value) < 1 else 3) + more_digits)


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Two readings, with more digits if they would look the same."""
    candidates = [(as_reading(first, more), as_reading(second, more)) for more in range(5)]
    return next((pair for pair in candidates if pair[0] != pair[1]), candidates[0])


def plainly(message: str, timezone: str) -> str:
    """A stored message with local times, dates and lengths in words, and rounded comparisons."""

    def moment(match: re.Match[str]) -> str:
        written = datetime.fromisoformat(f"{match[1]}T{match[2] or match[3]}")
        return local_time(written.replace(tzinfo=UTC), timezone)

    def comparison(match: re.Match[str]) -> str:
        observed, expected = told_apart(float(match[1]), float(match[3]))
        return f"is {observed}{match[2]} against {expected}"

    rewordings = (
        (_STAMP, moment),
        (_DATE, lambda match: day_in_words(date.fromisoformat(match[0]))),
        (_LENGTH, lambda match: f"{match[1]} {length_in_words(parse_duration(match[2]))}"),
        (_COMPARISON, comparison),
    )
    parts = _VERBATIM.split(message)
    for pattern, reword in rewordings:
        parts[::2] = [_reworded(part, pattern, reword) for part in parts[::2]]
    return "".join(parts).replace("the last 1 ", "the last ")


def _reworded(text: str, pattern: re.Pattern[str], reword: Callable[[re.Match[str]], str]) -> str:
    def safely(match: re.Match[str]) -> str:
        try:
            return reword(match)
        except (ValueError, OverflowError):  # It only looks like a date or a length.
            return match[0]

    return pattern.sub(safely, text)
