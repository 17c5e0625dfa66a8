"""Applies the columns that say a value is censored or void."""

import re
from typing import NamedTuple

import polars as pl

from clearwell.readers.columns.layout import Mark
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.rows.meanings import Meanings
from clearwell.readers.spellings import quality_codes
from clearwell.readers.spellings.findings import (
    finding_in,
    is_control,
    is_empty,
    status_in,
    suggests_a_positive,
)
from clearwell.readers.spellings.values import parse_value
from clearwell.readers.tables.table import Table
from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.text import key_of, words_of

# Counts are rarely reported against a higher detection limit than this.
_HIGHEST_DETECTION_LIMIT = 20
_BELOW = ["below", "not_detected", "absent", "trace"]
_YES_OR_NO = {
    "censored": ("yes", "censored"),
    "below_if_yes": ("yes", "below"),
    "below_if_no": ("no", "not_detected"),
    "above_if_yes": ("yes", "above"),
    "void_if_no": ("no", "void"),
}


class _Said(NamedTuple):
    """What one cell of a mark says."""

    # A finding or a status; or control, censored (with no side), under or over (a limit that the mark gives),
    # unknown, refused (an unknown sign), or hint (a comment that suggests a positive).
    verdict: str | None
    # Added to the reason for a refusal.
    advice: str = ""


class _Applicable(NamedTuple):
    """What a mark's cells say, by their text."""

    mark: Mark
    verdicts: dict[str, str | None]
    reasons: dict[str, str]
    # The signals that have a row for which it doesn't say "not detected". They matter only if it was guessed.
    detected: set[str]


