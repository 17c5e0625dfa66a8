"""What a check has to say."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    # A problem keeps the water from being watched, or people from being told. A warning is worth a look.
    level: Literal["ok", "warning", "problem"]
    words: str


def ok(words: str) -> Finding:
    return Finding("ok", words)


def warning(words: str) -> Finding:
    return Finding("warning", words)


def problem(words: str) -> Finding:
    return Finding("problem", words)
