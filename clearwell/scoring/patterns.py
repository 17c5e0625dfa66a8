"""Known patterns: what a site's signals did in periods that people have labelled operational, such as a flush.

An alarm that stays within one of them is lowered to an advisory that names it. Each step is judged by what has
happened since the alarm began, so one that outgrows its precedent gets its own severity back at that step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearwell.detectors.medians import delayed, trailing_median
from clearwell.detectors.quantiles import quantile_of_rows
from clearwell.scoring.grid import Grid
from clearwell.scoring.network.readings import on_grid
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Bools, Floats, Label, Series, Site, Times

# The readings before an episode that its shape depends on.
_LEAD = DAY + HOUR
# A longer episode is a condition, and no operation.
_LONGEST = 2 * DAY
# The readings before an alarm's step that its comparison can depend on.
LOOKBACK = 4 * _LONGEST + _LEAD + DAY // 2
_REMEMBERED_FOR = 400 * DAY
# One flush raises several detectors' alarms. Labels this close together are one episode.
_SAME_EPISODE = HOUR
_HYDRAULIC = ("flow", "pressure")
# Valves move a little before the water's quality does.
_RUN_UP = HOUR
# A repeat may go this many times as far, as fast and as long as its precedent. Flow and pressure vary more.
_FURTHER, _FURTHER_HYDRAULIC, _FASTER, _LONGER = 1.3, 2.0, 2.0, 2.0
# Of the share of its way that the leading signal has gone, each other must have gone this much.
_IN_STEP = 0.3
# A signal has clearly moved when it is this many times as far out as on an ordinary day.
_CLEARLY = 2.0
# A signal that was flat all day can still flicker by this much, in its unit or as a share of its level.
_FLICKER: dict[str | None, float] = {"turbidity": 0.11, "ph": 0.06, "chlorine": 0.02, "toc": 0.05}
_LEAST_SHARE = 0.005
# A signal has settled once it has gone this much of its way. In a repeat, it may then go this much further.
_SETTLED, _LATE_GROWTH = 0.7, 0.2


@dataclass(frozen=True)
class Episode:
    """Labels of one kind that belong together."""

    start: int
    end: int
    kind: str


def episodes_of(labels: Sequence[Label], known_by: float, not_before: int) -> list[Episode]:
    """The operational and real episodes that were labelled by this time. An operator's later word stands."""
    latest = {label.subject: label for label in labels if _known_from(label, not_before) <= known_by}
    episodes: list[Episode] = []
    for label in sorted(filter(_is_of_use, latest.values()), key=lambda one: (one.kind, one.start, one.end)):
        start, end = label.start, label.end
        if episodes and episodes[-1].kind == label.kind and start <= episodes[-1].end + _SAME_EPISODE:
            last = episodes.pop()
            start, end = last.start, max(end, last.end)
        episodes.append(Episode(start, end, label.kind))
    return episodes if any(episode.kind == "operational" for episode in episodes) else []


def labels_behind(site: Site, before: float) -> list[Label]:
    """The labels that the site's known patterns depend on, up to this time. Empty if it has had none."""
    known = [label for label in site.labels if _known_from(label, site.upgraded_at) < before]
    return known if any(label.kind == "operational" and _is_of_use(label) for label in known) else []


