"""Opens, decodes and parses the YAML files that users write."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import yaml

from clearwell.errors import ReadError, UsageError
from clearwell.readers.tables.decoding import decode

T = TypeVar("T")


def read_yaml(
    path: Path, parse: Callable[[str], T], *, if_malformed: str, if_not_text: str | None = None
) -> T:
    """Parses a file's text with `parse`, or raises `UsageError` with the caller's advice.

    `if_malformed` is the message for bad YAML, in which {path}, {line} and {problem} are filled in.
    `if_not_text` is the advice for a file that isn't text. Without it, a failure to open or decode the file
    is raised as it came.
    """
    try:
        text, _ = decode(path.read_bytes(), None, str(path))
    except (OSError, ReadError) as error:
        if if_not_text is None:
            raise
        if isinstance(error, OSError):
            raise UsageError(f"{path} can't be opened: {error.strerror}.") from error
        raise UsageError(f"{path} is not a text file. {if_not_text}") from error
    return parse_yaml(text, path, parse, if_malformed)


def parse_yaml(text: str, path: Path, parse: Callable[[str], T], if_malformed: str) -> T:
    """Parses the text of the file at `path`, or raises `UsageError`."""
    try:
        return parse(text)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        line = mark.line + 1 if mark else 1
        raise UsageError(if_malformed.format(path=path, line=line, problem=problem)) from error
