"""Follows the scaled deviations step by step, and decides where alarms begin and end.

It remembers where each signal was before an alarm. So the way back, however late, is no second event; and a new
event is seen even while an alarm stands.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from clearwell.detectors.events.views import FAST, SLOW
from clearwell.detectors.protocol import State
from clearwell.detectors.univariate import NEVER
from clearwell.support.durations import HOUR, MINUTE
from clearwell.water.series import Bools, Codes, Floats, Times

# A departure in the same signals within this long is the same alarm, unless it is a new step.
REJOIN = 6 * HOUR
# As shares of the threshold: where an alarm ends, and from where a signal counts as part of it.
_RELEASE, _CONTRIBUTES = 0.7, 0.35
# The slow view's baseline is the last day's median, so it takes a day to forget an event.
_HOME_FOR = 30 * HOUR
# A signal that comes back may go past where it was by this share of the way.
_OVERSHOOT = 0.3
# The least time and steps from one step change to the next, for it to be an event of its own.
_CALM, _CALM_STEPS = 30 * MINUTE, 4
# Or a step is this many times as large as the one that raised the alarm.
_OUTGROWN = 1.5


class Evidence(NamedTuple):
    """The first three are [view, signal, step]. `sizes` are deviations divided by `scales`."""

    sizes: Floats
    scales: Floats
    expected: Floats
    # [signal, step]: the readings, and their running median, which lags as the deviations do.
    values: Floats
    smooth: Floats


class Followed(NamedTuple):
    score: Floats
    # The view that leads, and each signal's size in it as [step, signal].
    span: Codes
    sizes: Floats
    active: Bools
    fresh: Bools


def combined(sizes: Floats) -> Floats:
    """Each view's sizes over all signals, as [view, step].

    The cubic norm lets signals add up, without the noise of many hiding a step in one.
    """
    known = ~np.isnan(sizes)
    return np.where(known.any(axis=1), np.cbrt((sizes * sizes * sizes).sum(axis=1, where=known)), np.nan)


def follow(
    evidence: Evidence, times: Times, interval: int, limits: Floats, threshold: float, state: State
) -> tuple[Followed, State]:
    """Goes on from `state`. An alarm can begin where the score reaches `limits`, which may be above `threshold`."""
    signals = len(evidence.values)
    homes = state.get("homes", np.zeros((4, signals))).copy()
    # A checkpoint from before there was `moments` says whether an alarm stood with two times.
    stood = bool(state.get("raised", NEVER) > state.get("released", NEVER))
    moments = state.get("moments", np.array([stood, NEVER, NEVER, NEVER])).copy()
    # The cube of the latest alarm's highest score in the fast views.
    peak = state.get("peak", np.zeros(1)).copy()
    calm = max(_CALM, _CALM_STEPS * interval)
    smooth = np.where(np.isnan(evidence.values), np.nan, evidence.smooth)
    arrays = map(np.ascontiguousarray, (evidence.sizes, evidence.scales, evidence.expected, smooth))
    followed = Followed(
        *_follow(*arrays, times, limits, threshold, calm, np.exp(-interval / calm), homes, moments, peak)
    )
    return followed, {"homes": homes, "moments": moments, "peak": peak}


@njit(cache=True, nogil=True)
def _away(value: float, expected: float, home: float, lately: float) -> float:
    """How far a value lies off the way back home from what was expected, or from as far as it `lately` was.

    The water may have drifted meanwhile, so a little past home is on the way too.
    """
    towards = abs(expected - home) * (1 if (value - home) * (expected - home) > 0 else _OVERSHOOT)
    return max(abs(value - home) - max(towards, _OVERSHOOT * lately), 0.0)


@njit(cache=True, nogil=True, forceinline=True)
def _highest(sizes: Floats, count: int) -> int:
    """`sizes[:count].argmax()`. In a loop this tight, taking the slice would cost more than searching it."""
    highest = 0
    for index in range(1, count):
        highest = index if sizes[index] > sizes[highest] else highest
    return highest


@njit(cache=True, nogil=True)
def _follow(
    sizes: Floats,
    scales: Floats,
    expected: Floats,
    values: Floats,
    times: Times,
    limits: Floats,
    threshold: float,
    calm: int,
    fading: float,
    homes: Floats,
    moments: Times,
    peak: Floats,
) -> tuple[Floats, Codes, Floats, Bools, Bools]:
    views, signals, steps = sizes.shape
    score, span, leading = np.full(steps, np.nan), np.zeros(steps, np.int8), np.zeros((steps, signals))
    active, fresh = np.zeros(steps, np.bool_), np.zeros(steps, np.bool_)
    # For each signal: its level before an alarm, until when that counts, whether it is part of the latest alarm,
    # and how far from that level it has just been.
    home, home_until, member, lately = homes[0], homes[1], homes[2], homes[3]
    standing, raised, stepped, last_active = moments[0] > 0, moments[1], moments[2], moments[3]
    now, whole, unseen = np.zeros((views, signals)), np.zeros(views), np.zeros(views)
    for step in range(steps):
        time, known = times[step], False
        has_members = False
        for signal in range(signals):
            member[signal] *= time - last_active <= REJOIN
            has_members |= member[signal] != 0
        for view in range(views):
            cubes = new_cubes = 0.0
            for signal in range(signals):
                size, value = sizes[view, signal, step], values[signal, step]
                if np.isnan(size) or np.isnan(value):
                    size = 0.0
                else:
                    known = True
                    if time < home_until[signal]:
                        away = _away(
                            value, expected[view, signal, step], home[signal], lately[signal] * (view < FAST)
                        )
                        size = min(size, away / scales[view, signal, step])
                now[view, signal] = size
                cubes += size**3
                new_cubes += 0.0 if member[signal] else size**3
            whole[view], unseen[view] = cubes, new_cubes
        for signal in range(signals):
            away = abs(values[signal, step] - home[signal]) if time < home_until[signal] else 0.0
            lately[signal] = np.fmax(lately[signal] * fading, away)
        if not known:
            standing = False
            continue

        lead, fast, limit = _highest(whole, views), _highest(whole, FAST), limits[step] ** 3
        score[step] = np.cbrt(whole[lead])
        new_step = whole[fast] >= limit and (time - stepped > calm or whole[0] >= _OUTGROWN**3 * peak[0])
        new_signals = has_members and unseen[_highest(unseen, views)] >= limit
        if whole[fast] >= limit or (whole[fast] >= (_RELEASE * threshold) ** 3 and time - stepped <= calm):
            stepped = time
        fresh[step] = (new_step or new_signals) and time - raised >= calm
        if fresh[step] or (not standing and whole[lead] >= limit):
            standing, raised, peak[0] = True, time, 0.0
        elif score[step] < _RELEASE * threshold:
            standing = False
        if fresh[step]:  # The new alarm is worded from what is new.
            lead = fast if new_step else _highest(unseen, views)
        span[step], active[step] = lead, standing
        for signal in range(signals):
            leading[step, signal] = now[lead, signal]
        for signal in range(signals if fresh[step] else 0):
            leading[step, signal] *= 1 if new_step else 1 - member[signal]
            member[signal] = 0
        peak[0] = max(peak[0], whole[fast])
        if not standing:
            continue

        last_active = time
        for signal in range(signals):
            view = lead if now[lead, signal] >= _CONTRIBUTES * threshold else _highest(now[:, signal], views)
            if now[view, signal] >= (_CONTRIBUTES if view == lead else _RELEASE) * threshold:
                before = expected[view, signal, step]
                was_home = abs(before - home[signal]) < threshold * scales[SLOW, signal, step]
                if not member[signal] and (time >= home_until[signal] or was_home):
                    # The fast views' baselines may already have followed a ramp some of the way.
                    home[signal] = before
                    for other in expected[:, signal, step]:
                        if (other - home[signal]) * (before - values[signal, step]) > 0:
                            home[signal] = other
                member[signal], home_until[signal] = 1, time + _HOME_FOR
    moments[0], moments[1], moments[2], moments[3] = standing, raised, stepped, last_active
    return score, span, leading, active, fresh