def periods_compared(site: Site) -> list[tuple[int, int]]:
    """The periods whose readings make up the site's known patterns."""
    labels = filter(_is_of_use, labels_behind(site, np.inf))
    return sorted(
        {(label.start - _LEAD - DAY // 2, min(label.end, label.start + _LONGEST) + HOUR) for label in labels}
    )


def _is_of_use(label: Label) -> bool:
    is_operation = label.kind == "operational" and label.end - label.start <= _LONGEST
    return (label.kind == "real" or is_operation) and not label.slow_change


def _known_from(label: Label, not_before: int) -> int:
    return max(label.end + 1, label.known_from or label.end, not_before)


def signals_compared(site: Site) -> list[Series]:
    """The series that make up a pattern: the water's quality, and flow and pressure."""
    return [
        series
        for series in site.series
        if series.signal.watched
        or series.signal.parameter in _HYDRAULIC
        or series.signal.role == "operational"
    ]


@dataclass(frozen=True)
class Shape:
    """What the signals have done since an episode began. The arrays are [signal, step], and only ever grow."""

    # Seconds since it began.
    elapsed: Times
    rise: Floats
    fall: Floats
    # The largest change in half an hour.
    speed: Floats
    # [signal, 1]: how far each strays on an ordinary day. NaN for a signal with no readings then.
    ordinary: Floats
    # The same for its change in half an hour.
    ordinary_speed: Floats


class KnownPatterns:
    """A site's precedents, on one track's grid."""

    def __init__(self, site: Site, grid: Grid) -> None:
        self._site, self._grid, self._shapes = site, grid, dict[Episode, Shape]()

    @cached_property
    def _series(self) -> list[Series]:
        return signals_compared(self._site)

    def precedents(self, began: int, steps: Times, flagged: Bools, names: Sequence[str]) -> Times:
        """For each step of an alarm that `began` then, the start of an episode that it matches, or else 0.

        `flagged[step, signal]` marks those of the signals with these `names` that the detector objects to.
        """
        found = np.zeros(len(steps), np.int64)
        episodes = episodes_of(self._site.labels, began, self._site.upgraded_at)
        known = [
            one for one in episodes if one.kind == "operational" and began - one.start <= _REMEMBERED_FOR
        ]
        within = steps <= began + 2 * _LONGEST
        if not known or not within.any():
            return found
        shapes: dict[int, Shape] = {}
        dangers = [one for one in episodes if one.kind == "real"]
        for episode in known:
            if self._is_discredited(episode, dangers):
                continue
            then = self._shape_of(episode)
            start = self._onset(began, then)
            now = shapes[start] = shapes.get(start) or self._shape(start, int(steps[within][-1]))
            columns = np.searchsorted(now.elapsed + start, steps[within])
            moved = np.maximum(then.rise, then.fall)[:, -1] > then.ordinary[:, 0]
            in_it = {series.signal.name for series, did in zip(self._series, moved, strict=True) if did}
            others = flagged[within][:, [name not in in_it for name in names]].any(axis=1)
            found[np.flatnonzero(within)[self._matches(now, then)[columns] & ~others]] = episode.start
        return found

    def _onset(self, began: int, then: Shape) -> int:
        """When a change like `then` set in, if one was under way as the alarm began.

        What happens in the middle of an operation is no new one, and must be judged together with it.
        """
        earliest = began - int(_LONGER * then.elapsed[-1]) - HOUR
        before = self._shape(earliest, began)
        rise, fall = np.nan_to_num(then.rise[:, -1]), np.nan_to_num(then.fall[:, -1])
        watched = [series.signal.watched for series in self._series]
        plainest = int(
            np.nan_to_num(watched * np.maximum(rise, fall) / (then.ordinary[:, 0] + 1e-12)).argmax()
        )
        gone = before.rise[plainest] if rise[plainest] > fall[plainest] else before.fall[plainest]
        under_way = gone > max(rise[plainest], fall[plainest]) / 2
        onset = earliest + int(before.elapsed[under_way.argmax()])
        return onset if under_way.any() and onset < began - _RUN_UP // 2 else began

    def _is_discredited(self, episode: Episode, dangers: list[Episode]) -> bool:
        """Whether it overlaps an event that was labelled real, or would excuse the whole of one."""
        return any(
            (danger.start <= episode.end and episode.start <= danger.end)
            or self._matches(self._shape_of(danger), self._shape_of(episode))[-1]
            for danger in dangers
        )

    def _shape_of(self, episode: Episode) -> Shape:
        if episode not in self._shapes:
            self._shapes[episode] = self._shape(episode.start, min(episode.end, episode.start + _LONGEST))
        return self._shapes[episode]

    def _shape(self, began: int, last: int) -> Shape:
        grid = self._grid
        steps = grid.times(began - _LEAD + grid.interval, last + grid.slack + 1)
        values = np.array([on_grid(self._site, series, grid, steps) for series in self._series])
        smooth = trailing_median(values, max(1, 5 * MINUTE // grid.interval), 0)
        first = min(int(np.searchsorted(steps, began - _RUN_UP)), len(steps) - 1)
        day = smooth[:, : max(first, 1)]
        level = quantile_of_rows(day[:, -max(3, 4 * HOUR // grid.interval) :])[:, None]
        change = np.abs(smooth - delayed(smooth, max(1, 30 * MINUTE // grid.interval)))
        strays = np.abs(day - quantile_of_rows(day)[:, None]), change[:, : day.shape[1]]
        last_digits = [
            [series.signal.precision or _FLICKER.get(series.signal.parameter, 0)] for series in self._series
        ]
        flicker = np.maximum(last_digits, _LEAST_SHARE * np.abs(level))
        # The median bounds it, or yesterday's operation would pass for ordinary.
        typical = (np.minimum(1.5 * quantile_of_rows(one, 0.9), 4 * quantile_of_rows(one)) for one in strays)
        ordinary, ordinary_speed = (np.maximum(one[:, None], flicker) for one in typical)
        rise, fall, speed = (
            np.fmax.accumulate(np.maximum(one[:, first:], 0), axis=1)
            for one in (smooth - level, level - smooth, change)
        )
        return Shape(steps[first:] - began, rise, fall, speed, ordinary, ordinary_speed)

    def _matches(self, now: Shape, then: Shape) -> Bools:
        """Marks the steps up to which `now` has kept within `then`, and moved as it did."""
        hydraulic = np.array([[not series.signal.watched] for series in self._series])
        further = np.where(hydraulic, _FURTHER_HYDRAULIC, _FURTHER)
        rise, fall, speed = (np.nan_to_num(one[:, -1:]) for one in (then.rise, then.fall, then.speed))
        leeway = np.fmin(now.ordinary, 2 * then.ordinary)
        far = np.maximum(rise, fall)
        # A signal that took no part may wander either way. If the detector objects to it, that is checked apart.
        wander = np.where(far > then.ordinary, 0, _CLEARLY * leeway)
        most_rise, most_fall = (
            np.fmax(np.maximum(further * one, one + leeway), wander) for one in (rise, fall)
        )
        beyond = (now.rise > most_rise) | (now.fall > most_fall)
        beyond |= ~hydraulic & (now.speed > _FASTER * speed + leeway)
        beyond |= ~hydraulic & _grew_late(now, then, far, leeway)
        clear = far > _CLEARLY * then.ordinary
        gone = np.nan_to_num(np.where(rise > fall, now.rise, now.fall)) / np.maximum(far, 1e-12)
        lead = np.minimum(
            np.where((far > then.ordinary) & (gone * far > leeway) & ~hydraulic, gone, 0).max(axis=0), 1
        )
        # Flow and pressure change before the water does, so they must have moved from the start.
        needed = _IN_STEP * np.where(hydraulic, 1, lead)
        lagging = clear & (gone < needed) & (hydraulic | ~(needed * far < now.ordinary / 2))
        # Demand swings widely through the day, but slowly. A valve shows as a jump.
        jumped = hydraulic & (speed > _CLEARLY * then.ordinary_speed)
        lagging |= jumped & ~((now.speed >= speed / _FURTHER_HYDRAULIC) & (gone >= _IN_STEP))
        beyond |= jumped & (now.speed > _FURTHER_HYDRAULIC * speed)
        in_time = now.elapsed <= _LONGER * then.elapsed[-1] + HOUR
        return ~(beyond | lagging).any(axis=0) & in_time & bool((far > then.ordinary)[~hydraulic].any())


def _grew_late(now: Shape, then: Shape, far: Floats, leeway: Floats) -> Bools:
    """Marks where a signal has moved on, long after the precedent had settled: a second change on top of the first."""
    reached = then.elapsed[(np.fmax(then.rise, then.fall) >= _SETTLED * far).argmax(axis=1)]
    settled = np.searchsorted(now.elapsed, _LONGER * np.maximum(reached, 0) + HOUR // 2)
    columns = np.minimum(settled, len(now.elapsed) - 1)[:, None]
    growth = np.fmax(*(one - np.take_along_axis(one, columns, 1) for one in (now.rise, now.fall)))
    return (far > then.ordinary) & (growth > np.maximum(_LATE_GROWTH * far, 1.5 * leeway))
