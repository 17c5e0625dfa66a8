"""How the reading has behaved over the last minutes, hours and days.

A drift shows for an hour or two as it grows, and then looks like a high load. So a window needs to be told
how the reading got to where it is. Nothing here depends on how the tank is aerated but the excess, and that
comes with a measure of how far it has lately been worth believing.
"""

import numpy as np

from clearwell.detectors.ammonia.inference import means_before
from clearwell.detectors.medians import delayed, trailing_max, trailing_median
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Block, Floats

# In mg/L: about the least bend, and the least error of the implied ammonia, that mean anything.
_LEAST_BEND, _LEAST_ERROR = 0.004, 0.1
# The longest that a fault's beginning is remembered.
_RECALL = 10 * HOUR


def usual_error(excess: Floats, block: Block) -> Floats:
    """How far the reading has typically been from the implied ammonia over the last day."""
    return trailing_median(np.abs(excess), block.steps(DAY), 0.25) + _LEAST_ERROR


def _change(values: Floats, steps: int) -> Floats:
    return values - delayed(values, steps)


def _highest(values: Floats, width: int) -> Floats:
    highest = trailing_max(values, width)
    return np.where(np.isinf(highest), np.nan, highest)


def _mean(values: Floats, width: int) -> Floats:
    known = ~np.isnan(values)
    ((mean, share),) = means_before(np.column_stack([np.where(known, values, 0), known]), (0, width))
    return mean / np.where(share > 0, share, np.nan)


def _squashed(change: Floats) -> Floats:
    """Keeps tenths of a mg/L apart without letting tens swamp them."""
    return np.arcsinh(change / 0.3)


def _roughness(block: Block, length: int) -> list[Floats]:
    """A probe that has stopped following the water loses the water's noise too."""
    ammonia = block.values[:, 0]
    bends = np.abs(_change(_change(ammonia, 1), 1))
    usual = np.log(trailing_median(bends, block.steps(DAY), 0.1) + _LEAST_BEND)
    recent = [np.log(_mean(bends, block.steps(m * MINUTE)) + _LEAST_BEND) for m in (10, 20, 60, 120)]
    spans = [max(2, block.steps(20 * MINUTE)), length]
    return [
        usual,
        *recent,
        *(one - usual for one in recent),
        np.log(trailing_median(bends, block.steps(45 * MINUTE)) + _LEAST_BEND),
        recent[1] - delayed(recent[2], block.steps(30 * MINUTE)),
        delayed(recent[1], length - 1),
        *(np.log(_highest(ammonia, span) + _highest(-ammonia, span) + _LEAST_BEND) for span in spans),
    ]


def _movement(block: Block, length: int) -> list[Floats]:
    """Changes and changes of slope; the sharpest steps in the window and before it; the fastest rises."""
    ammonia, recall = block.values[:, 0], block.steps(_RECALL)
    changes = {m: _change(ammonia, block.steps(m * MINUTE)) for m in (5, 10, 20, 30, 60, 120, 240)}
    columns = [*changes.values(), *(_change(changes[m], block.steps(m * MINUTE)) for m in (10, 30, 60))]
    for step in (_change(ammonia, 1), -_change(ammonia, 1)):
        columns += [
            _highest(step, max(1, length - block.steps(10 * MINUTE))),
            delayed(_highest(step, block.steps(2 * HOUR)), length - 1),
        ]
    columns += [_highest(changes[m], recall) for m in (30, 60, 120)]
    columns += [ammonia + _highest(-ammonia, recall), _highest(ammonia, recall) - ammonia]
    return [_squashed(column) for column in columns]


def _level(block: Block) -> list[Floats]:
    """The reading against those of the last two days, and how much of the last day is known at all."""
    ammonia, day = block.values[:, 0], block.steps(DAY)
    above = ammonia - trailing_median(ammonia, day, 0.25)
    return [
        above,
        np.arcsinh(above / usual_error(above, block)),
        ammonia - np.fmax(delayed(ammonia, day), delayed(ammonia, 2 * day)),
        ammonia - np.fmin(delayed(ammonia, day), delayed(ammonia, 2 * day)),
        *next(means_before(~np.isnan(ammonia[:, None]), (0, day))),
    ]


def _excess(block: Block, excess: Floats, length: int) -> list[Floats]:
    error = usual_error(excess, block)
    changes = [_change(excess, block.steps(m * MINUTE)) for m in (15, 60, 120, 240)]
    return [
        np.log(error),
        np.arcsinh(excess / error),
        *map(_squashed, changes),
        delayed(excess, length - 1),
        excess + _highest(-excess, block.steps(_RECALL)),
        _highest(changes[1], block.steps(_RECALL)),
    ]


def history_of(block: Block, implied: Floats, length: int) -> list[Floats]:
    """The measures at each step, for windows of `length` steps. Each is NaN where too little is known."""
    return [
        *_roughness(block, length),
        *_movement(block, length),
        *_level(block),
        *_excess(block, block.values[:, 0] - implied, length),
    ]
