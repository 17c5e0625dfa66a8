"""Finds the stored signal that each of a load's values belongs to, and keeps signals' parameters right."""

from typing import NamedTuple

import polars as pl

from clearwell.readers.pieces import TidyPieces
from clearwell.tasks.ingest.one_unit import in_one_unit
from clearwell.warehouse import measurements, signals
from clearwell.warehouse.connection import Warehouse
from clearwell.water.parameters import CHEMISTRY, CHLORINE_FORMS
from clearwell.water.residuals import with_residuals

_IDENTITY = ["site", "kind", "signal"]
_ADDED = {
    "signal_id": pl.Int32,
    "name": pl.String,
    "shown": pl.String,
    "signal_unit": pl.String,
    "scale": pl.Float64,
}


class Register:
    """Finds the signals of loads that share no site. Most loads bring nothing new, and those cost no query."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._known: dict[str, dict[tuple[str, str, str], _Known]] = {}

    def signals_of(self, network: str, tidy: TidyPieces) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        """The load's series as they are to be stored, and the ranges of any signals that have a new parameter.

        A series that has rows gains its signal's id, `name`, `shown` parameter and `signal_unit`, and a `scale` if
        its values are to be converted.
        """
        if network not in self._known:
            self._known[network] = _known_signals(self._warehouse, network)
        known, found = self._known[network], []
        for (site, signal, parameter, kind, unit, _), count in zip(
            tidy.series.rows(), tidy.counts, strict=True
        ):
            stored = known.get((site, kind, signal.lower())) if count else None
            if count and not (stored and stored.takes(parameter, unit)):
                return self._with_new_signals(network, tidy)
            found.append((*stored[:4], None) if stored else (None,) * len(_ADDED))
        return tidy.series.hstack(pl.DataFrame(found, _ADDED, orient="row")), []

    def _with_new_signals(self, network: str, tidy: TidyPieces) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        given = tidy.present.with_columns(scale=pl.lit(None, pl.Float64))
        series, known, renewed = _registered(self._warehouse, network, given)
        stored = known.select(*_IDENTITY, "signal_id", "name", shown="parameter", signal_unit="unit")
        every = pl.select(series=pl.int_range(len(tidy.series), dtype=pl.UInt32))
        series = every.join(series.join(stored, _IDENTITY), "series", "left", maintain_order="left")
        return series.select(*tidy.series.columns, *_ADDED).cast(pl.Schema(_ADDED)), renewed


class _Known(NamedTuple):
    signal_id: int
    name: str
    shown: str | None
    unit: str
    # As it was read.
    parameter: str | None

    def takes(self, parameter: str | None, unit: str) -> bool:
        """Whether values that were read so can be stored as they are, and leave the signal as it is."""
        fits = parameter == self.parameter or (parameter is None and self.parameter not in CHEMISTRY)
        return fits and bool(self.unit or not unit)


def _known_signals(warehouse: Warehouse, network: str) -> dict[tuple[str, str, str], _Known]:
    """A network's signals by site, kind and name in lower case. It has none while its residuals aren't settled."""
    stored = signals.parameters_of(warehouse, network)
    if len(_unsettled(stored)):
        return {}
    rows = stored.select("site", "kind", "name", "signal_id", "written", "shown", "unit", "parameter").rows()
    return {(site, kind, name): _Known(*rest) for site, kind, name, *rest in rows}


def _registered(
    warehouse: Warehouse, network: str, rows: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, list[pl.DataFrame]]:
    """Series as they are to be stored, and their signals; and the ranges of any signals that have a new parameter.

    The earlier values of those are as good as new.
    """
    before = signals.parameters_of(warehouse, network)
    if any(frame["parameter"].is_in(CHEMISTRY).any() for frame in (before, rows)):
        rows, mapped = in_one_unit(warehouse, rows, before)
        if mapped is not None:
            rows, known, ranges = _registered(warehouse, network, rows)
            return rows, known, [*ranges, mapped]
    distinct = rows.group_by(_IDENTITY).agg(pl.col("parameter", "unit").max())
    both = distinct.with_columns(name=pl.col("signal").str.to_lowercase()).join(
        before, ["site", "kind", "name"], suffix="_before"
    )
    changed = both.filter(
        pl.col("parameter").is_not_null(), pl.col("parameter").ne_missing(pl.col("parameter_before"))
    )
    # The same name for a quantity in another unit is another signal, such as EC for E. coli and conductivity.
    other = changed.filter(pl.col("parameter_before").is_not_null(), pl.col("unit") != pl.col("unit_before"))
    if len(other):
        apart = other.select(*_IDENTITY, apart=pl.format("{} ({})", "signal", "parameter"))
        rows = rows.join(apart, _IDENTITY, "left", maintain_order="left")
        return _registered(
            warehouse, network, rows.with_columns(signal=pl.coalesce("apart", "signal")).drop("apart")
        )
    known, renewed = signals.register_signals(warehouse, network, distinct), changed["signal_id"].to_list()
    lesser_forms = any(frame["parameter"].is_in(CHLORINE_FORMS[1:]).any() for frame in (before, distinct))
    if lesser_forms and (settled := settle_residuals(warehouse, network)):
        known, renewed = signals.register_signals(warehouse, network, distinct), renewed + settled
    return rows, known, [measurements.renew_spans(warehouse, renewed)] if renewed else []


def settle_residuals(warehouse: Warehouse, network: str) -> list[int]:
    """Makes each site's residual its `chlorine`, and returns the ids of the signals that this changes."""
    changed = _unsettled(signals.parameters_of(warehouse, network))
    if len(changed):
        signals.show_as(warehouse, changed)
    return changed["signal_id"].to_list()


def _unsettled(stored: pl.DataFrame) -> pl.DataFrame:
    return with_residuals(stored).filter(pl.col("parameter") != pl.col("shown"))
