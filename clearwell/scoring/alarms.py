"""Turns runs of levels into alarms, the same way for every detector."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clearwell.alerting.records import SEVERITIES, much_worse
from clearwell.detectors.protocol import ADVISORY, Scores
from clearwell.scoring.patterns import KnownPatterns
from clearwell.scoring.track import Track
from clearwell.support.durations import HOUR, to_datetime
from clearwell.support.zones import zone_named
from clearwell.water.series import Block, Codes, Floats, Times

# An alarm that has been below its level for this long, and reaches it again, has come back.
_RECOVERY = 2 * HOUR


@dataclass
class Alarm:
    raised_at: int
    level: int = 0
    # When it reached its present level.
    escalated_at: int = 0
    ended_at: int | None = None
    peak_score: float | None = None
    signals: list[str] = field(default_factory=list)
    message: str = ""
    evidence: list[dict[str, Any]] = field(default_factory=list)
    model_id: str | None = None
    # Tells apart alarms of one track that can run at the same time.
    lane: str = ""
    # How bad it was on reaching its level, and at its worst since.
    first_magnitude: float | None = None
    magnitude: float | None = None
    # Set once the message and the evidence are from its worst step, and not from `escalated_at`.
    worst_at: int | None = None
    # How often it has reached its level, after hours below it; and when it was last there.
    episodes: int = 1
    last_at_level: int | None = None
    # For an alarm that stands for several samples: the latest one's time, and the words that follow the message.
    confirmed_at: int | None = None
    repeats: str = ""
    # Whether its change arrived from `upstream_sites`, or appeared after them. None if that isn't known.
    arrived: bool | None = None
    upstream_sites: list[str] = field(default_factory=list)
    # While it is lowered to an advisory: the start of the known pattern that it matches, and the words for that.
    precedent_at: int | None = None
    excuse: str = ""
    # How many signals its words name, and at what score, while a step that shows more can replace them.
    shown: list[float] = field(default_factory=list)
    # When its latest spell began and was last active, for comparing it with known patterns.
    spell: list[int] = field(default_factory=list)

    @property
    def text(self) -> str:
        sites = " and ".join(self.upstream_sites)
        course = {
            True: f"The change came from upstream, through {sites}.",
            False: f"It is more than what passed {sites}, upstream.",
            None: "",
        }
        return " ".join(filter(None, (self.message, self.repeats, course[self.arrived], self.excuse)))

    @property
    def severity(self) -> str:
        return ("", *SEVERITIES)[self.level]


class AlarmBook:
    """Collects one track's alarms, block by block. `latest` is all that it needs to go on."""

    def __init__(self, track: Track, latest: list[Alarm]) -> None:
        self._track, self._detector = track, (detector := track.detector)
        self._patterns = KnownPatterns(track.site, track.grid) if track.is_excusable else None
        self.alarms = list(latest)
        self._latest = {alarm.lane: alarm for alarm in latest}
        for alarm in latest:
            if alarm.magnitude is None and alarm.evidence:  # A checkpoint of schema version 1 has none.
                seen = np.array([[alarm.evidence[0]["observed"]], [alarm.peak_score]], dtype=np.float64)
                sizes = detector.magnitude(np.nan_to_num(seen[0], nan=np.inf), seen[1])
                alarm.first_magnitude = alarm.magnitude = None if sizes is None else _rounded(sizes[0])

    def latest(self, now: int) -> list[Alarm]:
        """The alarms that later steps could still continue."""
        horizon = now - self._detector.rejoin - 1
        return [
            alarm for alarm in self._latest.values() if alarm.ended_at is None or alarm.ended_at >= horizon
        ]

    def add(self, block: Block, read_at: Times, scores: Scores, model_id: str | None) -> None:
        self._add_lane(block, read_at, scores, model_id, None)
        if scores.signal_level is not None:
            for column in range(len(block.signals)):
                self._add_lane(block, read_at, scores, model_id, column)

    def end_all(self, time: int) -> None:
        for alarm in self._latest.values():
            if alarm.ended_at is None:
                alarm.ended_at = time
        self._latest = {}

    def _add_lane(
        self, block: Block, read_at: Times, scores: Scores, model_id: str | None, column: int | None
    ) -> None:
        lane = "" if column is None else block.signals[column].name
        level = (
            scores.level if column is None or scores.signal_level is None else scores.signal_level[:, column]
        )
        alarm = self._latest.get(lane)
        if alarm and alarm.ended_at is None and not level[0]:
            alarm.ended_at = int(read_at[0])
        if not level.any():
            return
        active, sizes = level > 0, self._detector.magnitude(block.values[:, 0], scores.score)
        fresh = active & (False if scores.fresh is None else scores.fresh)
        starts = np.flatnonzero(active & (fresh | ~np.append(False, active[:-1])))
        stops = np.flatnonzero(active & np.append(fresh[1:] | ~active[1:], True)) + 1
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
            now = int(read_at[start])
            is_new = alarm is None or self._is_new(alarm, now, bool(fresh[start]))
            if alarm is None or is_new:
                if alarm and alarm.ended_at is None:
                    alarm.ended_at = now
                alarm = self._latest[lane] = Alarm(now, lane=lane)
                self.alarms.append(alarm)
            alarm.ended_at = int(read_at[stop]) if stop < len(block) else None
            precedents = self._precedents(alarm, block, scores, slice(start, stop))
            if precedents.any():
                level = level.copy()
                level[start:stop][precedents > 0] = ADVISORY
            if is_new:
                self._trace(alarm, block, scores, start, column)
            worst = start + int(level[start:stop].argmax())
            if level[worst] > alarm.level:
                alarm.level, alarm.escalated_at, alarm.model_id = (
                    int(level[worst]),
                    int(read_at[worst]),
                    model_id,
                )
                alarm.first_magnitude = alarm.magnitude = alarm.worst_at = alarm.last_at_level = None
                alarm.episodes, alarm.confirmed_at, alarm.repeats = 1, None, ""
                alarm.shown = []
                self._explain(alarm, block, scores, worst, column)
                self._excuse(alarm, int(precedents[worst - start]))
            self._unfold(
                alarm, block, read_at, scores, start + np.flatnonzero(level[start:stop] == alarm.level)
            )
            step = None if sizes is None else _worsened(alarm, sizes, level, start, stop)
            if step is not None and (
                self._detector.shows_worst or much_worse(alarm.magnitude, alarm.first_magnitude)
            ):
                alarm.worst_at = int(read_at[step])
                self._explain(alarm, block, scores, step, column)
            if scores.confirms is not None:
                confirming = scores.confirms[start:stop] & (level[start:stop] == alarm.level)
                self._confirm(alarm, block, scores, start + np.flatnonzero(confirming))
            if block.interval and len(at_level := read_at[start:stop][level[start:stop] == alarm.level]):
                pauses = np.diff(at_level, prepend=alarm.last_at_level or at_level[0])
                alarm.episodes += int((pauses > _RECOVERY + block.interval).sum())
                alarm.last_at_level = int(at_level[-1])
            peak = float(np.fmax.reduce(scores.score[start:stop]))
            if column is None and not np.isnan(peak):
                alarm.peak_score = peak if alarm.peak_score is None else max(alarm.peak_score, peak)
            names = {block.signals[c].name for c in _columns(block, scores, slice(start, stop), column)}
            alarm.signals = sorted(names.union(alarm.signals))

    def _unfold(self, alarm: Alarm, block: Block, read_at: Times, scores: Scores, steps: Times) -> None:
        """Words a young alarm from its step with the most signals, and of those the highest score."""
        steps = steps[read_at[steps] < alarm.escalated_at + self._detector.unfolds_for]
        if alarm.worst_at or not len(steps) or scores.contributing is None:
            return
        shown, step = max(
            ([int(scores.contributing[s].sum()), float(np.float32(scores.score[s]))], -s) for s in steps
        )
        if shown > alarm.shown:
            alarm.shown = shown
            self._explain(alarm, block, scores, -step, None)

    def _trace(self, alarm: Alarm, block: Block, scores: Scores, step: int, column: int | None) -> None:
        expected = {
            block.signals[c].name: None if scores.expected is None else _rounded(scores.expected[step, c])
            for c in _columns(block, scores, slice(step, step + 1), column)
        }
        if found := self._track.trace(int(block.times[step]), expected):
            alarm.arrived, alarm.upstream_sites = found

    def _precedents(self, alarm: Alarm, block: Block, scores: Scores, rows: slice) -> Times:
        """For each of the alarm's steps, the start of a known pattern that it matches, or else 0."""
        steps = block.times[rows]
        if scores.excusable is None:
            return np.zeros(len(steps), np.int64)
        goes_on = alarm.spell and steps[0] - alarm.spell[1] <= _RECOVERY + block.interval
        alarm.spell = [alarm.spell[0] if goes_on else int(steps[0]), int(steps[-1])]
        if self._patterns is None:
            return np.zeros(len(steps), np.int64)
        flagged = (
            np.ones(block.values.shape, np.bool_) if scores.contributing is None else scores.contributing
        )
        flagged = flagged & (scores.score >= scores.threshold)[:, None]
        names = [signal.name for signal in block.signals]
        return self._patterns.precedents(alarm.spell[0], steps, flagged[rows], names) * scores.excusable[rows]

    def _excuse(self, alarm: Alarm, precedent: int) -> None:
        """Says that the alarm is like a known pattern, or that it has ceased to be."""
        if time := precedent or alarm.precedent_at:
            when = to_datetime(time).astimezone(zone_named(self._track.site.timezone))
            like = f"like the change of {when:%Y-%m-%d %H:%M %Z}, which was labelled operational"
            alarm.excuse = (
                f"Lowered to an advisory: it is {like}."
                if precedent
                else f"It began {like}, but now differs."
            )
        alarm.precedent_at = precedent or None

    def _confirm(self, alarm: Alarm, block: Block, scores: Scores, steps: Times) -> None:
        if not len(steps):
            return
        alarm.episodes += len(steps) - (alarm.confirmed_at is None)
        alarm.confirmed_at = int(block.times[steps[-1]])
        if alarm.episodes > 1:
            alone = (block.times[steps] == alarm.confirmed_at).sum() == 1
            latest = self._detector.explain_latest(block, scores, int(steps[-1]))
            alarm.repeats = (
                f"That is the latest and worst of {alarm.episodes} in a row."
                if alone and (alarm.worst_at or alarm.escalated_at) == alarm.confirmed_at
                else f"That is the worst of {alarm.episodes} in a row; the latest is {latest}."
            )

    def _is_new(self, alarm: Alarm, now: int, fresh: bool) -> bool:
        if now == alarm.raised_at:  # Two samples with one time are one occasion.
            return False
        return fresh or (alarm.ended_at is not None and now - alarm.ended_at > self._detector.rejoin)

    def _explain(self, alarm: Alarm, block: Block, scores: Scores, step: int, column: int | None) -> None:
        if column is None:
            alarm.message = self._detector.explain(block, scores, step)
        else:
            alarm.message = self._detector.explain_signal(block, scores, step, column)
        alarm.evidence = [
            {
                "signal": block.signals[c].name,
                "parameter": block.signals[c].parameter,
                "unit": block.signals[c].unit,
                "observed": _rounded(block.values[step, c]),
                "expected": None if scores.expected is None else _rounded(scores.expected[step, c]),
            }
            for c in _columns(block, scores, slice(step, step + 1), column)
        ]


def _worsened(alarm: Alarm, sizes: Floats, level: Codes, start: int, stop: int) -> int | None:
    """Updates the alarm's magnitude from these steps. Returns the worst, if it is the worst so far."""
    steps = start + np.flatnonzero((level[start:stop] == alarm.level) & np.isfinite(sizes[start:stop]))
    if not len(steps):
        return None
    worst = int(steps[sizes[steps].argmax()])
    if alarm.first_magnitude is None:
        alarm.first_magnitude = float(sizes[steps[0]])
    if alarm.magnitude is not None and sizes[worst] <= alarm.magnitude:
        return None
    alarm.magnitude = float(sizes[worst])
    return worst


def _columns(block: Block, scores: Scores, rows: slice, column: int | None) -> list[int]:
    if column is not None:
        return [column]
    if scores.contributing is None:
        return list(range(len(block.signals)))
    return np.flatnonzero(scores.contributing[rows].any(axis=0)).tolist()


def _rounded(value: float) -> float | None:
    return float(f"{value:.6g}") if np.isfinite(value) else None
