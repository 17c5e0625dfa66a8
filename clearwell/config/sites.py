"""Tidy rows and settings to the `Site` that detectors are run on."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from clearwell.config.settings import SiteSettings
from clearwell.quality.flags import failed
from clearwell.readers.vocabulary.words import built_in
from clearwell.support.text import words_of
from clearwell.water.parameters import PARAMETERS
from clearwell.water.series import Cadence, Floats, Kind, Label, Series, Signal, Site, Times

# This much combined chlorine, in mg/L, is there by design.
_CHLORAMINE = 0.5


def sensor_series(signal: Signal, times: Times, values: Floats, cadence: Cadence | None = None) -> Series:
    return Series(signal, times, values, failed(signal, values), cadence=cadence)


def lab_series_name(signal: str, parameter: str | None, named: Collection[str]) -> str | None:
    """Lab results are judged by parameter, whatever their columns were called, unless `named` has their signal."""
    own = signal.casefold() in named and signal.casefold() != parameter
    return signal if own else parameter


def lab_series(rows: pl.DataFrame, named: Collection[str] = ()) -> list[Series]:
    """A series for each parameter or `named` signal.

    The rows have signal, parameter, form, seconds, value, censored and unit.
    """
    return lab_series_by_site(rows.with_columns(network=pl.lit(""), site=pl.lit("")), named).get(("", ""), [])


def lab_series_by_site(rows: pl.DataFrame, named: Collection[str]) -> dict[tuple[str, str], list[Series]]:
    """The same for many sites at once. The rows also have network and site."""
    name = pl.col("parameter")
    for signal, parameter in rows.select("signal", "parameter").unique().rows() if named else ():
        if lab_series_name(signal, parameter, named) != parameter:
            name = pl.when(pl.col("signal") == signal).then("signal").otherwise(name)
    unstated = pl.when(pl.col("censored") == ">").then(np.inf).otherwise(0.0)
    ordered = (
        rows.lazy()
        .with_columns(
            pl.col("value").fill_null(unstated),
            pl.col("unit").fill_null(""),
            side=pl.col("censored").replace_strict({"<": -1, ">": 1}, default=0, return_dtype=pl.Int8),
            name=name,
            partial=_is_partial(rows),
        )
        .drop_nulls("name")
        # Samples of one time are put in a fixed order, so that it doesn't matter which arrived first.
        .sort("network", "site", "name", "seconds", "value", "side", "unit", "signal")
        .collect()
    )
    by_site: dict[tuple[str, str], list[Series]] = {}
    for part in ordered.partition_by("network", "site", "name"):
        by_site.setdefault((part["network"][0], part["site"][0]), []).append(_lab_series(part))
    return by_site


def _lab_series(rows: pl.DataFrame) -> Series:
    first = rows.row(0, named=True)
    times, values, sides, partial = (
        rows[name].to_numpy() for name in ("seconds", "value", "side", "partial")
    )
    units, columns = (rows[name].to_numpy().astype(str) for name in ("unit", "signal"))
    unit = PARAMETERS[first["parameter"]].unit if first["parameter"] else str(units[-1])
    signal = Signal(first["name"], first["parameter"], unit, form=first["form"])
    return Series(signal, times, values, censored=sides, units=units, columns=columns, partial=partial)


def _is_partial(rows: pl.DataFrame) -> pl.Expr:
    """Marks dissolved fractions, and the free chlorine of a sample whose residual is chloramine."""
    partial = pl.col("signal").is_in([name for name in rows["signal"].unique() if _is_dissolved(name)])
    if "total_chlorine" not in rows["parameter"]:
        return partial
    measured = pl.when(pl.col("censored").ne_missing("<")).then("value").otherwise(0)
    total = measured.filter(pl.col("parameter") == "total_chlorine").max().over("network", "site", "seconds")
    return partial | ((pl.col("parameter") == "chlorine") & (total >= measured + _CHLORAMINE)).fill_null(
        False
    )


@cache
def _is_dissolved(signal: str) -> bool:
    return built_in().has("qualifiers", "dissolved", words_of(signal))


def make_site(
    name: str, kind: Kind, series: Sequence[Series], settings: SiteSettings, labels: Sequence[Label]
) -> Site:
    # In order of name, so that it doesn't matter which signal arrived first.
    ordered = tuple(sorted(series, key=lambda one: one.signal.name))
    site = Site(name, kind, ordered, settings.timezone, tuple(labels), settings.maintenance_periods())
    is_drunk = settings.water in (None, "treated", "well")
    return replace(
        site,
        interval=settings.interval,
        max_gap=settings.max_gap,
        is_drinking_water=is_drunk,
        rain_gauge=settings.rain_gauge,
    )
