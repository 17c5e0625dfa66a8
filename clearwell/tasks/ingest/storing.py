"""Writes one checked load, whole or not at all, and keeps its signals' flags and cadences right."""

from dataclasses import replace

import numpy as np
import polars as pl

from clearwell.config.settings import Settings
from clearwell.quality.flags import REACH, flag_readings
from clearwell.readers.tidy import Tidy
from clearwell.scoring.grid import CADENCE_READINGS, cadence_of
from clearwell.support.digests import digest
from clearwell.tasks.ingest.checking import Checked
from clearwell.tasks.ingest.databases import without_known_refusals
from clearwell.tasks.run import Run
from clearwell.warehouse import discoveries, loads, measurements, signals
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.loads import Load
from clearwell.water.parameters import ORGANISMS
from clearwell.water.series import Codes, Floats, Signal, Times


def store(run: Run, load: Load, tidy: Tidy, checked: Checked, kept: pl.Expr) -> Load:
    """Stores a load in one transaction, and returns it with its counts.

    `kept` selects stored lab values that this load adds to and doesn't replace.
    """
    rows, refused = checked.accepted, checked.refused
    with run.warehouse.transaction():
        if load.path.startswith("database:"):
            refused = without_known_refusals(run.warehouse, load, refused)
        load = replace(
            load,
            message="; ".join(tidy.notes),
            value_count=tidy.value_count,
            empty=tidy.empty,
            quarantined=len(refused),
            duplicates=len(checked.refused) - len(refused),
        )
        if len(rows):
            load = _merge(run.warehouse, run.settings, load, rows, kept)
        discoveries.add_refused_deliveries(
            run.warehouse, load.network, refused.filter(pl.col("parameter").is_in(ORGANISMS))
        )
        loads.record_quality(run.warehouse, load, run.run_id, refused, checked.results)
        loads.record_blank_signals(run.warehouse, load, tidy.blank)
        loads.record_load(run.warehouse, load, run.run_id)
    return load


def _merge(warehouse: Warehouse, settings: Settings, load: Load, rows: pl.DataFrame, kept: pl.Expr) -> Load:
    identity = ["site", "kind", "signal"]
    distinct = rows.group_by(identity).agg(pl.col("parameter", "unit").max())
    unnamed = signals.unnamed_lab_signals(warehouse, load.network) if "lab" in distinct["kind"] else set()
    known = signals.register_signals(warehouse, load.network, distinct)
    # Earlier results of a signal that now has a parameter are as good as new.
    if named := list(unnamed.intersection(known.drop_nulls("parameter")["signal_id"])):
        discoveries.add_deliveries(warehouse, measurements.renew_spans(warehouse, named))
    described = {
        row["signal_id"]: settings.for_site(load.network, row["site"]).signal(
            row["name"], row["parameter"], row["unit"]
        )
        for row in known.filter(kind="sensor").iter_rows(named=True)
    }
    rows = rows.join(known.select(*identity, "signal_id"), on=identity, maintain_order="left")
    rows = rows.select(
        "signal_id", "time", "sample", "value", "censored", "unit", "line", lab=pl.col("kind") == "lab"
    )
    merged = measurements.merge(warehouse, rows, load.file_id, _flagger(described), REACH, kept)
    _settle_cadences(warehouse, merged.changed, described)
    discoveries.add_deliveries(warehouse, merged.changed)
    return replace(
        load,
        stored=merged.stored,
        duplicates=load.duplicates + merged.duplicates,
        revised=merged.revised,
        sites=sorted(set(known["site"])),
        last_time=rows.select(pl.col("time").max()).item(),
    )


def refresh_flags(warehouse: Warehouse, settings: Settings) -> None:
    """Flags again the signals whose settings have changed, or whose values were taken back."""
    for (network, site, kind), stored in signals.all_signals(warehouse).items():
        for one in stored if kind == "sensor" else ():
            signal = settings.for_site(network, site).signal(one.name, one.parameter, one.unit)
            if one.flags_digest != _flags_digest(signal):
                with warehouse.transaction():
                    changed = measurements.flag_again(
                        warehouse, one.signal_id, _flagger({one.signal_id: signal})
                    )
                    _settle_cadences(warehouse, changed, {one.signal_id: signal})


def _flagger(described: dict[int, Signal]) -> measurements.Flagger:
    def flag(signal_id: int, times: Times, values: Floats) -> Codes:
        return flag_readings(described[signal_id], times, values)

    return flag


def _flags_digest(signal: Signal) -> str:
    return digest(signal.parameter, signal.valid_range)


def _settle_cadences(warehouse: Warehouse, changed: pl.DataFrame, described: dict[int, Signal]) -> None:
    cadences = [
        (
            key,
            cadence_of(np.array(times)),
            times[-1] if len(times) == CADENCE_READINGS else None,
            _flags_digest(described[key]),
        )
        for key, times in signals.early_times(warehouse, changed, CADENCE_READINGS)
    ]
    signals.set_cadences(warehouse, cadences)
