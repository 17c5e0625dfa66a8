"""The cases on which an ammonia model is tried: labelled faults, made-up ones, and the periods between."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clearwell.detectors.ammonia.augmentation import rounded_like, with_made_up_faults
from clearwell.detectors.ammonia.labels import label_steps
from clearwell.detectors.probes import PERIOD, periods_mostly, trial_of
from clearwell.detectors.protocol import Model, Trial
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Block, Bools, Label

# Faults are made up on one day in this many, which leaves the others quiet.
_DAYS_APART = 2
# An alarm waits for a fault to persist, so it can come after a short one.
_GRACE = HOUR


def fault_trial(
    block: Block,
    labels: tuple[Label, ...],
    since: int,
    near_zero: float,
    alarmed: Callable[[Block, Model | None], Bools],
) -> Trial | None:
    """A trial on the block from `since` on. The naive rule is the detector's own, with no model.

    A period in which that rule objects to the real readings may hold a fault that nobody labelled, and is no case.
    """
    if np.isnan(block.values[:, 0]).all():
        return None
    labelled = label_steps(block, labels, np.zeros(len(block), np.bool_)).faulty
    doubted = labelled | alarmed(block, None)
    barred = doubted | (block.times < since) | (block.times // DAY % _DAYS_APART > 0)
    spoilt, faulty = with_made_up_faults(block, barred, near_zero, np.random.default_rng(abs(since)))
    made_up = faulty & ~barred
    values = np.where(made_up[:, None], rounded_like(spoilt, block).values, block.values)
    spoilt = replace(block, values=values)
    edges = np.flatnonzero(np.diff(labelled | made_up, prepend=False, append=False)).reshape(-1, 2)
    faults = [(int(block.times[first]), int(block.times[stop - 1]) + _GRACE) for first, stop in edges]
    periods = block.times // PERIOD
    unusable = np.union1d(periods[doubted | made_up], periods_mostly(periods, np.isnan(block.values[:, 0])))
    quiet = np.setdiff1d(periods[periods * PERIOD >= since], np.union1d(unusable, unusable + 1))
    events = [fault for fault in faults if fault[0] >= since]
    return trial_of(
        spoilt, events, quiet * PERIOD, alarmed(spoilt, None), lambda model: alarmed(spoilt, model)
    )
