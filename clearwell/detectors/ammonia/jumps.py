"""A test that needs no example of the fault: the reading jumped, as a mixed tank can't, and has stayed there.

The trained methods know only the kinds of fault that they were shown.
"""

import numpy as np

from clearwell.detectors.ammonia.history import usual_error
from clearwell.detectors.medians import delayed, trailing_max, trailing_median
from clearwell.support.durations import HOUR, MINUTE
from clearwell.water.series import Block, Bools, Floats

# By then the implied ammonia has taken the jump into its own level, and can say no more about it.
LONGEST_HOLD = 12 * HOUR
# How far back the trend that a step is compared with, and a fault that a jump may have ended, are looked for.
LEAD_TIME = 30 * MINUTE
# In mg/L.
_LEAST_JUMP = 0.5
# A jump is this many times a step that sound readings exceed this rarely.
_MARGIN, _RARELY = 2.0, 0.005
# A jump the other way undoes one that is up to this many times its size.
_UNDOES = 3
# The share of a jump that must be left at the next reading.
_KEPT = 0.5
# The log of the odds at which the other signals are taken to bear the reading out.
_BORNE_OUT = 2.0
# The score that casts doubt on a reading, and the share of the hours before a jump that must be known.
_DOUBT, _WATCHED = 0.2, 0.9


def _surprises(block: Block) -> Floats:
    """Each step of the reading, less the trend before it. Gaps must not be filled: catching up is no jump."""
    steps = np.diff(block.values[:, 0], prepend=np.nan)
    return steps - delayed(trailing_median(steps, max(3, block.steps(LEAD_TIME))), 1)


def least_jump(block: Block, sound: Bools) -> float:
    """The least step, in mg/L, that counts as a jump in this tank."""
    sizes = np.abs(_surprises(block)[sound])
    return max(_LEAST_JUMP, _MARGIN * float(np.nanquantile(np.append(sizes, 0), 1 - _RARELY)))


def standing_jumps(block: Block, implied: Floats, scores: Floats, least: float) -> Floats:
    """At each step, the size of the jump that the reading has not come back from, or 0.

    A jump is taken for a repair if the method's `scores` cast doubt on the reading before it, if it undoes
    another, or if it brings the reading to the implied ammonia. So is one soon after an outage, in which a
    fault may have begun unseen.
    """
    surprises, excess = np.nan_to_num(_surprises(block)), block.values[:, 0] - implied
    hold, lead = block.steps(LONGEST_HOLD), block.steps(LEAD_TIME)
    jumps = np.where(np.abs(surprises) >= least, surprises, 0)
    trusted = delayed(trailing_max(np.nan_to_num(scores, nan=1), lead), 1) < _DOUBT
    # The standard deviation of normal errors with that median size.
    deviation = 1.5 * usual_error(excess, block)
    standing = np.zeros(len(block))
    for step in np.flatnonzero((jumps != 0) & trusted)[::-1]:
        size, after = jumps[step], slice(step, step + hold)
        before = slice(max(0, step - hold), step)
        watched = np.count_nonzero(~np.isnan(implied[before])) >= _WATCHED * hold
        if not watched or (jumps[before] / size <= -1 / _UNDOES).any():
            continue
        odds = ((excess[after] - size) ** 2 - excess[after] ** 2) / (2 * deviation[step] ** 2)
        over = (jumps[after] / size <= -1 / _UNDOES) | ~(odds < _BORNE_OUT)
        # A spike can come back by a step that is too small to be a jump.
        over[1:2] |= surprises[after][1:2] / size < _KEPT - 1
        standing[after][~np.logical_or.accumulate(over)] = size
    return standing
