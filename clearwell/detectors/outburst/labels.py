"""Which windows came before an outburst and which were clean, as far as was known on a given day."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from clearwell.detectors.outburst.record import Record, days_since, days_until
from clearwell.water.series import Bools, Times

POSITIVES_NEEDED = 10
OUTBURSTS_NEEDED = 2
CLEAN_WINDOWS_NEEDED = 5


@dataclass(frozen=True)
class History:
    """A well's sampled days, each with the label of the window that ends on it. Some have neither label."""

    record: Record
    length: int
    today: int
    clean: Bools
    contaminated: Bools
    # Days until the next exceedance.
    lead: Times
    # Whether the window holds a positive count.
    active: Bools

    @property
    def outbursts(self) -> Times:
        """The days of exceedances that come after a whole window without one."""
        days = self.record.days[self.record.exceeded]
        return days[days_since(days, days - 1) >= self.length]

    @property
    def outbursts_with_precursor(self) -> Times:
        """The days of outbursts that had a positive count in the window before them."""
        return np.unique((self.record.days + self.lead)[self.contaminated & (self.record.counts > 0)])

    def clean_days(self) -> Times:
        """Every day, sampled or not, that ends a clean window with a positive count in it."""
        days = np.arange(self.record.days[0], self.today)
        active = days_since(self.record.days[self.record.counts > 0], days) < self.length
        return days[active & _is_clean(self.record, days, self.length, self.today)]


def _is_clean(record: Record, days: Times, length: int, today: int) -> Bools:
    """Marks the days that end a clean window.

    Neither the window nor the one after it holds a doubtful result, and both are over.
    """
    doubtful = record.days[record.exceeded | record.undecided]
    return (days_until(doubtful, days - length) > 2 * length) & (days + length < today)


def history_of(record: Record, length: int, today: int) -> History:
    """Labels a record's windows of `length` days, as far as was known `today`."""
    record = record.by_day()
    lead = days_until(record.days[record.exceeded], record.days)
    # A window that already holds an exceedance predicts nothing.
    contaminated = (lead <= length) & (record.age_of(record.exceeded) >= length)
    clean = _is_clean(record, record.days, length, today)
    return History(
        record, length, today, clean, contaminated, lead, record.age_of(record.counts > 0) < length
    )


@dataclass(frozen=True)
class WellClass:
    """Which of the paper's three classes a well is in, and why."""

    name: Literal["zeroes", "non-action", "action"]
    reason: str

    def __str__(self) -> str:
        return f"class {self.name}: {self.reason}"


def classify(histories: list[History]) -> WellClass:
    """Puts one well, or several taken together, in one of the paper's three classes."""
    sampled = sum(len(history.record) for history in histories)
    positives = sum(np.count_nonzero(history.record.counts) for history in histories)
    undecided = sum(np.count_nonzero(history.record.undecided) for history in histories)
    seen = f"{positives} of {sampled} sampled days positive"
    if undecided:
        seen += f", {undecided} undecided against the limit"
    if not positives:
        return WellClass("zeroes", f"{seen}, so there are too few positives to train on")
    if positives < POSITIVES_NEEDED:
        return WellClass(
            "non-action", f"{seen}: too few positives to train on ({POSITIVES_NEEDED} are needed)"
        )
    outbursts = sum(len(history.outbursts_with_precursor) for history in histories)
    seen += f", {outbursts} {'outburst' if outbursts == 1 else 'outbursts'} with positive counts beforehand"
    if outbursts < OUTBURSTS_NEEDED:
        return WellClass("non-action", f"{seen}: too few to train on ({OUTBURSTS_NEEDED} are needed)")
    clean = sum(np.count_nonzero(history.clean) for history in histories)
    if clean < CLEAN_WINDOWS_NEEDED:
        lack = f"too few clean windows to train on ({clean}, and {CLEAN_WINDOWS_NEEDED} are needed)"
        return WellClass("non-action", f"{seen}, but {lack}")
    return WellClass("action", seen)
