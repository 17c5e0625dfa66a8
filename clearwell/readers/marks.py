"""Labels that are given row by row: a flag column in a data file, or a Trainset export."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.labels import SiteLabel, kind_of
from clearwell.readers.options import ColumnOptions, ReadOptions
from clearwell.readers.tables.opening import read_tables
from clearwell.readers.tables.table import Table
from clearwell.readers.tidy import tidy_table
from clearwell.water.series import Label, LabelKind

_UNMARKED = ("", "0", "0.0", "false", "f", "no", "n", "na", "nan", "null", "none", "normal", "ok")


def _marks(table: Table, column: str, options: ReadOptions, site: str | None) -> pl.DataFrame:
    """Whether each row is marked in this column, as the columns site, seconds and marked, in time order."""
    names = [name.casefold() for name in table.names]
    if column.casefold() not in names:
        raise ReadError(f"{table.place} has no column {column!r}. Choose from: {', '.join(table.names)}.")
    index = names.index(column.casefold())
    marked = ~pl.col(str(index)).fill_null("").str.to_lowercase().is_in(_UNMARKED)
    numbers = table.cells.derived(marked.cast(pl.Int8).cast(pl.String), index)
    table = replace(table, cells=table.cells.with_columns({index: numbers}))
    own = options.columns | {table.names[index]: ColumnOptions(parameter="none", signal="mark")}
    rows = tidy_table(table, options.model_copy(update={"columns": own}), site).rows
    rows = rows.filter(signal="mark").select(
        "site", seconds=pl.col("time").dt.epoch("s"), marked=pl.col("value") > 0
    )
    return rows.sort("site", "seconds")


def read_flag_column(path: Path, column: str, options: ReadOptions, site: str | None) -> list[SiteLabel]:
    """Reads a data file's flag column as labels, one for each run of marked rows."""
    marks = pl.concat(_marks(table, column, options, site) for table in read_tables(path, options))
    runs = marks.with_columns(run=pl.struct("site", "marked").rle_id()).filter("marked")
    periods = (
        runs.group_by("site", "run")
        .agg(start=pl.col("seconds").min(), end=pl.col("seconds").max())
        .sort("run")
    )
    kind: LabelKind = "sensor_fault" if kind_of(column) == "sensor_fault" else "real"
    return [
        SiteLabel(None, name, Label(start, end, kind), column, 0)
        for name, _, start, end in periods.iter_rows()
    ]


def read_trainset(path: Path) -> pl.DataFrame:
    """Reads either version of Trainset's CSV as the columns site, seconds and marked.

    The older has `filename` for `series`, and 0 or 1 for a label.
    """
    table = read_tables(path)[0]
    names = [name.casefold() for name in table.names]
    series = next((name for name in ("series", "filename") if name in names), None)
    if not series or not {"timestamp", "label"} <= set(names):
        raise ReadError(
            f"{path} is not a Trainset export, whose columns are series, timestamp, value and label."
        )
    kept = [names.index(name) for name in (series, "timestamp", "label")]
    cells = table.cells.only(kept)
    options = ReadOptions(timezone="UTC", site_column="series", time_column="timestamp", kind="sensor")
    return _marks(replace(table, names=["series", "timestamp", "mark"], cells=cells), "mark", options, None)
