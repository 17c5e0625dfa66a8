"""Changes that are too slow for any detector's memory, and go the way that contamination would.

A detector's baseline follows such a change, and its next model would take it for normal. So it raises an alarm of
its own, and nothing is learnt from it until it is over or a person has called it harmless.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from clearwell.detectors.protocol import ADVISORY, ALERT
from clearwell.detectors.quantiles import median_of
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.levels import History, between, in_words, last_week
from clearwell.support.durations import DAY, LONG_AGO, WEEK
from clearwell.water.series import Floats, Label, Signal
from clearwell.water.upsets import upset_of

_YEAR = 365 * DAY
# The same season last year is this long either side of the date.
_SEASON = 4 * WEEK
MEMORY = _YEAR + _SEASON + WEEK
# The level between this long ago and that counts as usual too, so that an earlier, harmless change hides nothing.
_LATELY = 13 * WEEK, 5 * WEEK
_FEWEST_DAYS = 14
_SPREADS, _OF_UPSET = 4.0, 0.5
# It is over once the level is back within this share of the least change.
_RETURNED = 0.5
# It is an alert once it has gone this many times as far as the least change.
_GRAVE = 2.0
# Its alarm stands while its sensor is silent, but after this long the site's other sensors are learnt from again.
_UNSEEN = 4 * WEEK
# Late data can move its alarm by this much, and a label on that still counts.
_MOVED = 2 * WEEK
_MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class SlowChange:
    """One signal's time away from its usual level."""

    signal: str
    # The point at which it was found.
    since: int
    usual: float
    # The least change that counted, with its sign.
    least: float
    # The week's level at its furthest, and at the last point that had one.
    furthest: float
    latest: float
    seen_at: int
    # When it became grave, and when it was over or accepted.
    grave_since: int | None = None
    until: int | None = None
    # A person called it harmless while it lasted, so its latest level is the usual one now.
    accepted: bool = False

    def size(self, level: float) -> float:
        return (level - self.usual) / self.least

    def stops_training(self, point: int) -> bool:
        return self.until is None and point - self.seen_at <= _UNSEEN

    def is_excused(self, labels: Sequence[Label]) -> bool:
        """Whether its own alarm is labelled harmless, or a label file says so of all its first week."""
        return any(self._is_about(label) for label in labels if label.is_harmless)

    def _is_about(self, label: Label) -> bool:
        if label.known_from is None:
            return label.start <= self.since - WEEK and label.end >= self.since - 1
        # A label that came before it was found is on an earlier change, and one that starts after its end on a later.
        is_in_time = self.since < label.known_from and label.start < (self.until or inf)
        return label.slow_change == self.signal and is_in_time and abs(label.start - self.since) <= _MOVED


def follow(
    changes: Sequence[SlowChange],
    levels: History,
    signals: Sequence[Signal],
    labels: Sequence[Label],
    point: int,
) -> tuple[SlowChange, ...]:
    """All the changes so far, as they stand at the point. One whose harmless label is taken back goes on."""
    found = [
        _carried_on(one, levels, labels, point)
        if one.until is None or (one.accepted and not one.is_excused(labels))
        else one
        for one in changes
    ]
    for signal in signals:
        own = [one for one in found if one.signal == signal.name]
        if all(one.until and one.until < point for one in own):
            found += filter(None, [_new_change(signal, own, levels, labels, point)])
    return tuple(found)


def doubted_periods(changes: Sequence[SlowChange], labels: Sequence[Label], point: int) -> list[Label]:
    """The periods that must not be learnt from, since nobody has called their change harmless."""
    return [
        Label(one.since - WEEK, point if one.stops_training(point) else one.seen_at)
        for one in changes
        if not one.is_excused(labels)
    ]


def _carried_on(change: SlowChange, levels: History, labels: Sequence[Label], point: int) -> SlowChange:
    change = replace(change, until=None, accepted=False)
    # With no readings, or only zeros, nothing says that it is over.
    if now := last_week(levels, change.signal, point):
        change = replace(
            change, furthest=max(change.furthest, now, key=change.size), latest=now, seen_at=point
        )
    if change.is_excused(labels):
        return replace(change, until=point, accepted=True)
    size = change.size(change.latest)
    if size < _RETURNED:
        return replace(change, until=point)
    return replace(change, grave_since=change.grave_since or (point if size >= _GRAVE else None))


def _new_change(
    signal: Signal, earlier: list[SlowChange], levels: History, labels: Sequence[Label], point: int
) -> SlowChange | None:
    # A week at exactly zero is `sensor_health`'s to report.
    if not (upset := upset_of(signal)) or not (now := last_week(levels, signal.name, point)):
        return None
    left_out = [label for label in labels if not label.is_harmless] + doubted_periods(earlier, labels, point)

    def days(start: int, stop: int) -> Floats:
        found = between(levels, signal.name, start, stop, left_out)
        return found[found != 0] if np.count_nonzero(found) >= _FEWEST_DAYS else found[:0]

    year, season = days(point - _YEAR, point - WEEK), days(point - _YEAR - _SEASON, point - _YEAR + _SEASON)
    if not len(year):
        return None
    accepted = next((one for one in reversed(earlier) if one.accepted and one.seen_at > point - _YEAR), None)
    lately = days(max(point - _LATELY[0], accepted.seen_at if accepted else LONG_AGO), point - _LATELY[1])
    usual_levels = [
        accepted.latest if accepted else median_of(year),
        *([median_of(lately)] if len(lately) else []),
    ]
    # From week to week, or a steady rise would hide in its own spread.
    steps = (year[7:] - year[:-7]) / np.sqrt(2)
    spread = _MAD_TO_DEVIATION * median_of(np.abs(steps - median_of(steps)))

    def least_from(level: float) -> float:
        return max(_SPREADS * spread, _OF_UPSET * upset.size(level))

    for way in upset.ways:
        own = list(usual_levels)
        if len(season):
            last_year = way * float(np.quantile(way * season, 0.9))
            if way * (now - last_year) < _RETURNED * least_from(last_year):
                continue
            own += [] if accepted else [last_year]
        for usual in map(float, own):
            change = SlowChange(signal.name, point, usual, way * least_from(usual), now, now, point)
            if change.size(now) >= 1:
                return replace(change, grave_since=point if change.size(now) >= _GRAVE else None)
    return None


def slow_change_alarms(changes: Sequence[SlowChange], signals: Sequence[Signal]) -> list[Alarm]:
    """An advisory for each change, which becomes an alert when the change has doubled."""
    by_name, alarms = {signal.name: signal for signal in signals}, []
    for change in (one for one in changes if one.signal in by_name):
        signal, size = by_name[change.signal], change.size(change.furthest)
        evidence = {"signal": signal.name, "parameter": signal.parameter, "unit": signal.unit}
        alarms.append(
            Alarm(
                change.since,
                ALERT if change.grave_since else ADVISORY,
                change.grave_since or change.since,
                change.until,
                size,
                [signal.name],
                f"A lasting change: {signal.name} {'rose' if change.least > 0 else 'fell'} to "
                f"{in_words(change.furthest, signal)} for a week, against a usual {in_words(change.usual, signal)}. "
                "It may be a slow contamination, a drifting sensor or a new source. It isn't learnt as normal "
                "unless this is labelled operational or false.",
                [evidence | {"observed": change.furthest, "expected": float(f"{change.usual:.5g}")}],
                lane=signal.name,
                magnitude=size,
            )
        )
    return alarms
