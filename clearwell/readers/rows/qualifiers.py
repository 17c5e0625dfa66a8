"""Applies the columns that say a value is censored or void."""

import polars as pl

from clearwell.readers.spellings.values import ABOVE, BELOW

_VOID = (
    r"^(bad.*|fail(ed|ure)?|fault|error|invalid|rejected|void|lab error|lab accident|cancell?ed|comm fail|"
    r"calibrati(on|ng)|maintenance|offline|not connected|.*\bblank|(matrix|lab|laboratory|blank) spike.*)$"
)
# OPC's quality codes: under 64 is bad, and 192 is good.
_OPC_BAD, _OPC_GOOD = 64, "192"
_YES = ["true", "yes", "y", "1"]
# Counts are rarely reported against a higher detection limit than this.
_HIGHEST_DETECTION_LIMIT = 20


def qualified(cells: pl.DataFrame, marks: list[tuple[str, pl.Series]]) -> pl.DataFrame:
    """The cells with their qualifier columns applied: censored, void, or given the detection limit.

    `cells` has `value`, `censored`, `problem`, `limit` and `microbial`. Marks are (column name, text).
    """
    value, censored, limit = pl.col("value"), pl.col("censored"), pl.col("limit")
    flagged = pl.lit(False)
    for name, text in marks:
        mark = pl.lit(text.str.to_lowercase().str.strip_chars())
        bad = mark.str.contains(_VOID)
        if "quality" in name.lower() and ("opc" in name.lower() or (text == _OPC_GOOD).any()):
            bad |= (mark.cast(pl.Int64, strict=False) < _OPC_BAD).fill_null(False)
        elif name.lower() == "validity":  # WinCC's.
            bad |= mark == "0"
        void = bad & (value.is_not_null() | pl.col("microbial"))
        cells = cells.with_columns(
            censored.fill_null(
                pl.when(mark.is_in(list(BELOW)))
                .then(pl.lit("<"))
                .when(mark.is_in(list(ABOVE)))
                .then(pl.lit(">"))
            ),
            pl.col("problem").fill_null(pl.when(void).then(pl.lit(f"{name} marks it as ") + mark)),
        )
        if "cens" in name.lower() or "detect" in name.lower():
            flagged |= mark.is_in(_YES).fill_null(False)
    # "Censored: yes" doesn't say which way, and a large count taken for a non-detect would be a missed event.
    unsure = flagged & censored.is_null()
    below = ~pl.col("microbial") | value.is_null() | (value <= limit.fill_null(_HIGHEST_DETECTION_LIMIT))
    cells = cells.with_columns(
        censored.fill_null(pl.when(unsure & below).then(pl.lit("<"))),
        pl.col("problem").fill_null(
            pl.when(unsure & ~below).then(pl.lit("it is censored, but not said which way"))
        ),
    )
    return cells.with_columns(
        from_limit=value.is_null() & (censored == "<") & limit.is_not_null()
    ).with_columns(pl.when("from_limit").then(limit).otherwise(value).alias("value"))
