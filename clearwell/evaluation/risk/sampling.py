"""Exceedances caught by a few extra samples a week, under each way of choosing where to take them.

What a sample would have shown is known only where one was taken. So each week's choice is among the sites that were
sampled that week, from what was known as the week began, and a chosen site's first sample is the extra one.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from clearwell.detectors.risk.wells import Well
from clearwell.evaluation.risk.forecasts import risk_at
from clearwell.scoring.risk.walk import Risks
from clearwell.support.durations import DAY

_NAIVE_MEMORY = 90 * DAY
# 1 January 1970 was a Thursday.
_DAYS_AFTER_MONDAY = 3
RULES = ("outburst_risk", "own past rate", "highest last count", "naive", "rotation")


class _Candidate(NamedTuple):
    well: int
    exceeded: bool
    # For each of `RULES`. The highest is chosen, and of equals the one that has waited longest.
    merits: tuple[float, ...]


def sampling_rows(
    wells: Sequence[Well], daily: Sequence[Risks], extra: int, since: int
) -> list[dict[str, Any]]:
    """A row for each rule, over the weeks in which there were more sites to choose from than samples."""
    weeks = [own for _, own in sorted(_candidates(wells, daily, since).items()) if len(own) > extra]
    rows = []
    for place, rule in enumerate(RULES if weeks and extra else ()):
        last_chosen, caught = np.full(len(wells), -1), 0
        for number, candidates in enumerate(weeks):
            for one in sorted(candidates, key=lambda c: (-c.merits[place], last_chosen[c.well]))[:extra]:
                last_chosen[one.well], caught = number, caught + one.exceeded
        samples = extra * len(weeks)
        rows.append(
            {"rule": rule, "samples_a_week": extra, "samples": samples, "caught": caught}
            | {"caught_per_100": 100 * caught / samples}
        )
    return rows


def _candidates(wells: Sequence[Well], daily: Sequence[Risks], since: int) -> dict[int, list[_Candidate]]:
    by_week = defaultdict(list)
    for number, (well, risks) in enumerate(zip(wells, daily, strict=True)):
        weeks, firsts = np.unique((well.days_at(well.times) + _DAYS_AFTER_MONDAY) // 7, return_index=True)
        mondays = well.midnights_of(7 * weeks - _DAYS_AFTER_MONDAY)
        exceedances = np.cumsum(well.exceeded)
        for week, first, monday, risk in zip(weeks, firsts, mondays, risk_at(risks, mondays), strict=True):
            if monday >= since and not np.isnan(risk):
                lately = well.levels[np.searchsorted(well.times, monday - _NAIVE_MEMORY) : first]
                merits = (
                    risk,
                    exceedances[first - 1] / first,
                    well.levels[first - 1],
                    float(lately.any()),
                    0.0,
                )
                by_week[int(week)].append(_Candidate(number, bool(well.exceeded[first]), merits))
    return by_week
