"""Cells to numbers, with their censoring. Each distinct spelling is parsed once."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from clearwell.readers.spellings.findings import finding_in, is_empty
from clearwell.readers.spellings.units import is_unit, parse_unit
from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.text import key_of, words_of


class Value(NamedTuple):
    """What a cell holds: a number, its censoring, or why it can't be read. All are None for an empty cell."""

    value: float | None = None
    censored: str | None = None
    problem: str | None = None
    # A unit that is written in the cell.
    cell_unit: str | None = None


UNREADABLE = "it is not a number or a known result (a failed sample is not a zero)"
_MARKERS = (-999.0, -999.9, -999.99, -6999.0, -7999.0)
# Loggers' markers of four nines and more, which single precision blurs: -99999.992 and -100000 are both -99999.99.
_NINES = [(-(10.0**digits), 1 - 10.0**digits) for digits in range(4, 10)]
_OVERFLOW = 1e30
_NUMBER = re.compile(
    r"(?P<digits>(?:(?<![\w-])[-+])?(?:\d[\d.,]*\d|[.,]?\d+)(?:[.,](?![\w.]))?)"
    r"(?:e(?P<exponent>[-+]?\d+)| ?[x×*] ?10(?:\^|e|(?=-?[1-9]\b))(?P<power>[-+]?\d))?"
)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d| ?ml))")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
# What may stand around a number besides words. A dash needs a word with it.
_HARMLESS = re.compile(r"[\s<>≤≥=*~≈()\[\]+¿]*|.*[^\W\d].*")


def _plain(text: str) -> str:
    return " ".join(_GROUPING_SPACE.sub("", text).lower().translate(_SUPERSCRIPTS).split())


def _grouped(digits: str, separator: str) -> bool:
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+", digits))


def _decimal_shown(digits: str) -> str | None:
    """The decimal mark that a number proves: "" if it needs none, and None if it is like 1,234."""
    marks = re.findall(r"[.,]", digits)
    if not marks:
        return ""
    if _grouped(digits, marks[-1]):
        return None if len(marks) == 1 else {".": ",", ",": "."}[marks[-1]]
    return marks[-1]


def _digits_in(cell: str) -> str:
    """The cell's number, if it has just one."""
    numbers = list(_NUMBER.finditer(_plain(cell)))
    return numbers[0]["digits"] if len(numbers) == 1 else ""


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    return {mark for cell in cells if (mark := _decimal_shown(_digits_in(cell)))}


def open_numbers(cells: Iterable[str], mark: str) -> list[str]:
    """The cells in which this mark could be either a decimal mark or a thousands separator."""
    return [cell for cell in cells if mark in (digits := _digits_in(cell)) and _decimal_shown(digits) is None]


@lru_cache(maxsize=1 << 14)
def parse_value(text: str, words: Vocabulary, decimal: str = ".", organism: bool = False) -> Value:
    """Reads one cell as a number, a censored result, an empty cell or a problem."""
    if is_empty(text, words):
        return Value()
    plain, unit = _without_unit(_plain(text[:200]), words)
    numbers = list(_NUMBER.finditer(plain))
    if not numbers:
        return _in_words(plain, words, organism)._replace(cell_unit=unit)
    before, after = plain[: numbers[0].start()], plain[numbers[0].end() :]
    # In "2000+", the sign means more than.
    rest = f"{before} {'>' if after.strip() == '+' else after}"
    value, finding = _number(numbers[0], decimal), finding_in(rest, words)
    if finding is None and value and _is_plain_remark(before, after, words):
        finding = finding_in(before, words)
    # CA1234567 is a name.
    finding = None if re.search(r"[a-z]{2}$", before) and not finding else finding
    # In 4O and l2, a digit was mistyped.
    finding = (
        None if finding == "" and (re.match(r"[oli]\b", after) or re.search(r"\b[oli]$", before)) else finding
    )
    if len(numbers) > 1 or value is None or finding is None or not _HARMLESS.fullmatch(rest):
        return Value(problem=UNREADABLE)
    if value in _MARKERS or abs(value) >= _OVERFLOW or any(low <= value <= high for low, high in _NINES):
        return Value()
    censored = {"below": "<", "not_detected": "<", "absent": "<", "trace": "<", "above": ">"}.get(finding)
    if organism and finding == "trace":
        return Value(0.0, ">")
    return Value(value, censored, cell_unit=unit)


