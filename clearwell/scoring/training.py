"""Trains a track's models at its retraining points, each on what was knowable then."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from clearwell.detectors.protocol import Progress, Training, Trial, no_progress
from clearwell.scoring.attempts import Attempt, Retraining, Standing
from clearwell.scoring.schedule import pooled_points
from clearwell.scoring.slow_changes import doubted_periods
from clearwell.scoring.track import Track
from clearwell.scoring.turns import Turn
from clearwell.scoring.watch import Watch, watch_sensors
from clearwell.water.series import Block, Label, Times


def retrainings_at(points: Iterable[int], checks: Iterable[int]) -> list[Retraining]:
    """The retraining points, with the checks that come after the first of them, in order."""
    due = set(points)
    later = {check for check in checks if due and check > min(due)}
    return [Retraining(point, is_check=point not in due) for point in sorted(due | later)]


def train_in_turn(
    tracks: Sequence[Track],
    retrainings: Iterable[Retraining],
    standing: Standing | None = None,
    progress: Progress = no_progress,
) -> Iterator[Attempt]:
    """Trains at each point in turn, each time against the model then in service. Several tracks are a pool."""
    standing = standing or Standing()
    for asked in retrainings:
        turn = (
            _PoolTurn(tracks, asked, standing)
            if tracks[1:]
            else _SiteTurn(tracks[0], asked, standing, progress)
        )
        attempt = turn.take()
        standing = standing.after(attempt)
        yield attempt


def labels_known(labels: Sequence[Label], point: int) -> tuple[Label, ...]:
    """Labels cut off at the point. Where an operator has changed their mind, the later word stands."""
    known = {
        label.subject: label
        for label in labels
        if label.start < point and (label.known_from is None or label.known_from <= point)
    }
    return _cut_off(known.values(), point)


def _cut_off(labels: Iterable[Label], point: int) -> tuple[Label, ...]:
    return tuple(replace(label, end=min(label.end, point - 1)) for label in labels if label.start < point)


def points_for_pool(tracks: Sequence[Track]) -> list[int]:
    if len(tracks) < 2:
        return []
    return pooled_points(min(t.stretches[0][0] for t in tracks), max(t.stretches[-1][1] for t in tracks))


class _SiteTurn(Turn):
    """One track's turn."""

    def __init__(self, track: Track, asked: Retraining, standing: Standing, progress: Progress) -> None:
        began = max((first for first, _ in track.stretches if first < asked.point), default=asked.point)
        super().__init__(track.detector, asked, standing, began)
        self._track, self._progress = track, progress
        self._labels = labels_known(track.site.labels, asked.point)

    @cached_property
    def watch(self) -> Watch | None:
        point, served = self.asked.point, self.standing.in_service
        if self._track.site.kind == "sensor":
            seen_until = served.seen_until if served else None
            return watch_sensors(self._track, point, self.standing.watches, self._labels, seen_until)
        if not served or not (risen := self.detector.risen(self._knowable, served.seen_until)):
            return None
        return Watch(point, drift=risen, hold="its counts have risen, and nobody has labelled that harmless")

    @cached_property
    def _history(self) -> tuple[Block, Times]:
        """All that a candidate or a trial can need, and when each row became known."""
        track, point = self._track, self.asked.point
        earliest = point - self.detector.training_span - self.detector.trial_period
        start = next((max(first, earliest) for first, last in track.stretches if last >= earliest), point)
        return track.block(start, point, links_at=point)

    def _training(self, until: int) -> tuple[Training, Times]:
        """What was knowable before this time, with the labels that had been given by the point."""
        block, read_at = self._history
        rows = slice(
            block.times.searchsorted(until - self.detector.training_span), block.times.searchsorted(until)
        )
        # A well's watch is made from this.
        watch = self.watch if self._track.site.kind == "sensor" else None
        doubted = doubted_periods(watch.changes, self._labels, until) if watch else []
        labels = _cut_off([*self._labels, *doubted], until)
        return Training(until, block[rows], labels, self._progress), read_at[rows]

    @cached_property
    def _knowable(self) -> Training:
        return self._training(self.asked.point)[0]

    def trial(self, since: int) -> Trial | None:
        training = self._knowable
        if self._track.site.kind == "sensor":  # A detector's state needs readings from before the first case.
            training = replace(training, history=self._history[0])
        return self.detector.trial(training, since) if len(training.history) else None

    def train(self, until: int) -> Attempt:
        training, read_at = self._training(until)
        fingerprint = self.detector.fingerprint(training)
        if fingerprint is not None and fingerprint == self.standing.fingerprint and not self.asked.forced:
            return Attempt(self.asked.point, "unchanged", fingerprint=fingerprint)
        times = read_at[~np.isnan(training.history.values).all(axis=1)]
        attempt = self.attempt(lambda: self.detector.fit(training), times)
        return replace(attempt, fingerprint=fingerprint)


class _PoolTurn(Turn):
    """The turn of a network's lab sites together."""

    def __init__(self, tracks: Sequence[Track], asked: Retraining, standing: Standing) -> None:
        super().__init__(tracks[0].detector, asked, standing, min(track.stretches[0][0] for track in tracks))
        self._tracks = tracks

    def _histories(self, until: int) -> list[Block]:
        blocks = (track.block(until - self.detector.training_span, until)[0] for track in self._tracks)
        return [block for block in blocks if len(block)]

    def trial(self, since: int) -> Trial | None:
        return self.detector.pooled_trial(self.asked.point, self._histories(self.asked.point), since)

    def train(self, until: int) -> Attempt:
        histories = self._histories(until)
        times = np.array([time for block in histories for time in (block.times[0], block.times[-1])])
        return self.attempt(lambda: self.detector.fit_pooled(until, histories), times)
