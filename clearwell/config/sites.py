"""Tidy rows and settings to the `Site` that detectors are run on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from clearwell.config.settings import SiteSettings
from clearwell.quality.flags import failed
from clearwell.water.parameters import PARAMETERS
from clearwell.water.series import Cadence, Floats, Kind, Label, Series, Signal, Site, Times


def sensor_series(signal: Signal, times: Times, values: Floats, cadence: Cadence | None = None) -> Series:
    return Series(signal, times, values, failed(signal, values), cadence=cadence)


def lab_series(rows: pl.DataFrame) -> list[Series]:
    """One series for each parameter, from the columns parameter, seconds, value, censored and unit."""
    unstated = pl.when(pl.col("censored") == ">").then(np.inf).otherwise(0.0)
    side = pl.col("censored").replace_strict({"<": -1, ">": 1}, default=0, return_dtype=pl.Int8)
    # Samples of one time are put in a fixed order, so that it doesn't matter which arrived first.
    ordered = (
        rows.drop_nulls("parameter")
        .select(
            "parameter", "seconds", pl.col("value").fill_null(unstated), side, pl.col("unit").fill_null("")
        )
        .sort("parameter", "seconds", "value", "censored", "unit")
    )
    series = []
    for part in ordered.partition_by("parameter"):
        parameter = part["parameter"][0]
        signal = Signal(parameter, parameter, PARAMETERS[parameter].unit)
        times, values, censored = (part[name].to_numpy() for name in ("seconds", "value", "censored"))
        series.append(
            Series(signal, times, values, censored=censored, units=part["unit"].to_numpy().astype(str))
        )
    return series


def make_site(
    name: str, kind: Kind, series: Sequence[Series], settings: SiteSettings, labels: Sequence[Label]
) -> Site:
    # In order of name, so that it doesn't matter which signal arrived first.
    ordered = tuple(sorted(series, key=lambda one: one.signal.name))
    site = Site(name, kind, ordered, settings.timezone, tuple(labels), settings.maintenance_periods())
    return replace(site, interval=settings.interval, max_gap=settings.max_gap)
