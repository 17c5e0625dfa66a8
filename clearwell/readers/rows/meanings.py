"""What each of a table's value cells measures, and how it is converted."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.columns.layout import Layout
from clearwell.readers.columns.signals import SignalDescription, describe, describe_columns
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.rows.locating import pieces_with, text_of
from clearwell.readers.spellings.findings import finding_in
from clearwell.readers.spellings.units import is_unit, parse_unit, split_unit
from clearwell.readers.tables.table import Table
from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.spools import Spool
from clearwell.water.parameters import ANALYTES, NITROGEN_SPECIES, ORGANISMS, PARAMETERS

_CONVERSION = {"unit": pl.String, "scale": pl.Float64, "shift": pl.Float64, "unit_problem": pl.String}
_MEANING = {
    "described": pl.Int32,
    "signal": pl.String,
    "parameter": pl.String,
    "own_site": pl.String,
    "ignore": pl.Boolean,
    "microbial": pl.Boolean,
} | _CONVERSION

# The different names and units that a table's cells may have.
MAX_SIGNALS = 100_000


class Meanings:
    """Describes a table's signals. A cell's `described` is its signal's place in `signals`."""

    def __init__(self, table: Table, layout: Layout, options: ReadOptions) -> None:
        self._table, self._layout, self._options, self._words = table, layout, options, options.words
        self.signals: list[SignalDescription] = []
        # By value column: a row for each of its different meanings; and for each of its cells, which of those it
        # has, unless they all have the same.
        self.of_column: dict[int, pl.DataFrame] = {}
        self._places: dict[int, Spool] = {}
        if layout.signal is None:
            for column, signal in describe_columns(table, layout.values, options).items():
                self._add_wide(column, signal)
        else:
            self._add_tall(layout.values[0])

    def beside(self, column: int, pieces: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """Pieces of the table's rows, with the meaning of each one's cell in this column."""
        meanings = self.of_column[column]
        if column in self._places:
            pairs = zip(pieces, self._places[column], strict=True)
            return (piece.hstack(meanings[places.to_series()]) for piece, places in pairs)
        same = [
            pl.lit(value, _MEANING[name]).alias(name) for name, value in meanings.row(0, named=True).items()
        ]
        return (piece.with_columns(same) for piece in pieces)

    def _add_wide(self, column: int, signal: SignalDescription) -> None:
        if (units := self._layout.units.get(column)) is None:
            self._add(column, [signal])
            return
        keys = (
            cells.select(written=self._units_in(cells, units).fill_null(signal.unit))
            for cells in pieces_with(self._table, units)
        )
        described = []
        for (unit,) in self._distinct(column, keys):
            own = describe(self._table.names[column], self._options, unit)
            same = own.parameter == signal.parameter or {own.parameter, signal.parameter} <= {None, *ANALYTES}
            described.append(replace(own, signal=signal.signal if same else own.signal, site=signal.site))
        self._add(column, described)

    def _add_tall(self, column: int) -> None:
        table, layout = self._table, self._layout
        units = [layout.units.get(column), *(limit.unit for limit in layout.limits[column])]
        details = [text_of(detail) for detail in layout.details] or [text_of(None)]
        heading_unit = pl.lit(split_unit(table.names[column], self._words)[1])
        keys = (
            cells.select(
                name=text_of(layout.signal),
                written=pl.coalesce(*(self._units_in(cells, unit) for unit in units), heading_unit),
                meaning=text_of(layout.parameter),
                details=pl.concat_str(details, separator=", ", ignore_nulls=True),
                basis=text_of(layout.basis),
            ).fill_null("")
            for cells in pieces_with(
                table, layout.signal, layout.parameter, layout.basis, *units, *layout.details
            )
        )
        self._add(
            column, [describe(name, self._options, *rest) for name, *rest in self._distinct(column, keys)]
        )

    def _units_in(self, cells: pl.DataFrame, column: int | None) -> pl.Expr:
        texts = [] if column is None else cells[str(column)].drop_nulls().unique().to_list()
        remarks = [text for text in texts if finding_in(text, self._words) and not is_unit(text, self._words)]
        return text_of(column).replace(remarks, None) if remarks else text_of(column)

    def _distinct(self, column: int, pieces: Iterable[pl.DataFrame]) -> list[tuple[str, ...]]:
        """The different keys of a column's cells, in order. Keeps the place of each cell's among them."""
        found: dict[tuple[str, ...], int] = {}
        places = self._places[column] = self._table.cells.scratch.spool()
        for keys in pieces:
            own = keys.unique(maintain_order=True)
            numbers = pl.Series([found.setdefault(key, len(found)) for key in own.rows()], dtype=pl.UInt32)
            if len(found) > MAX_SIGNALS:
                raise ReadError(
                    f"{self._table.place} names over {MAX_SIGNALS:,} different signals and units, the limit. If "
                    "they are in other columns, set `signal_column` and `unit_column`; otherwise split it."
                )
            numbered = own.with_columns(place=numbers)
            places.add(keys.join(numbered, keys.columns, "left", maintain_order="left").select("place"))
        return list(found)

    def _add(self, column: int, described: list[SignalDescription]) -> None:
        self.of_column[column] = pl.DataFrame(
            [self._added(signal) for signal in described], _MEANING, orient="row"
        )

    def _added(self, signal: SignalDescription) -> tuple[Any, ...]:
        self.signals.append(signal)
        names = signal.signal, signal.parameter, signal.site, signal.ignore, signal.parameter in ORGANISMS
        return len(self.signals) - 1, *names, *_conversion(signal, self._words)

    def with_own_units(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The cells, converted from their `cell_unit` where they have one."""
        if cells["cell_unit"].null_count() == len(cells):
            return cells
        own = cells.select("described", "cell_unit").drop_nulls().unique()
        rows = [_conversion(self.signals[place], self._words, unit) for place, unit in own.iter_rows()]
        converted = own.hstack(pl.DataFrame(rows, _CONVERSION, orient="row"))
        cells = cells.join(converted, on=own.columns, how="left", maintain_order="left", suffix="_own")
        has_own = pl.col("cell_unit").is_not_null()
        # "Absent in 100 mL" doesn't say that the method has changed.
        keeps_method = (pl.col("unit_own") == "count/100mL") & pl.col("unit_problem").is_null()
        cells = cells.with_columns(unit_own=pl.when(keeps_method).then("unit").otherwise("unit_own"))
        return cells.with_columns(
            pl.when(has_own).then(f"{name}_own").otherwise(name).alias(name) for name in _CONVERSION
        )

    def note_assumptions(self, notes: Notes) -> None:
        kept = [signal for signal in self.signals if not signal.ignore and signal.signal]
        unknown = (
            signal.signal
            for signal in kept
            if not (signal.parameter or signal.unconvertible or signal.settled)
        )
        notes.add_list("kept with no parameter (map them under `columns`)", unknown, warning=True)
        notes.add_list(
            "kept with no parameter, since the unit can't be converted (if it is wrong, set `unit` under `columns`)",
            (f"{signal.signal} ({signal.unit})" for signal in kept if signal.unconvertible),
            warning=True,
        )
        unitless = [signal for signal in kept if not parse_unit(signal.unit, self._words).name]
        notes.add_list(
            "no unit given, so kept as written, and perhaps undecided against limits (set `unit` under `columns`)",
            (
                signal.signal
                for signal in unitless
                if signal.parameter in ANALYTES and not PARAMETERS[signal.parameter].assume_unit
            ),
            warning=True,
        )
        assumed = (
            f"{signal.signal} ({parameter.unit})"
            for signal in unitless
            if (parameter := PARAMETERS.get(signal.parameter or ""))
            and parameter.assume_unit
            and parameter.unit not in ("", "pH")
        )
        notes.add_list("no unit given, so taken to be in the usual one", assumed)
        unstated = (
            signal.signal
            for signal in kept
            if signal.parameter in NITROGEN_SPECIES and not signal.basis and "mol" not in signal.unit
        )
        notes.add_list(
            "no basis stated, so taken to be as N (if not, set a `unit` such as mg/L as NO3)",
            unstated,
            warning=True,
        )
        notes.add_list(
            "taken to be as the ion that is named, and converted to N (if not, set a `unit` such as mg/L as N)",
            (signal.signal for signal in kept if signal.implied_basis and "mol" not in signal.unit),
            warning=True,
        )


def _conversion(signal: SignalDescription, words: Vocabulary, unit: str | None = None) -> tuple[Any, ...]:
    if converted := signal.conversion(words, unit):
        return *converted, None if signal.signal else "the row names no signal"
    target = PARAMETERS[signal.parameter or ""].unit
    advice = "if it is wrong, set `unit` under `columns`"
    return "", 1.0, 0.0, f"its unit, {unit or signal.unit}, can't be converted to {target}; {advice}"
