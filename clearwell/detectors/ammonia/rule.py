"""The paper's labelling rule: the tank is aerated, and the ammonia doesn't fall.

A tank that is aerated all day has hours of rising ammonia every morning. So the rule is met when the
reading is far flatter, or fails to fall for far longer, than on this tank's ordinary days.
"""

from dataclasses import dataclass

import numpy as np

from clearwell.detectors.ammonia.settings import AmmoniaSettings
from clearwell.detectors.ammonia.tank import aerated
from clearwell.detectors.medians import delayed, trailing, trailing_median
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Block, Bools, Floats

_FLAT_TIME = 90 * MINUTE
# A fall is this many mg/L within this time.
_FALL, _FALL_TIME = 0.15, HOUR
LONGEST_PATIENCE = DAY


@dataclass(frozen=True)
class Rule:
    """The rule's two limits: how flat a reading may be, and how long it may fail to fall.

    The defaults are for a tank of which nothing is known yet.
    """

    flat_deviation: float = 0.01
    patience: float = 16 * HOUR


@dataclass(frozen=True)
class Evidence:
    """The two measures that the rule compares with its limits, at each step."""

    # Over the last `_FLAT_TIME`, if the ammonia should have been falling throughout.
    deviation: Floats
    # Seconds for which it should have fallen, and hasn't.
    stalled: Floats


def evidence_in(block: Block, settings: AmmoniaSettings) -> Evidence:
    """Measures how flat the ammonia is, and for how long it has failed to fall."""
    ammonia, width = block.values[:, 0], max(4, block.steps(_FLAT_TIME))
    # Nitrification slows well before zero.
    should_fall = aerated(block, settings.oxygen_up) & (ammonia > 2 * settings.near_zero)
    deviation = trailing(np.where(should_fall, ammonia, np.nan), width).std(axis=1)
    smooth = trailing_median(ammonia, block.steps(15 * MINUTE))
    stalling = should_fall & ~(delayed(smooth, block.steps(_FALL_TIME)) - smooth >= _FALL)
    steps = np.arange(len(block))
    stalled = (steps - np.maximum.accumulate(np.where(stalling, -1, steps))) * block.interval
    return Evidence(deviation, np.minimum(stalled, LONGEST_PATIENCE).astype(np.float64))


def calibrated(evidence: Evidence, block: Block) -> Rule:
    """The rule with limits that suit this tank.

    They come from its better days, since the others may hold faults.
    """
    days = np.arange(0, len(block), block.steps(DAY))
    flattest, longest = (
        np.fmin.reduceat(evidence.deviation, days),
        np.maximum.reduceat(evidence.stalled, days),
    )
    known = np.add.reduceat(~np.isnan(block.values[:, 0]), days) * block.interval > DAY / 2
    if known.sum() < 2:
        return Rule()
    # A day on which aeration never lasted long enough to judge is a lively one.
    flat = 0.3 * np.quantile(np.nan_to_num(flattest[known], nan=1.0), 0.75)
    patience = 2.5 * np.quantile(longest[known], 0.35)
    return Rule(float(np.clip(flat, 0.002, 0.1)), float(np.clip(patience, 2 * HOUR, LONGEST_PATIENCE)))


def scores(evidence: Evidence, rule: Rule) -> Floats:
    """Each step's score from 0 to 1. The rule is met from a half."""
    flatness = np.nan_to_num(rule.flat_deviation / (rule.flat_deviation + evidence.deviation))
    return np.maximum(flatness, evidence.stalled / (evidence.stalled + rule.patience))


def faults(evidence: Evidence, rule: Rule, block: Block) -> Bools:
    """Marks the faulty steps with hindsight: a fault began when the stall or the flat stretch did."""
    flat = (evidence.deviation <= rule.flat_deviation) * max(4, block.steps(_FLAT_TIME))
    lasted = np.maximum(flat, (evidence.stalled >= rule.patience) * evidence.stalled // block.interval)
    steps = np.arange(len(block))
    return np.minimum.accumulate((steps + 1 - lasted)[::-1])[::-1] <= steps
