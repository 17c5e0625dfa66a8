"""Sums up loads' stored values for the export suite.

A year's file is among the usual ones for twelve nights after it came, so large loads' figures are kept in a file.
That can be deleted at any time.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from clearwell.quality.exports.profiles import Series
from clearwell.support.digests import digest
from clearwell.warehouse import expectations
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.loads import Load

# Loads with so many values are worth remembering.
WORTH_KEEPING = 20_000
# Percentiles are quickest in memory, which has room for about so many values.
IN_MEMORY = 4_000_000

# For each of a load's signals: its id and unit, and the figures of a `Series` from `size` to `coarse`.
Figures = list[Any]


def summaries_of(
    warehouse: Warehouse, wholes: dict[str, list[Load]], fresh: Collection[str], reasons: str, file: Path
) -> Iterator[tuple[str, str, Series]]:
    """The id, kind and figures of each signal of these loads, which are given with all their parts.

    The `fresh` ones have just been stored. Quarantined values count if their reason matches `reasons`.
    """
    signals = expectations.described_signals(warehouse)
    by_site: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for signal_id, (network, _, site, *described) in signals.items():
        by_site[network, site].append((signal_id, *described[:3]))
    stamps = {
        whole: _stamp(parts, by_site)
        for whole, parts in wholes.items()
        if sum(part.stored for part in parts) >= WORTH_KEEPING
    }
    kept = _read(file)
    figures = {
        whole: kept[whole]["figures"]
        for whole, stamp in stamps.items()
        if whole not in fresh and whole in kept and kept[whole]["stamp"] == stamp
    }
    missing = {whole: parts for whole, parts in wholes.items() if whole not in figures}
    figures |= _worked_out(warehouse, missing, reasons)
    if new := {
        whole: {"stamp": stamps[whole], "figures": figures[whole]} for whole in missing.keys() & stamps
    }:
        _write(file, kept | new)
    for whole in sorted(figures):
        for signal_id, unit, *own in figures[whole]:
            _, kind, site, signal, parameter, usual_unit, *cadence = signals[signal_id]
            yield (
                whole,
                kind,
                Series(site, signal, parameter, usual_unit if unit is None else unit, *own, *cadence),
            )


def _stamp(parts: list[Load], by_site: dict[tuple[str, str], list[Any]]) -> str:
    """A digest of what changes when a load's values do: how it was read and stored, and its sites' signals."""
    return digest(
        [
            (part.file_id, part.read_with, part.reader, part.stored, part.quarantined, part.revised)
            for part in parts
        ],
        [by_site[part.network, site] for part in parts for site in part.sites],
    )


def _worked_out(warehouse: Warehouse, wholes: dict[str, list[Load]], reasons: str) -> dict[str, Figures]:
    batches: dict[int | str, list[tuple[str, str]]] = defaultdict(list)
    values = 0
    for whole, parts in wholes.items():
        size = sum(part.stored + part.quarantined for part in parts)
        batches[whole if size > IN_MEMORY else values // IN_MEMORY] += [
            (part.file_id, whole) for part in parts
        ]
        values += size
    figures: dict[str, Figures] = {whole: [] for whole in wholes}
    for name, batch in batches.items():
        given = pl.DataFrame(batch, ["file_id", "whole"], orient="row")
        for whole, *own in expectations.summaries(warehouse, given, reasons, in_memory=name not in wholes):
            figures[whole].append(own)
    return figures


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _write(file: Path, kept: dict[str, Any]) -> None:
    # Without it, the figures are only worked out again.
    with suppress(OSError):
        draft = file.with_suffix(".new")
        draft.write_text(json.dumps(kept))
        draft.replace(file)
