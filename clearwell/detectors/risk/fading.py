"""Sums that forget: each value counts less the longer ago it became known."""

import numpy as np

from clearwell.support.durations import DAY
from clearwell.water.series import Floats, Times


class Fading:
    """Sums of values that each fade by a factor of e in so many days. The times are in order."""

    def __init__(self, known_at: Times, values: Floats, days: float) -> None:
        self._known_at, self._seconds = known_at, days * DAY
        ages = (known_at - known_at[:1]) / self._seconds
        # In logarithms, since the weights span more than a float can hold.
        with np.errstate(divide="ignore"):
            above, below = (
                np.exp(np.logaddexp.accumulate(np.log(np.maximum(sign * values, 0)) + ages) - ages)
                for sign in (1, -1)
            )
        self._sums = above - below

    def at(self, times: Times) -> Floats:
        """The sum of what was known by each time."""
        if not len(self._sums):
            return np.zeros(len(times))
        last = np.searchsorted(self._known_at, times, side="right") - 1
        ages = np.where(last < 0, np.inf, times - self._known_at[last])
        return self._sums[last] * np.exp(-ages / self._seconds)


class FadingMean:
    """A weighted mean that starts at zero, and returns there: `doubt` is the weight that zero has."""

    def __init__(
        self, known_at: Times, values: Floats, days: float, doubt: float, weights: Floats | None = None
    ) -> None:
        self.total = Fading(known_at, values, days)
        self.weight = Fading(known_at, np.ones(len(values)) if weights is None else weights, days)
        self._doubt = doubt

    def at(self, times: Times, without: "FadingMean | None" = None) -> Floats:
        """The mean at each time, leaving out a part of its values if they are given."""
        total, weight = self.total.at(times), self.weight.at(times)
        if without:
            total, weight = total - without.total.at(times), weight - without.weight.at(times)
        return total / (weight + self._doubt)
