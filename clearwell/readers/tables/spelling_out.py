"""Puts words in place of a table's initials and codes."""

import re
from dataclasses import replace
from functools import partial

import polars as pl

from clearwell.readers.spellings.names import recognise
from clearwell.readers.spellings.values import parse_value
from clearwell.readers.tables.table import Table
from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.text import key_of, words_of
from clearwell.water.parameters import ORGANISMS

_ORGANISM_NAMES = dict(
    zip(ORGANISMS, ("E. coli", "Fecal coliform", "Total coliform", "Enterococci"), strict=True)
)


def spelt_out(table: Table, words: Vocabulary) -> Table:
    names = [_full_name(table, column, words) for column in range(len(table.names))]
    return _decoded(replace(table, names=names), words)


def _full_name(table: Table, column: int, words: Vocabulary) -> str:
    """An organism's name, for its initials over results such as Present or <1. Otherwise they mean other things."""
    name = table.names[column]
    organisms = [id for id in words.meanings("initials").get(key_of(name), ()) if id in ORGANISMS]
    if not organisms:
        return name
    cells = table.column(column).head(200)
    found = [parse_value(cell, words, organism=True) for cell in cells]
    beside_counts = any(recognise(other, words).parameter in ORGANISMS for other in table.names)
    # No water has a conductivity of zero, or below a limit.
    telling = sum(bool(one.censored) or (one.value == 0 and beside_counts) for one in found)
    return _ORGANISM_NAMES[organisms[0]] if 4 * telling > len(cells) else name


def _decoded(table: Table, words: Vocabulary) -> Table:
    """The table with words in place of the codes that the vocabulary has for its headings."""
    decoded = {}
    for column, name in enumerate(table.names):
        # USGS's r00010 is the remark on p00010.
        codes = words.codes_under("remark_cd" if re.fullmatch(r"r\d{5}", name) else name)
        if meant := {code: text or None for code, text in codes.items()} or _answers_as_results(
            table, column, words
        ):
            decoded[column] = table.column(column).map(partial(pl.Series.replace, old=meant))
    return replace(table, cells=table.cells.with_columns(decoded))


def _answers_as_results(table: Table, column: int, words: Vocabulary) -> dict[str, str]:
    """Present and Absent for the yes and no under "E. coli detected", unless that only qualifies a count.

    A dash is Absent too, in a column that has a plus.
    """
    named = words_of(table.names[column])
    organism = recognise(table.names[column], words).parameter
    if organism not in ORGANISMS:
        return {}
    if table.column(column).any_match(r"^\+$"):
        return {"-": "Absent"}
    if not (words.has("results", "present", named) or "confirmed" in named) or words.has(
        "results", "not_detected", named
    ):
        return {}
    if sum(recognise(name, words).parameter == organism for name in table.names) > 1:
        return {}
    return {
        cell: result
        for cell in table.column(column).first_distinct(20)
        for answer, result in (("yes", "Present"), ("no", "Absent"))
        if key_of(cell) in words.keys("results", answer) and not cell.isdigit()
    }
