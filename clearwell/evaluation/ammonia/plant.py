"""A simulated tank under ammonia-based aeration control. The controller believes the sensor, faults and all."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from clearwell.evaluation.ammonia.faults import KINDS, LEAST_READING, Fault, calm_time, draw_fault
from clearwell.evaluation.network import NEW_YEAR_2025
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Block, Floats, Signal, Times

SIGNALS = (
    Signal("Ammonia", "ammonia", "mg/L"),
    Signal("Airflow", "airflow", "m3/h"),
    Signal("Blower current", unit="A"),
    Signal("Blower frequency", unit="Hz"),
    Signal("Blower running"),
    Signal("Dissolved oxygen", "dissolved_oxygen", "mg/L"),
    Signal("Influent flow", "flow", "m3/h"),
    Signal("Mixer running"),
    Signal("Nitrate", "nitrate", "mg/L"),
    Signal("Oxygen set point", unit="mg/L"),
    Signal("Return sludge flow", "flow", "m3/h"),
    Signal("Temperature", "temperature", "°C"),
)
_NOISE = np.array([0, 4, 0.2, 0.1, 0, 0.04, 2, 0, 0.08, 0, 1, 0.02])
_AMMONIA_NOISE = 0.04
# The readings, in mg/L, at which the blower starts and stops.
_START, _STOP = 4.0, 1.5
_HOURS_PER_STEP = MINUTE / HOUR


def _loads(times: Times, rng: np.random.Generator) -> Floats:
    """The tank's load at each time, relative to the mean.

    It has a daily cycle, a slow wander, and now and then more than aeration can handle.
    """
    angle, memory = 2 * np.pi * (times % DAY / DAY - 0.3), math.exp(-MINUTE / (6 * HOUR))
    wander = lfilter([math.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(times)))
    loads = (1 + 0.35 * np.sin(angle) + 0.12 * np.sin(2 * angle)) * np.exp(0.12 * wander)
    for start in rng.integers(0, len(times), rng.poisson(len(times) * MINUTE / (4 * DAY))):
        peak = loads[start : start + rng.integers(120, 300)]
        peak += rng.uniform(1.2, 2.5) * np.hanning(len(peak))
    return loads


def simulate_plant(
    seed: int, days: float, interval: int = MINUTE, start: int = NEW_YEAR_2025, kinds: Sequence[str] = KINDS
) -> tuple[Block, list[Fault]]:
    """The tank's log, and its faults, which are of these `kinds` in turn."""
    rng = np.random.default_rng(seed)
    times = np.arange(start, start + int(days * DAY), MINUTE, dtype=np.int64)
    temperatures = (
        16
        - 3 * np.cos(2 * np.pi * (times - NEW_YEAR_2025) / (365 * DAY))
        + 0.3 * np.sin(2 * np.pi * times / DAY)
    )
    rows, faults, due = np.empty((len(times), len(SIGNALS))), list[Fault](), start + calm_time(rng) // 2
    ammonia, nitrate, oxygen, running = 2.5, 5.0, 0.1, False
    drivers = (times, _loads(times, rng), temperatures, rng.normal(size=len(times)))
    for row, (time, load, temperature, noise) in enumerate(
        zip(*(driver.tolist() for driver in drivers), strict=True)
    ):
        reading = max(0.0, ammonia + _AMMONIA_NOISE * noise)
        if kinds and time >= due and running and reading > LEAST_READING:
            faults.append(draw_fault(len(faults), time, reading, rng, kinds))
            due = time + faults[-1].length + calm_time(rng)
        if faults and time < faults[-1].start + faults[-1].length:
            reading = faults[-1].read(reading, time, MINUTE, noise)
        running = reading > (_STOP if running else _START)

        # Monod kinetics, in mg/L an hour.
        nitrified = 8 * 1.04 ** (temperature - 16) * ammonia / (0.6 + ammonia) * oxygen / (0.5 + oxygen)
        denitrified = 6 * nitrate / (2 + nitrate) * 0.3 / (0.3 + oxygen)
        demand = 4.3 * nitrified + (8 + 7 * load) * oxygen / (0.2 + oxygen)
        set_point = 2.5 if reading > 6 else 2.0
        frequency = running * min(50.0, max(22.0, 36 + 30 * (set_point - oxygen)))
        ammonia = max(0.0, ammonia + (2.2 * load - nitrified - 0.04 * ammonia) * _HOURS_PER_STEP)
        nitrate = max(0.0, nitrate + (nitrified - denitrified - 0.08 * nitrate) * _HOURS_PER_STEP)
        oxygen = max(0.0, oxygen + (0.15 * frequency * (9 - oxygen) - demand) * _HOURS_PER_STEP / 2)
        blower = (22 * frequency, 0.9 * frequency, frequency, running)
        rows[row] = (
            reading,
            *blower,
            oxygen,
            110 * load,
            not running,
            nitrate,
            set_point,
            40 + 45 * load,
            temperature,
        )
    rows += _NOISE * rng.normal(size=rows.shape) * (rows > 0)
    kept = slice(None, None, interval // MINUTE)
    return Block(times[kept], np.maximum(rows[kept], 0).round(2), SIGNALS, interval), faults
