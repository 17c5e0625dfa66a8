"""How event detection is measured. There is no point adjustment: only the raising of an alarm counts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from clearwell.support.durations import WEEK
from clearwell.water.series import Label

GRACE_STEPS = 10


@dataclass(frozen=True)
class Detection:
    """Counts of events, detections and false alarms, which can be added across sites."""

    events: int = 0
    delays: tuple[int, ...] = ()
    false_alarms: int = 0
    site_weeks: float = 0.0

    def __add__(self, other: "Detection") -> "Detection":
        return Detection(
            self.events + other.events,
            self.delays + other.delays,
            self.false_alarms + other.false_alarms,
            self.site_weeks + other.site_weeks,
        )

    @property
    def detected(self) -> int:
        return len(self.delays)

    @property
    def share_detected(self) -> float:
        return self.detected / self.events if self.events else float("nan")

    @property
    def false_alarms_per_week(self) -> float:
        return self.false_alarms / self.site_weeks if self.site_weeks else float("nan")

    @property
    def median_delay(self) -> float:
        """The median delay to detection, in seconds."""
        return float(np.median(self.delays)) if self.delays else float("nan")


def measure(
    raised: Iterable[int], events: Sequence[Label], interval: int, seconds_watched: float
) -> Detection:
    """Counts the detected events, their delays and the false alarms.

    An event is detected by an alarm raised from its first step to ten steps after its last. An alarm raised at
    any other time is false.
    """
    times = np.sort(np.fromiter(raised, dtype=np.int64))
    explained = np.zeros(len(times), dtype=np.bool_)
    delays = []
    for event in events:
        inside = (times >= event.start) & (times <= event.end + GRACE_STEPS * interval)
        explained |= inside
        if inside.any():
            delays.append(int(times[inside][0]) - event.start)
    return Detection(len(events), tuple(delays), int((~explained).sum()), seconds_watched / WEEK)
