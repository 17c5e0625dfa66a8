"""Finds the columns that name each row's site."""

import re

import polars as pl

from clearwell.readers.columns.companions import MARK_ROLES
from clearwell.readers.columns.layout import Layout
from clearwell.readers.columns.profile import Columns
from clearwell.readers.spellings.dates import looks_like_date
from clearwell.readers.spellings.findings import finding_in, is_control, status_in
from clearwell.readers.spellings.units import is_unit
from clearwell.support.text import key_of, words_of
from clearwell.water.parameters import ORGANISMS

_COORDINATES = re.compile(
    r"(?i)(point ?)?\(?\s*-?\d+\.\d+°?\s*[ns]?([,; ]\s*-?\d+\.\d+°?\s*[ew]?)\s*\)?|https?://.*"
)
# Such as W1, MW-12 or BH 3a.
_CODE = re.compile(r"[A-Za-z]{1,6}[ _-]?\d{1,4}[A-Za-z]?")


def _unless_settled(columns: Columns, layout: Layout, has_site: bool, guesses: list[int]) -> list[int]:
    """Takes the first guess at a site column, unless the settings give the site, or its folder does for one series."""
    # One analyser's rows may name the well that was running. Its folder says better where it is.
    if not guesses or columns.options.site or (has_site and _is_one_sensor_series(columns, layout)):
        return []
    return [columns.take(guesses[0])]


def _is_one_sensor_series(columns: Columns, layout: Layout) -> bool:
    """Whether a table has no organisms, and no time twice."""
    stamps = [str(column) for column in (*layout.time, layout.clock) if column is not None]
    return columns.table.cells.select(*stamps).n_unique() == len(columns.table.cells) and not _has_organisms(
        columns
    )


def sites_by_heading(columns: Columns, layout: Layout, has_site: bool) -> list[int]:
    """Takes the site's column, with another if that divides its sites further."""
    candidates = [column for column in columns.with_role("site") if _may_name_sites(columns, column)]
    # An id outlives a name.
    candidates.sort(
        key=lambda column: columns.mentions(column, "naming") or columns.named[column][-1:] == ("location",)
    )
    candidates.sort(key=columns.is_sparse)
    likely = [column for column in columns.with_role("likely_site") if _may_name_sites(columns, column)]
    if not candidates:
        # "Tank" over numbers is its level.
        likely = [c for c in likely if not columns.numeric(c) or columns.mentions(c, "identifying", "naming")]
        likely = [c for c in likely if not columns.is_sparse(c)]
        varied = [column for column in likely if len(columns.distinct(column)) > 1]
        chosen = varied if has_site else varied or likely
        return _unless_settled(columns, layout, has_site, chosen)
    first = columns.take(candidates[0])
    named = [column for column in likely if not columns.numeric(column)]
    named += [column for column in columns.with_role("possible_site") if _holds_places(columns, column)]
    for other in candidates[1:] + named:
        if columns.rank(other, "site") != columns.rank(first, "site") and (
            finer := _divided(columns, first, other)
        ):
            return [columns.take(column) for column in finer]
    return [first]


def _may_name_sites(columns: Columns, column: int) -> bool:
    return (
        not columns.is_blank(column)
        and not columns.mostly(column, _COORDINATES.fullmatch)
        and not columns.parameter_of(columns.names[column])
    )


def _divided(columns: Columns, first: int, other: int) -> list[int]:
    """The columns that it takes to tell sites apart, if `other` has several points at most of `first`'s."""
    cells = columns.table.cells
    if cells[other].nulls:
        return []
    pairs, sites, divided = cells.select(first, other).map(pl.DataFrame.unique), 0, 0
    for piece in pairs.grouped(str(first)):
        points = piece.drop_nulls().unique().group_by(str(first)).len()["len"]
        sites, divided = sites + len(points), divided + int((points > 1).sum())
    # Where only a few sites have two, those are names that were changed, or spelt in two ways.
    if 2 * divided <= sites:
        return []
    return [other] if pairs.n_unique() == cells[other].n_unique() else sorted([first, other])


def site_by_cells(columns: Columns, layout: Layout, has_site: bool) -> list[int]:
    """Takes a column whose heading says little, and whose cells are plainly several sites."""
    possible, rows = columns.with_role("possible_site"), len(columns.table.cells)
    found, unexplained = [], []
    for column in dict.fromkeys(possible + columns.texts()):
        names, cells = columns.distinct(column), columns.table.column(column)
        unrelated = columns.mentions(column, "unrelated", "comment") or columns.mostly(
            column, looks_like_date
        )
        if len(names) < 2 or unrelated or columns.numeric(column) or not _may_name_sites(columns, column):
            continue
        recurring = cells.n_unique() <= 0.7 * rows
        coded = recurring and all(map(_CODE.fullmatch, names))
        likely = _follows_coordinates(columns, column) or (not has_site and (coded or column in possible))
        places = _holds_places(columns, column)
        if cells.nulls <= 0.2 * rows and (places or (likely and columns.rank(column, "sample") is None)):
            found.append((not places, column))
        elif recurring and not cells.nulls and _is_unexplained(columns, column):
            unexplained.append(column)
    # Counts of organisms are judged by site. With no other word on that, a lone column of recurring names is it.
    if not found and not has_site and len(unexplained) == 1 and _has_organisms(columns):
        return _unless_settled(columns, layout, has_site, unexplained)
    # Beaches before the towns that they are in.
    return _unless_settled(
        columns, layout, has_site, [column for _, column in sorted(found, key=lambda one: one[0])]
    )


def _is_unexplained(columns: Columns, column: int) -> bool:
    roles = (*MARK_ROLES, "unit", "sample", "detail", "basis", "value", "parameter", "likely_parameter")
    words = columns.words

    def says_something(cell: str) -> bool:
        return bool(
            finding_in(cell, words)
            or status_in(cell, words)
            or is_unit(cell, words)
            or is_control(cell, words)
        )

    return (
        all(columns.rank(column, role) is None for role in roles)
        and not columns.mentions(column, "status")
        # Names have capitals or digits, as remarks seldom do.
        and columns.mostly(column, lambda cell: not cell.islower() or any(map(str.isdigit, cell)))
        and all(2 < len(cell) < 60 and not says_something(cell) for cell in columns.distinct(column))
        and not any(key_of(cell) in words.keys("results", "yes") for cell in columns.distinct(column))
    )


def _has_organisms(columns: Columns) -> bool:
    firsts = (
        cell
        for column in range(len(columns.names))
        if not columns.numeric(column)
        for cell in columns.distinct(column)[:20]
    )
    return any(columns.parameter_of(text) in ORGANISMS for text in (*columns.names, *firsts))


def _holds_places(columns: Columns, column: int) -> bool:
    names = columns.distinct(column)
    places = sum(
        len(name) < 60 and columns.words.has("qualifiers", "place", words_of(name)) for name in names
    )
    return bool(places) and 2 * places >= len(names)


def _follows_coordinates(columns: Columns, column: int) -> bool:
    """Whether each of a column's names has a latitude of its own, which isn't so for a boat's or a buoy's."""
    cells = columns.table.cells
    latitudes = (c for c in columns.free if columns.mentions(c, "latitude") and columns.numeric(c))
    return any(
        cells[column].n_unique() == cells[latitude].n_unique() == cells.select(column, latitude).n_unique()
        for latitude in latitudes
    )
