"""A sensor's recent past as quarter-hour means in local time: all that forecasts are made from."""

from dataclasses import dataclass

import numpy as np

from clearwell.detectors.protocol import State
from clearwell.detectors.turbidity.settings import LONGEST_HORIZON, LONGEST_WINDOW
from clearwell.detectors.univariate import NEVER
from clearwell.support.durations import DAY, MINUTE
from clearwell.water.series import Block, Floats, Times

PAPER_STEP = 15 * MINUTE
_STEPS = tuple(minutes * MINUTE for minutes in (15, 20, 30, 60, 120, 180, 240, 360, 480, 720))
_DAYS_KEPT = (LONGEST_WINDOW + LONGEST_HORIZON) // DAY


@dataclass(frozen=True)
class History:
    """A sensor's slot means over whole days, from the longest window before a block to its last day."""

    step: int
    first_day: int
    # [day, slot of the day]
    days: Floats
    # The slot of each row of the block.
    slots: Times

    @property
    def per_day(self) -> int:
        return DAY // self.step

    def between(self, first_slot: int, stop_slot: int) -> Floats:
        offset = self.first_day * self.per_day
        return self.days.reshape(-1)[first_slot - offset : stop_slot - offset]


def extend(block: Block, state: State) -> tuple[History, State]:
    """Adds a block to the carried history."""
    step = next((step for step in _STEPS if step >= block.interval), DAY)
    per_day = DAY // step
    # When the clocks go back, the repeated hour joins the last slot: slots must never run backwards.
    last_slot = int(state.get("last_slot", NEVER))
    slots = np.maximum(np.maximum.accumulate(block.local_times() // step), last_slot)
    first_day = int(slots[0] // per_day) - _DAYS_KEPT
    totals = np.zeros((2, int(slots[-1] // per_day) - first_day + 1, per_day))
    if "totals" in state:
        kept = state["totals"][:, int(slots[0] // per_day) - last_slot // per_day :]
        totals[:, : kept.shape[1]] = kept
    sums, counts = totals
    known = ~np.isnan(block.values[:, 0])
    place = slots[known] - first_day * per_day
    np.add.at(sums.reshape(-1), place, block.values[known, 0])
    np.add.at(counts.reshape(-1), place, 1.0)
    history = History(step, first_day, sums / np.where(counts, counts, np.nan), slots)
    return history, {"last_slot": np.array(slots[-1]), "totals": totals[:, -_DAYS_KEPT - 1 :].copy()}


def trailing_mean(block: Block, state: State) -> tuple[Floats, State]:
    """Each reading averaged over the quarter of an hour up to it, as the paper's sigmoids expect."""
    width = max(1, PAPER_STEP // block.interval)
    values = np.append(state.get("recent", np.full(width - 1, np.nan)), block.values[:, 0])
    known = ~np.isnan(values)
    sums, counts = (np.convolve(x, np.ones(width), "valid") for x in (np.where(known, values, 0), known))
    return sums / np.where(known[width - 1 :], counts, np.nan), {"recent": values[len(block) :]}