def _is_plain_remark(before: str, after: str, words: Vocabulary) -> bool:
    """Whether a count has only a remark such as "(holding time exceeded)", which can't make it any safer."""
    named = words_of(after)
    telling = [("quality", status) for status in ("void", "bad", "control")]
    telling += [("results", part) for part in ("absent", "not_detected", "below", "above")]
    return (
        before.strip() in ("", ">")
        and bool(re.fullmatch(r"\s*\([^()<>]+\)", after))
        and not any(words.has(section, meaning, named) for section, meaning in telling)
    )


def _without_unit(plain: str, words: Vocabulary) -> tuple[str, str | None]:
    """Splits a unit from the end of a cell such as "128 CFU/100 mL" or "absent in 100 mL"."""
    plain = re.sub(r" (?:in|en|em|dans) (?=\d+ ?ml$)", "/", plain)
    for gap in re.finditer(r"(?<=\d)(?=[a-zµ°%])|(?<=\S) |(?=/ ?\d)", plain):
        head, tail = plain[: gap.start()], plain[gap.end() :]
        if head and not tail[:1].isdigit() and (len(tail) > 1 or tail == "%") and _is_known_unit(tail, words):
            return head, tail
    return plain, None


def _is_known_unit(text: str, words: Vocabulary) -> bool:
    return parse_unit(text, words).known and is_unit(text, words) and finding_in(text, words) is None


def _number(number: re.Match[str], decimal: str) -> float | None:
    mark = _decimal_shown(number["digits"]) or decimal
    whole, _, fraction = number["digits"].partition(mark)
    separator = "," if mark == "." else "."
    if (separator in whole and not _grouped(whole, separator)) or (fraction and not fraction.isdigit()):
        return None
    value = float(f"{whole.replace(separator, '')}.{fraction}e{number['exponent'] or number['power'] or 0}")
    return value if math.isfinite(value) else None


def _in_words(plain: str, words: Vocabulary, organism: bool) -> Value:
    if not organism and not any(map(str.isalpha, plain)) and "+" in plain:  # A sonde's overflow.
        return Value(problem=UNREADABLE)
    finding = {"a": "absent", "p": "present"}.get(plain) if organism else None
    if found := value_of_finding(finding or finding_in(plain, words), organism):
        return found
    for state, number in (("on", 1.0), ("off", 0.0)):
        if key_of(plain) in words.keys("results", state) and not organism:
            return Value(number)
    return Value(problem=UNREADABLE)


def value_of_finding(finding: str | None, organism: bool) -> Value | None:
    """The result that words with no number stand for, or None if they stand for none."""
    if finding == "present" or (finding == "trace" and organism):
        return Value(0.0, ">")
    if finding == "absent" and organism:
        return Value(1.0, "<")
    if finding in ("absent", "not_detected", "below", "trace"):
        return Value(None, "<")
    return Value(None, ">") if finding == "above" else None


def parse_values(
    cells: pl.Series, words: Vocabulary, decimal: str, organism: bool, missing: Iterable[str] = ()
) -> pl.DataFrame:
    """Reads cells into the columns of `Value`, with one row for each."""
    frame = cells.to_frame("text")
    if missing := [marker.lower() for marker in missing]:
        frame = frame.select(pl.when(~pl.col("text").str.to_lowercase().is_in(missing)).then("text"))
    number = pl.col("text").cast(pl.Float64, strict=False)
    plain = number.is_between(-990, _OVERFLOW, closed="none") & pl.lit(decimal == ".")
    frame = frame.with_columns(value=pl.when(plain).then(number))
    texts: dict[str, type[pl.DataType]] = dict.fromkeys(Value._fields[1:], pl.String)
    if frame["value"].null_count() == frame["text"].null_count():
        return frame.select("value", **{name: pl.lit(None, pl.String) for name in texts})
    others = frame.filter(pl.col("value").is_null())["text"].drop_nulls().unique()
    parsed = pl.DataFrame(
        [(text, *parse_value(text, words, decimal, organism)) for text in others],
        schema={"text": pl.String, "spelt": pl.Float64} | texts,
        orient="row",
    )
    joined = frame.join(parsed, on="text", how="left", maintain_order="left")
    return joined.select(pl.coalesce("value", "spelt"), *texts)
