"""Made-up changes in how a tank is run, to train on.

A new control scheme changes how the ammonia follows the air, the oxygen and the clock, and the implied ammonia
can then be worse than no guess at all. A method that has never seen that takes it for a drifting sensor.
"""

from dataclasses import replace

import numpy as np

from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Block, Bools, Floats

# A made-up regime gives way to the next over this long.
_REGIME_TIME = 3 * DAY
# The log of what the ammonia is multiplied by.
_LOAD = (-0.9, 0.3)
# The most that is added to the power of low readings, and to the probe's zero in mg/L.
_EXHAUSTION, _ZERO = 2.0, 1.5
# What each other signal's departure from its mean is multiplied by.
_SWING = (-0.5, 2.5)
# In mg/L at a reading of 1. Half of the time, none is added.
_NOISE = 0.03
_CLOCK_HOURS = 3
_OUTAGE_TIME, _OUTAGE_EVERY = DAY, 10 * DAY


def _wandering(block: Block, low: float, high: float, rng: np.random.Generator) -> Floats:
    apart = block.steps(_REGIME_TIME)
    knots = np.arange(-rng.integers(apart), len(block) + apart, apart)
    return np.interp(np.arange(len(block)), knots, rng.uniform(low, high, len(knots)))


def in_other_regimes(block: Block, faulty: Bools, rng: np.random.Generator) -> Block:
    """A copy of the block in which the load, the noise, the daily cycle and the other signals' swings differ.

    It has outages too, after which there is no last day to go by.
    """
    values = block.values.copy()
    ammonia = np.maximum(values[:, 0], 0)
    typical = np.median(np.append(ammonia[ammonia > 0], 1))
    # A lightly loaded tank runs out of ammonia, and the reading lies flat on the probe's zero for hours.
    ammonia *= np.minimum(ammonia / typical, 1) ** np.maximum(
        _wandering(block, -_EXHAUSTION, _EXHAUSTION, rng), 0
    )
    values[:, 0] = ammonia * np.exp(_wandering(block, *_LOAD, rng)) + _wandering(block, 0, _ZERO, rng)
    noise = np.maximum(_wandering(block, -_NOISE, _NOISE, rng), 0)
    values[:, 0] += noise * np.sqrt(np.abs(values[:, 0])) * rng.normal(size=len(block))
    # A labelled fault, once changed like this, might no longer be one.
    values[faulty, 0] = np.nan
    for signal in values.T[1:]:
        if not np.isnan(signal).all():
            signal += (signal - np.nanmean(signal)) * (_wandering(block, *_SWING, rng) - 1)
    for start in rng.integers(len(block), size=len(block) // block.steps(_OUTAGE_EVERY)):
        values[start : start + block.steps(_OUTAGE_TIME)] = np.nan
    shift = int(rng.integers(-_CLOCK_HOURS, _CLOCK_HOURS + 1)) * HOUR
    return replace(block, times=block.times + shift, values=values)
