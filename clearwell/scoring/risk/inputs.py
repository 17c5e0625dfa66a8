"""Puts together what bears on a well's risk, each part with the time from which it was known."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import expit

from clearwell.detectors.risk.wells import METHODS, Observed
from clearwell.support.durations import DAY, HOUR
from clearwell.support.zones import moments_showing, wall_clock
from clearwell.water.series import Floats, Series, Times

# The detector that gives each of the paper's three scores.
METHOD_DETECTORS = {f"outburst_{method}": method for method in METHODS}
# In NTU. Changes far under this are the instrument's, and zero has no logarithm.
CLEAR_WATER = 0.1
# A method's scored samples: their times, scores and thresholds.
MethodScores = tuple[Times, Floats, Floats]


def gauge_for(site: str, named: str | None, gauges: Collection[str], sampled: Collection[str]) -> str | None:
    """Whose rain counts at a site: the named gauge's, its own, or that of the only site that is just a gauge."""
    if named in gauges:
        return named
    if site in gauges or named is not None:
        return site if site in gauges else None
    alone = [gauge for gauge in gauges if gauge not in sampled]
    return alone[0] if len(alone) == 1 else None


def rain_of(series: Sequence[Series], timezone: str) -> Observed:
    """A gauge's rain. Of several signals, each day is taken from the first that has it, so none counts twice.

    A reading at midnight with none in the day before is a total that is dated with its day, and is known when
    that is over.
    """
    known_at, values, days = [np.empty(0, np.int64)], [np.empty(0)], np.empty(0, np.int64)
    for one in series:
        usable = np.isfinite(one.values) & (True if one.failed is None else ~one.failed)
        amounts = one.values if one.censored is None else np.where(one.censored < 0, 0, one.values)
        # Several samples of one time may each carry the same total.
        usable &= np.append(np.diff(one.times) > 0, True)[: len(usable)]
        times, walls = one.times[usable], wall_clock(one.times[usable], timezone)
        is_dated = (walls % DAY == 0) & (np.diff(times, prepend=times[:1] - DAY) >= DAY - HOUR)
        is_new = ~np.isin(walls // DAY, days)
        known_at.append(np.where(is_dated, moments_showing(walls + DAY, timezone)[0], times + 1)[is_new])
        values.append(amounts[usable][is_new])
        days = np.union1d(days, walls // DAY)
    return _in_order(known_at, values)


def hourly_turbidity(series: Series) -> Observed:
    """A sensor's mean logarithm in each hour, which is known when the hour is over."""
    usable = np.isfinite(series.values) & (True if series.failed is None else ~series.failed)
    hours, place = np.unique(series.times[usable] // HOUR, return_inverse=True)
    logs = np.log(np.maximum(series.values[usable], 0) + CLEAR_WATER)
    return Observed((hours + 1) * HOUR, np.bincount(place, logs) / np.bincount(place))


def turbidity_of(results: Sequence[Series], sensors: Sequence[Observed]) -> Observed:
    """A site's turbidity from its sensors, and from its lab results until the first of those began."""
    began = min((one.known_at[0] for one in sensors if len(one)), default=np.inf)
    known_at, values = [one.known_at for one in sensors], [one.values for one in sensors]
    for series in results:
        kept = np.isfinite(series.values) & (series.times < began - 1)
        known_at.append(series.times[kept] + 1)
        values.append(np.log(np.maximum(series.values[kept], 0) + CLEAR_WATER))
    return _in_order(known_at, values)


def methods_at(times: Times, scores: Mapping[str, MethodScores]) -> Floats:
    """[sample, method]: each method's highest score at the sample's time, from 0 to 1, with its threshold at a half."""
    moments, place = np.unique(times, return_inverse=True)
    found = np.zeros((len(moments), len(METHODS)))
    for column, method in enumerate(METHODS):
        if method in scores:
            scored_at, *given = scores[method]
            # As they are stored, so that it doesn't matter whether they have been.
            score, threshold = (one.astype(np.float32).astype(np.float64) for one in given)
            scaled = expit(2 * score) if method == "svm" else score / (score + threshold)
            at = np.searchsorted(moments, scored_at)
            known = (at < np.searchsorted(moments, scored_at, "right")) & np.isfinite(scaled)
            np.maximum.at(found[:, column], at[known], scaled[known].round(4))
    return found[place]


def _in_order(known_at: list[Times], values: list[Floats]) -> Observed:
    if not known_at:
        return Observed()
    times, amounts = np.concatenate(known_at), np.concatenate(values).round(6)
    order = np.lexsort((amounts, times))
    return Observed(times[order], amounts[order])
