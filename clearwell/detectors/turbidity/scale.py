"""The event score and the event scale: the paper's Equation 1 and Table 3."""

import numpy as np

from clearwell.detectors.protocol import ADVISORY, ALARM, ALERT, QUIET, State
from clearwell.detectors.turbidity.settings import TurbiditySettings
from clearwell.detectors.univariate import NEVER, last_time
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Block, Bools, Codes, Floats

REJOIN = 3 * HOUR


def event_score(residual: Floats, centre: float, steepness: float) -> Floats:
    """The paper's sigmoid of the residual, from 0 to 1."""
    return 1 / (1 + np.exp(np.minimum(-steepness * (residual - centre), 700)))


def levels(
    block: Block, advisory: Bools, settings: TurbiditySettings, state: State
) -> tuple[Codes, Bools, State]:
    """Each step's level, and the steps that raise an alarm of their own."""
    times, readings = block.times, block.values[:, 0]
    over_limit, over_alert = readings > settings.alarm_limit, readings > settings.alert_limit

    # A gap says nothing about the water clearing, so it doesn't end an alert for a day.
    high = last_time(over_alert, times, state.get("high", NEVER))
    clear = last_time(readings <= settings.alert_limit, times, state.get("clear", NEVER))
    still_high = (high[1:] > clear[1:]) & (times - high[1:] <= DAY)
    level = np.select([over_limit, still_high, advisory], [ALARM, ALERT, ADVISORY], QUIET).astype(np.int8)

    # Where an alert never ends, a new breach of the limit must not vanish into last week's alarm.
    active = last_time(level > 0, times, state.get("active", NEVER))
    starts = (level > 0) & (times - active[:-1] > REJOIN + block.interval)
    began = last_time(starts, times, state.get("began", NEVER))
    breach = last_time(over_limit, times, state.get("breach", NEVER))
    fresh = over_limit & (breach[:-1] >= began[1:]) & (times - breach[:-1] > DAY + block.interval)
    carried = {"high": high, "clear": clear, "active": active, "began": began, "breach": breach}
    return level, fresh, {name: np.array(moments[-1]) for name, moments in carried.items()}
