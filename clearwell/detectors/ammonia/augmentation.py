"""Made-up faults laid over a tank's sound periods, to train on beside its few real ones.

With twenty real faults, a network learns the days on which they happened. These show it the same days
with a fault and without.
"""

from dataclasses import replace

import numpy as np

from clearwell.support.durations import HOUR
from clearwell.water.series import Block, Bools, Floats


def _spoilt(sound: Floats, hours_per_step: float, rng: np.random.Generator) -> Floats:
    from scipy.signal import lfilter

    kind, hours = rng.integers(3), np.arange(len(sound)) * hours_per_step
    if kind == 0:
        return sound + np.minimum(rng.uniform(1, 5) * hours, rng.uniform(3, 10))
    follows = 0.0 if kind == 1 else hours_per_step / rng.uniform(1.5, 8)
    lagging = sound[0] + lfilter([follows], [1, follows - 1], sound - sound[0])
    return lagging + rng.normal(0, rng.uniform(0, 0.02), len(sound))


def with_made_up_faults(
    block: Block, faulty: Bools, near_zero: float, rng: np.random.Generator
) -> tuple[Block, Bools]:
    """A copy of the block with faults laid over sound periods, and the steps that are then faulty."""
    values, faulty, step = block.values.copy(), faulty.copy(), 0
    known = np.append(np.flatnonzero(~np.isnan(values[:, 0])), len(block))
    while (due := step + block.steps(rng.uniform(3, 18) * HOUR)) < len(block):
        # A probe can come back faulty from an outage, so a fault that is due in one begins at its end.
        if (step := int(known[np.searchsorted(known, due)])) == len(block):
            break
        rows = slice(step, step + block.steps(rng.uniform(2, 10) * HOUR))
        sound = values[rows, 0]
        if sound[0] > 3 * near_zero and not faulty[rows].any() and not np.isnan(sound).any():
            values[rows, 0], faulty[rows] = _spoilt(sound, block.interval / HOUR, rng), True
            step = rows.stop
    return replace(block, values=values), faulty


def rounded_like(made_up: Block, real: Block) -> Block:
    """The made-up block with its ammonia at the real probe's resolution, or finer digits would give it away."""
    gaps = np.diff(np.unique(real.values[~np.isnan(real.values[:, 0]), 0]))
    if not len(gaps):
        return made_up
    values, resolution = made_up.values.copy(), np.median(gaps)
    values[:, 0] = np.rint(values[:, 0] / resolution) * resolution
    return replace(made_up, values=values)