class Qualifiers:
    """The marks of one value column."""

    def __init__(
        self,
        table: Table,
        column: int,
        marks: list[Mark],
        meanings: Meanings,
        lab: bool,
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        microbial = meanings.of_column[column]["microbial"]
        self._marks: list[_Applicable] = []
        for mark in marks:
            name = table.names[mark.column] or f"column {mark.column + 1}"
            if not (said := _said_in(table, mark, options, lab or microbial.all())):
                continue
            if mark.guessed and mark.role != "comment":
                notes.add(
                    f"{name} was taken by its cells to qualify the results; if it doesn't, ignore it",
                    warning=True,
                )
            verdicts = {text: one.verdict for text, one in said.items()}
            reasons = {
                text: f"{name} marks it as {text.lower()[:80]}{one.advice}" for text, one in said.items()
            }
            absent = [text for text, verdict in verdicts.items() if verdict == "not_detected"]
            detected = set[str]()
            for piece in meanings.beside(column, table.cells.pieces(mark.column)) if mark.guessed else ():
                others = ~pl.col(str(mark.column)).is_in(absent).fill_null(False)
                detected |= set(piece.filter(others)["signal"].unique())
            self._marks.append(_Applicable(mark, verdicts, reasons, detected))
            unknown = (
                text
                for text, verdict in verdicts.items()
                if verdict == "unknown" and mark.role == "qualifier"
            )
            notes.add_list(
                f"qualifiers in {name} that aren't known, and changed nothing",
                sorted(unknown),
                microbial.any(),
            )

    @property
    def any_unchecked(self) -> bool:
        return any("unchecked" in one.verdicts.values() for one in self._marks)

    def applied(self, cells: pl.DataFrame, texts: pl.DataFrame) -> pl.DataFrame:
        """The cells with their marks applied: censored, void, or given the detection limit.

        `cells` has `value`, `censored`, `problem`, `limit`, `microbial` and `lab`, and gains `from_limit` and
        `unchecked`. `texts` is the same piece of the table.
        """
        cells = cells.with_columns(unsure=False, unchecked=False, unexplained=pl.lit(None, pl.String))
        for mark, verdicts, reasons, detected in self._marks:
            own = texts[str(mark.column)]
            verdict, why = (
                own.replace_strict(said, default=None, return_dtype=pl.String) for said in (verdicts, reasons)
            )
            cells = _applied(cells.with_columns(verdict=verdict, why=why), mark, detected)
        return _with_limits(_settled(cells))


def _said_in(table: Table, mark: Mark, options: ReadOptions, lab: bool) -> dict[str, _Said]:
    """Those of a mark's different cells that say anything."""
    scheme, said = _scheme_of(table, mark, options, lab), dict[str, _Said]()
    for texts in table.column(mark.column).distinct():
        if mark.role == "second_result":
            texts = texts.filter(texts.cast(pl.Float64, strict=False).is_null())
        said |= {
            text: one
            for text in texts
            if text not in said and (one := _said_by(text, mark.role, scheme, options.words)).verdict
        }
    return said


def _scheme_of(table: Table, mark: Mark, options: ReadOptions, lab: bool) -> str:
    """Whose numeric codes a column has: by the settings, by the table's headings, or by codes that only one has."""
    if mark.role not in ("opc", "qartod", "quality", "status"):
        return "none"
    keys = {key_of(name) for name in table.names}
    texts = table.column(mark.column).first_distinct(1000)
    codes = {code for text in texts if (code := quality_codes.code_in(text)) is not None}
    if options.quality_codes:
        return options.quality_codes
    if "ua" in words_of(table.names[mark.column]) or quality_codes.are_opc_ua(codes):
        return "opc_ua"
    if mark.role == "quality" and 192 not in codes:
        of_wonderware = keys & options.words.keys("headings", "wonderware").keys() or keys >= {
            "tagname",
            "opcquality",
        }
        if of_wonderware or (133 in codes and codes <= {0, 1, 16, 133}):
            return "wonderware"
    return "status" if lab and mark.role == "quality" else {"quality": "unstated"}.get(mark.role, mark.role)


def _said_by(text: str, role: str, scheme: str, words: Vocabulary) -> _Said:
    if is_empty(text, words) and not status_in(text, words) and role not in _YES_OR_NO:
        return _Said(None)
    if role in ("sample_type", "control"):
        return _Said(
            "control" if is_control(text, words, wholly=role == "control") else None, ", a blank or spike"
        )
    if role == "second_result":
        found = parse_value(text, words)
        return _Said(finding_in(text, words) or {"<": "below", ">": "above"}.get(found.censored or ""))
    if role == "comment":
        if (finding := finding_in(text, words)) is None and suggests_a_positive(text, words):
            return _Said("hint", ", and it has no result")
        return _Said(finding if len(text) > 1 else None)
    if role in _YES_OR_NO and (answer := _answer_in(text, words)):
        otherwise = "present" if role == "below_if_no" else None
        return _Said(_YES_OR_NO[role][1] if answer == _YES_OR_NO[role][0] else otherwise)
    if (code := quality_codes.code_in(text)) is not None:
        advice = "; if its codes mean otherwise, set `quality_codes`"
        return _Said("void" if quality_codes.is_bad(code, scheme) else None, advice)
    if key_of(text) != "spike" and is_control(text, words, wholly=True):
        return _Said("control", ", a blank or spike")
    if status := status_in(text, words):
        return _Said(status)
    # NERRS rejects with a negative flag; -2 is missing.
    if re.match(r"<-[345]>", text):
        return _Said("void")
    # "<MRL 0.06" is the result where there is none. Beside an estimate, it only says that the estimate is low.
    if (stated := parse_value(text, words)).censored and stated.value:
        return _Said("under" if stated.censored == "<" else "over")
    finding = {"A": "absent?", "P": "present"}.get(text) or finding_in(text, words)
    if finding is None:  # Several codes, as in "A:<" or "U, H".
        among = (finding_in(code, words) for code in re.split(r"[,;: ]+", text) if len(code) < 3)
        finding = next((found for found in among if found in ("below", "above", "not_detected")), None)
        finding = finding if len(text) < 12 else None
    if finding is None:
        return (
            _Said("refused", ", which isn't a known sign")
            if role == "sign"
            else _Said("unknown", ", which isn't a known result")
        )
    return _Said(finding or None)


def _answer_in(text: str, words: Vocabulary) -> str | None:
    key = key_of(text.removesuffix(".0"))
    return next((answer for answer in ("yes", "no") if key in words.keys("results", answer)), None)


def _applied(cells: pl.DataFrame, mark: Mark, detected: set[str]) -> pl.DataFrame:
    verdict, value, censored, organism = (
        pl.col(name) for name in ("verdict", "value", "censored", "microbial")
    )
    blank = value.is_null() & censored.is_null()
    # A sensor's status is there whether or not it has a reading, and one letter may be anything.
    in_words = blank & (
        organism
        | (
            pl.col("lab")
            & pl.lit(mark.role not in ("status", "quality", "qartod", "opc"))
            & ~pl.col("why").str.contains(" as .$")
        )
    )
    applies = (
        in_words
        if mark.role == "comment"
        else value.is_not_null() | in_words | verdict.is_in(["below", "not_detected", "above"])
    )
    cells = cells.with_columns(
        verdict=pl.when(blank).then(verdict.replace({"under": "below", "over": "above"})).otherwise(verdict)
    )
    present = in_words & ((verdict == "present") | (organism & (verdict == "trace")))
    absent = in_words & organism & verdict.is_in(["absent", "absent?"])
    side = (
        pl.when(present | (verdict == "above"))
        .then(pl.lit(">"))
        .when(absent | verdict.is_in(_BELOW))
        .then(pl.lit("<"))
    )
    # From a lab, "Fail" beside a count may mean that the water failed.
    nothing_found = value.is_null() | (value == 0) | (censored == "<")
    failed = ~pl.col("lab") | (organism & nothing_found) | (~organism & pl.col("why").str.contains(" as bad"))
    void = verdict.is_in(["void", "control", "refused"]) | ((verdict == "bad") & failed)
    if mark.guessed:
        void |= organism & applies & censored.is_null() & verdict.is_in(_BELOW) & _is_no_limit(detected)
    return cells.with_columns(
        value=pl.when(present).then(0.0).when(absent).then(1.0).otherwise(value),
        censored=censored.fill_null(pl.when(applies).then(side)),
        problem=pl.col("problem").fill_null(pl.when(void & (~blank | organism)).then("why")),
        unexplained=pl.col("unexplained").fill_null(
            pl.when(in_words & (verdict == "unknown") & pl.lit(mark.role == "qualifier"))
            .then("why")
            .when(blank & organism & (verdict == "hint"))
            .then("why")
        ),
        unsure=pl.col("unsure") | (verdict == "censored").fill_null(False),
        unchecked=pl.col("unchecked") | (verdict == "unchecked").fill_null(False),
    )


def _is_no_limit(detected: set[str]) -> pl.Expr:
    """Marks the counts that a column with an unknown heading can't be trusted to censor.

    A count is below 1, 2 or 5 times a dilution.
    A column that says ND for all of an organism's rows may be its standard.
    """
    value = pl.col("value")
    is_round = (value / 10 ** value.log10().floor()).is_in([1.0, 2.0, 5.0])
    always_in_words = ~pl.col("signal").is_in(list(detected))
    odd = ((value > _HIGHEST_DETECTION_LIMIT) & ~is_round) | ((value > 1) & always_in_words)
    return odd & value.ne_missing(pl.col("limit"))


def _settled(cells: pl.DataFrame) -> pl.DataFrame:
    """Settles what no single mark could: which way a value is censored, and a blank with an unknown qualifier."""
    value, censored = pl.col("value"), pl.col("censored")
    # "Censored: yes" doesn't say which way, and a large count taken for a non-detect would be a missed event.
    unsure = pl.col("unsure") & censored.is_null()
    below = (
        ~pl.col("microbial")
        | value.is_null()
        | (value <= pl.col("limit").fill_null(_HIGHEST_DETECTION_LIMIT))
    )
    return cells.with_columns(
        censored.fill_null(pl.when(unsure & below).then(pl.lit("<"))),
        problem=pl.coalesce(
            "problem",
            pl.when(unsure & ~below).then(pl.lit("it is censored, but not said which way")),
            pl.when(value.is_null() & censored.is_null() & ~unsure).then("unexplained"),
        ),
    )


def _with_limits(cells: pl.DataFrame) -> pl.DataFrame:
    """Gives a censored result its limit, where it has no number or only a stand-in: zero, or half the limit."""
    value, censored, limit = pl.col("value"), pl.col("censored"), pl.col("limit")
    below = (censored == "<") & (value.is_null() | (value == 0) | ((2 * value == limit) & pl.col("bare")))
    # A count that was too high to make is not bounded by a detection limit.
    above = (censored == ">") & value.is_null() & (~pl.col("microbial") | (limit > _HIGHEST_DETECTION_LIMIT))
    from_limit = ((below | above) & limit.is_not_null()).fill_null(False)
    unbounded = (censored == "<") & (value == 0)
    return cells.with_columns(
        from_limit=from_limit,
        value=pl.when(from_limit).then(limit).when(unbounded).then(None).otherwise(value),
    )
