"""Cells to numbers, with their censoring. Each distinct spelling is parsed once."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl


class Value(NamedTuple):
    """What a cell holds: a number, its censoring, or why it can't be read.

    All three are None for an empty cell.
    """

    value: float | None = None
    censored: str | None = None
    problem: str | None = None


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


_EMPTY = _words(
    "nan|-nan|na|n/a|n.a.|#n/a|#n/a n/a|#nv|null|none|nil|nat|\\n|bad|bad input|missing|no data|nodata|no value|"
    "not reported|ns|not sampled|-|--|---|—|–|.|?|*|***|i/o timeout|comm fail|scan off|shutdown|pt created|"
    "offline|ice|eqp|ssn|dis|mnt"
)
_SENTINELS = (-999.0, -999.9, -999.99, -6999.0, -7999.0, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
BELOW = _words(
    "<|<=|≤|lt|u|uj|nd|n.d.|n/d|not detected|non-detect|non detect|nondetect|undetected|none detected|bdl|"
    "<dl|<mdl|<rl|<lod|<loq|<lor|less than|below detection|below detection limit|below reporting limit|"
    "*non-detect|present below quantification limit|present and below quantification limit|*present <ql|left|"
    "n.n.|nicht nachweisbar"
)
ABOVE = _words(
    ">|>=|≥|gt|tntc|too numerous to count|greater than|confluent|confluent growth|overgrown|"
    "present above quantification limit|above operating range|*present >ql|right"
)
_ABSENT = _words("absent|absence|a|abs|negative|neg|no growth|ausencia|ausente|negativ")
_PRESENT = _words(
    "present|presence|p|pres|positive|pos|detected|detected not quantified|*present|presencia|positiv"
)
_SWITCH = dict.fromkeys(("on", "open", "running", "run"), 1.0) | dict.fromkeys(
    ("off", "closed", "stopped"), 0.0
)

_NUMBER = re.compile(
    r"(?P<sign><=?|>=?|≤|≥|less than|greater than)?\s*(?P<digits>[-+]?[\d.,]*\d[.,]?)(?P<exponent>e[-+]?\d+)?"
    r"(?:\s*(?:est\.?|\(est\.?\)|j))?"
)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")


def _plain(text: str) -> str:
    return " ".join(_GROUPING_SPACE.sub("", text).lower().replace("−", "-").split())


def is_presence(text: str) -> bool:
    """Whether the text is a result of a presence/absence test."""
    return _plain(text) in _ABSENT | _PRESENT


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


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    numbers = (_NUMBER.fullmatch(_plain(cell)) for cell in cells)
    return {mark for number in numbers if number and (mark := _decimal_shown(number["digits"]))}


def open_numbers(cells: Iterable[str], mark: str) -> list[str]:
    """The cells in which this mark could be either a decimal mark or a thousands separator."""
    numbers = ((cell, _NUMBER.fullmatch(_plain(cell))) for cell in cells if mark in cell)
    return [cell for cell, number in numbers if number and _decimal_shown(number["digits"]) is None]


def is_empty(text: str) -> bool:
    return _plain(text) in _EMPTY


def parse_value(text: str, decimal: str, presence: bool) -> Value:
    """Reads one cell as a number, a censored result, an empty cell or a problem.

    `presence` allows a presence/absence test's words, which mean nothing for other parameters.
    """
    plain = _plain(text)
    if number := _NUMBER.fullmatch(plain):
        mark = _decimal_shown(number["digits"]) or decimal
        whole, _, fraction = number["digits"].partition(mark)
        separator = "," if mark == "." else "."
        if (separator not in whole or _grouped(whole, separator)) and (not fraction or fraction.isdigit()):
            value = float(f"{whole.replace(separator, '')}.{fraction}{number['exponent'] or ''}")
            if math.isfinite(value):
                censored = number["sign"] and ("<" if number["sign"] in BELOW else ">")
                return Value() if value in _SENTINELS else Value(value, censored)
    elif plain in _EMPTY:
        return Value()
    elif plain in BELOW or plain in ABOVE:
        return Value(None, "<" if plain in BELOW else ">")
    elif presence and (plain in _ABSENT or plain in _PRESENT):
        return Value(1.0, "<") if plain in _ABSENT else Value(0.0, ">")
    elif plain in _SWITCH and not presence:
        return Value(_SWITCH[plain])
    elif limit := re.fullmatch(r"(?:nd|bdl|not detected)\s*\(?\s*<\s*([\d.,]+)\s*\)?|([\d.,]+) ?u", plain):
        return parse_value(f"<{limit[1] or limit[2]}", decimal, presence)
    return Value(problem="it is not a number or a known result (a failed sample is not a zero)")


def parse_values(cells: pl.Series, decimal: str, presence: bool, missing: Iterable[str]) -> pl.DataFrame:
    """Reads cells into the columns `value`, `censored` and `problem`, with one row for each."""
    frame = cells.to_frame("text")
    if missing := [marker.lower() for marker in missing]:
        frame = frame.select(pl.when(~pl.col("text").str.to_lowercase().is_in(missing)).then("text"))
    number = pl.col("text").cast(pl.Float64, strict=False)
    plain = number.is_finite() & ~number.is_in(_SENTINELS) & pl.lit(decimal == ".")
    frame = frame.with_columns(value=pl.when(plain).then(number))
    others = frame.filter(pl.col("value").is_null())["text"].drop_nulls().unique()
    if not len(others):
        return frame.select("value", censored=pl.lit(None, pl.String), problem=pl.lit(None, pl.String))
    parsed = pl.DataFrame(
        [(text, *parse_value(text, decimal, presence)) for text in others],
        schema={"text": pl.String, "spelt": pl.Float64, "censored": pl.String, "problem": pl.String},
        orient="row",
    )
    joined = frame.join(parsed, on="text", how="left", maintain_order="left")
    return joined.select(pl.coalesce("value", "spelt"), "censored", "problem")
