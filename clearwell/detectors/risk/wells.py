"""What is known of one well, or any other site that is sampled for an organism."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clearwell.support.durations import DAY
from clearwell.support.zones import moments_showing, wall_clock
from clearwell.water.parameters import NONE_FOUND
from clearwell.water.series import Block, Bools, Floats, Times

METHODS = ("energy", "svm", "mve")
# A count's level is its logarithm, from this share of the limit up to this multiple of it.
_FAINTEST, _HIGHEST = 1 / 20, 10


@dataclass(frozen=True)
class Observed:
    """Values in the order of the times from which each was known."""

    known_at: Times = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Well:
    """A site's samples of one organism, and what else bears on the next."""

    timezone: str
    times: Times
    exceeded: Bools
    # Each count against the limit, on a scale that is the same at every site.
    levels: Floats
    # [sample, method]: the paper's three scores, from 0 to 1 with their thresholds at a half. 0 where there is none.
    methods: Floats
    # In mm.
    rain: Observed = Observed()
    # As logarithms.
    turbidity: Observed = Observed()

    @cached_property
    def known_at(self) -> Times:
        """A sample that is dated with a day is not known at the midnight that begins it."""
        return self.times + 1

    @cached_property
    def midnights(self) -> Times:
        """The start of each sample's day."""
        return self.midnights_of(self.days_at(self.times))

    def days_at(self, times: Times) -> Times:
        """The site's dates, in days since 1970."""
        return wall_clock(times, self.timezone) // DAY

    def midnights_of(self, days: Times) -> Times:
        return moments_showing(days * DAY, self.timezone)[0]


def well_of(samples: Block, limit: float, methods: Floats, rain: Observed, turbidity: Observed) -> Well:
    """A well from its lab results.

    "Present", or any result with no upper bound, counts as over the limit. A non-detect whose detection limit is
    over it tells nothing, and is left out.
    """
    values = samples.values[:, 0]
    side = np.zeros(len(samples), np.int8) if samples.censored is None else samples.censored
    scale = max(limit, 1)
    kept = ~np.isnan(values) & ~((side < 0) & (values > max(scale, NONE_FOUND)))
    counts = np.select([side < 0, side > 0], [0, np.maximum(values, scale)], values)
    levels = np.log1p(np.clip(counts / scale, 0, _HIGHEST) / _FAINTEST)
    exceeded = (side > 0) | ((side == 0) & (values > limit))
    return Well(
        samples.timezone, samples.times[kept], exceeded[kept], levels[kept], methods[kept], rain, turbidity
    )
