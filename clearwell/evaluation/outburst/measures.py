"""How warnings of outbursts are counted, in the same way for every method."""

from dataclasses import dataclass, fields

import numpy as np

from clearwell.detectors.outburst.labels import History
from clearwell.detectors.outburst.record import days_since
from clearwell.water.series import Bools, Times


@dataclass(frozen=True)
class Tally:
    """What one method did at one well, or at several added together."""

    # For each outburst: days from its first warning (0 for a miss), and whether it had a precursor.
    saved: tuple[int, ...] = ()
    precursor: tuple[bool, ...] = ()
    resamples: int = 0
    false_alarms: int = 0
    clean_windows: int = 0
    clean_windows_warned: int = 0
    days_watched: int = 0
    days_warned: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    def row(self, resample_price: float, miss_price: float) -> dict[str, float | None]:
        """The tally as a table's row, with its cost at these prices."""
        saved, precursor = np.array(self.saved), np.array(self.precursor, dtype=np.bool_)
        missed = saved == 0
        return {
            "outbursts": len(saved),
            "missed": int(missed.sum()),
            "missed_percent": _ratio(100 * missed.sum(), len(saved)),
            "with_precursor": int(precursor.sum()),
            "with_precursor_missed_percent": _ratio(100 * missed[precursor].sum(), precursor.sum()),
            "days_saved": _ratio(saved.sum(), (~missed).sum()),
            "false_alarms": self.false_alarms,
            "false_positive_percent": _ratio(100 * self.clean_windows_warned, self.clean_windows),
            "time_warned_percent": _ratio(100 * self.days_warned, self.days_watched),
            "resamples": self.resamples,
            "cost": round(self.resamples * resample_price + int(missed.sum()) * miss_price),
        }


def _ratio(part: float, whole: float) -> float | None:
    return round(float(part / whole), 1) if whole else None


def _raised(history: History, warned: Bools, predicting: Bools) -> Bools:
    """Marks the rows at which a warning begins.

    One that stands for a whole window is raised again, so it is never free.
    """
    raised = np.zeros(len(warned), dtype=np.bool_)
    days, last = history.record.days, 0
    for row in np.flatnonzero(warned):
        begins = not row or not warned[row - 1]
        raised[row] = predicting[row] and (begins or days[row] - last >= history.length)
        if raised[row] or not predicting[row]:
            last = days[row]
    return raised


def tally(history: History, warned: Bools, with_precursor: Times) -> Tally:
    """Counts one method's misses, days saved and false alarms at one well.

    `warned` has a row for each sampled day. Only windows that hold no exceedance can predict one.
    """
    days, outbursts = history.record.days, history.outbursts
    in_time = warned & history.contaminated
    saved = [history.lead[in_time & (days + history.lead == day)].max(initial=0) for day in outbursts]
    predicting = days_since(days[history.record.exceeded], days) >= history.length
    raised = _raised(history, warned, predicting)
    # What a sample says stands until the next, but not through a closed season.
    stands = np.minimum(np.diff(days, append=days[-1]), history.length) * predicting
    return Tally(
        saved=tuple(map(int, saved)),
        precursor=tuple(np.isin(outbursts, with_precursor).tolist()),
        resamples=int(raised.sum()),
        false_alarms=int((raised & history.clean).sum()),
        clean_windows=int(history.clean.sum()),
        clean_windows_warned=int((warned & history.clean).sum()),
        days_watched=int(stands.sum()),
        days_warned=int(stands[warned].sum()),
    )
