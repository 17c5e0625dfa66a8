"""Copies that are published beside the warehouse, while another program keeps it from being replaced.

The newest is the one with the highest number. One that is outdated is deleted; if a program has that open too, it
is marked as outdated. Files' dates aren't used, since an analyst's tool can change them.
"""

import re
from contextlib import suppress
from pathlib import Path


def newest_copy(published: Path) -> Path:
    current = (copy for _, copy in reversed(_side_copies(published)) if not _mark_of(copy).exists())
    return next(current, published)


def next_side_copy(published: Path) -> Path:
    number = max((number for number, _ in _side_copies(published)), default=0) + 1
    copy = published.with_suffix(f".newer-{number}.duckdb")
    for left_over in (_mark_of(copy), copy.with_suffix(".duckdb.wal")):
        left_over.unlink(missing_ok=True)
    return copy


def clear_side_copies(published: Path, newest: Path) -> None:
    # The oldest first, so that a reader never falls back on an older one.
    for _, copy in _side_copies(published):
        if copy != newest:
            try:
                copy.unlink(missing_ok=True)
            except OSError:
                _mark_of(copy).touch()
            else:
                for left_over in (_mark_of(copy), copy.with_suffix(".duckdb.wal")):
                    with suppress(OSError):
                        left_over.unlink()


def note_on(published: Path, copy: Path) -> str:
    return (
        f"{published.name} was open in another program, so the results were published beside it, as {copy.name}. "
        f"Clearwell reads that, but other programs see older results in {published.name} until it is closed and "
        "a run has replaced it."
    )


def _side_copies(published: Path) -> list[tuple[int, Path]]:
    name = re.compile(rf"{re.escape(published.stem)}\.newer-(\d+)\.duckdb")
    found = ((name.fullmatch(file.name), file) for file in published.parent.glob("*.newer-*.duckdb"))
    return sorted((int(match[1]), file) for match, file in found if match)


def _mark_of(copy: Path) -> Path:
    return copy.with_suffix(".outdated")
