"""Simulated sites in a distribution network, for the demo, benchmarks and tests."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Block, Floats, Signal

# Each signal with its level, daily swing, slow wander, noise and the decimals that it is reported to.
_SIGNALS = (
    (Signal("Chlorine", "chlorine", "mg/L"), 0.85, 0.06, 0.03, 0.006, 3),
    (Signal("Turbidity", "turbidity", "NTU"), 0.18, 0.03, 0.015, 0.01, 3),
    (Signal("pH", "ph", "pH"), 7.7, 0.02, 0.03, 0.008, 2),
    (Signal("Conductivity", "conductivity", "µS/cm"), 480.0, 3.0, 6.0, 0.8, 1),
    (Signal("TOC", "toc", "mg/L"), 2.1, 0.04, 0.08, 0.02, 2),
)
_LEFT_DOWNSTREAM = np.array([[0.92], [1], [1], [1], [1]])
_WANDER_TIME = 36 * HOUR
NEW_YEAR_2025 = 1_735_689_600


def simulate_site(seed: int, days: float, interval: int = 5 * MINUTE, start: int = NEW_YEAR_2025) -> Block:
    """Five signals with a daily cycle, a slow wander and noise, and no events."""
    rng = np.random.default_rng(seed)
    times = np.arange(start, start + int(days * DAY), interval, dtype=np.int64)
    angle = 2 * np.pi * (times % DAY / DAY - rng.uniform(0.25, 0.4))
    demand = np.sin(angle) + 0.35 * np.sin(2 * angle + rng.uniform(0, 1))
    columns = [
        np.round(
            level * rng.uniform(0.95, 1.05) + swing * demand + wander * _wander(rng, len(times), interval)
            + rng.normal(0, noise, len(times)),
            decimals,
        )
        for _, level, swing, wander, noise, decimals in _SIGNALS
    ]  # fmt: skip
    return Block(times, np.column_stack(columns), tuple(row[0] for row in _SIGNALS), interval)


def downstream_of(block: Block, delay: int, seed: int) -> Block:
    """The same water further on: later, most of all at night, a little mixed, with less chlorine and its own wander."""
    rng, night = np.random.default_rng(seed), np.cos(2 * np.pi * (block.times % DAY - 3 * HOUR) / DAY)
    passed = block.times - delay * (1 + 0.15 * night)
    mixed = uniform_filter1d(block.values, block.steps(20 * MINUTE) | 1, axis=0)
    columns = []
    for values, (*_, wander, noise, decimals) in zip(mixed.T * _LEFT_DOWNSTREAM, _SIGNALS, strict=True):
        own = wander / 2 * _wander(rng, len(block), block.interval) + rng.normal(0, noise, len(block))
        columns.append(np.round(np.interp(passed, block.times, values) + own, decimals))
    return replace(block, values=np.column_stack(columns))


def _wander(rng: np.random.Generator, steps: int, interval: int) -> Floats:
    """An autoregressive process with unit variance."""
    memory = np.exp(-interval / _WANDER_TIME)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=steps))


def csv_of(block: Block, spoilt: dict[tuple[int, int], str] | None = None) -> str:
    """A block as the text of a wide CSV export.

    `spoilt` has the text for cells, by row and signal, that are to be dirty.
    """
    columns = [
        pl.Series("Timestamp", block.times * 1000).cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%d %H:%M:%S")
    ]
    for index, signal in enumerate(block.signals):
        name = f"{signal.name} ({signal.unit})" if signal.unit not in ("", "pH") else signal.name
        columns.append(pl.Series(name, block.values[:, index].round(3), nan_to_null=True).cast(pl.String))
    for (row, index), text in (spoilt or {}).items():
        columns[index + 1].scatter(row, text)
    return pl.DataFrame(columns).write_csv()
