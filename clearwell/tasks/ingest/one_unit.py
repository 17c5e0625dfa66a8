"""Keeps a chemical's signal in one unit, when only some of its values were read as that parameter."""

import re

import polars as pl

from clearwell.readers.columns.signals import describe
from clearwell.readers.options import ColumnOptions, ReadOptions
from clearwell.readers.spellings.analytes import analytes_hinted
from clearwell.readers.vocabulary.words import built_in
from clearwell.warehouse import converting, measurements
from clearwell.warehouse.connection import Warehouse
from clearwell.water.parameters import CHEMISTRY, PARAMETERS
from clearwell.water.units import Conversion

# Such as p01049, which its file explains.
_AGENCY_CODE = re.compile(r"p?[\d_]{4,}")
_KEY = ["site", "kind", "name"]
_NAME = pl.col("signal").str.to_lowercase().alias("name")


def in_one_unit(
    warehouse: Warehouse, rows: pl.DataFrame, before: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """Converts the stored values and the series that share a signal with a chemical. What can't be is set apart.

    `rows` has a load's series. Those that are to be converted are given a `scale`.

    `before` is from `signals.parameters_of`. If stored signals gain a parameter, this also returns the ranges of
    those whose names don't show it. Somebody has mapped those, so their values are as good as new.
    """
    read = rows.select("site", "kind", "signal", "parameter", "unit").unique().with_columns(_NAME)
    chemicals = read.filter(pl.col("parameter").is_in(CHEMISTRY)).sort(pl.all()).unique(_KEY, keep="first")
    gaining = chemicals.join(before.filter(pl.col("parameter").is_null()).select(*_KEY, "signal_id"), _KEY)
    held = (
        converting.units_held(warehouse, gaining["signal_id"].to_list()) if len(gaining) else gaining.clear()
    )
    stored = _with_conversions(held.join(gaining.drop("unit"), "signal_id")) if len(held) else None
    mapped = None
    if stored is not None:
        blocked = stored.filter(pl.col("scale").is_null()).select(*_KEY, "parameter").unique()
        if len(blocked):
            units = pl.col("parameter").replace_strict({id: PARAMETERS[id].unit for id in CHEMISTRY})
            rows = _set_apart(rows, blocked.with_columns(mark=units), [*_KEY, "parameter"])
            return in_one_unit(warehouse, rows, before)
        mapped = _convert_stored(warehouse, stored)
    known = pl.concat(
        [frame.select(*_KEY, "parameter").drop_nulls() for frame in (chemicals, before)]
    ).unique(_KEY, keep="first")
    strays = read.filter(pl.col("parameter").is_null()).drop("parameter").join(known, _KEY)
    strays = strays.filter(pl.col("parameter").is_in(CHEMISTRY))
    return _with_strays_converted(rows, _with_conversions(strays)) if len(strays) else rows, mapped


def _conversion(signal: str, parameter: str, unit: str) -> Conversion | None:
    options = ReadOptions(columns={signal: ColumnOptions(parameter=parameter)})
    return describe(signal, options, unit).conversion(options.words)


def _with_conversions(frame: pl.DataFrame) -> pl.DataFrame:
    """Adds new_unit and scale to rows of signal, parameter and unit. They are null where there is no conversion."""
    keys = frame.select("signal", "parameter", "unit").unique()
    found = [(_conversion(*key) or (None, None))[:2] for key in keys.rows()]
    added = pl.DataFrame(found, {"new_unit": pl.String, "scale": pl.Float64}, orient="row")
    return frame.join(keys.hstack(added), keys.columns)


def _convert_stored(warehouse: Warehouse, stored: pl.DataFrame) -> pl.DataFrame:
    converting.convert_signals(warehouse, stored)
    signals = stored.select("signal_id", "signal", "parameter").unique().rows()
    ranges = measurements.renew_spans(warehouse, [signal_id for signal_id, *_ in signals])
    mapped = [
        signal_id
        for signal_id, name, parameter in signals
        if parameter not in analytes_hinted(name, built_in()) and not _AGENCY_CODE.fullmatch(name)
    ]
    return ranges.filter(pl.col("signal_id").is_in(mapped))


def _with_strays_converted(rows: pl.DataFrame, strays: pl.DataFrame) -> pl.DataFrame:
    keys = ["site", "kind", "signal", "unit"]
    fitting = strays.drop_nulls("scale").select(*keys, "new_unit", new_scale="scale", gained="parameter")
    gains = pl.col("parameter").is_null() & pl.col("gained").is_not_null()
    rows = (
        rows.join(fitting, keys, "left", maintain_order="left")
        .with_columns(
            scale=pl.when(gains).then("new_scale").otherwise("scale"),
            unit=pl.when(gains).then("new_unit").otherwise("unit"),
            parameter=pl.coalesce("parameter", "gained"),
        )
        .select(rows.columns)
    )
    others = strays.filter(pl.col("scale").is_null()).select(*_KEY, "unit", mark="unit").unique()
    return _set_apart(rows, others, [*_KEY, "unit"])


def _set_apart(rows: pl.DataFrame, marks: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """The rows, with a `mark` in brackets after the names of those that match one."""
    marked = rows.with_columns(_NAME).join(marks, keys, "left", maintain_order="left")
    apart = pl.when(pl.col("mark").is_not_null()).then(pl.format("{} ({})", "signal", "mark"))
    return marked.with_columns(signal=apart.otherwise("signal")).select(rows.columns)
