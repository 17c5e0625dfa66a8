"""Scores a track forward in time, each step with the model that was in service then."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from clearwell.detectors.protocol import Detector, Model, Progress, Scores, State, no_progress
from clearwell.detectors.storage import pack, unpack
from clearwell.errors import ClearwellError
from clearwell.scoring.alarms import Alarm, AlarmBook
from clearwell.scoring.attempts import Attempt, trained_models
from clearwell.scoring.schedule import sensor_points
from clearwell.scoring.slow_changes import slow_change_alarms
from clearwell.scoring.track import Track, tracks_of
from clearwell.scoring.training import points_for_pool, retrainings_at, train_in_turn
from clearwell.water.series import Block, Site, Times

T = TypeVar("T")


@dataclass(frozen=True)
class ModelInService:
    """A model, and when it came into service."""

    start: int
    model_id: str
    model: Model


@dataclass(frozen=True)
class Checkpoint:
    """All that is needed to go on scoring from `time`."""

    time: int
    data: bytes


@dataclass(frozen=True)
class Piece:
    block: Block
    read_at: Times
    scores: Scores


@dataclass
class Walk:
    track: Track
    pieces: list[Piece] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)

    @property
    def times(self) -> Times:
        return np.concatenate([np.empty(0, np.int64), *(piece.read_at for piece in self.pieces)])

    def column(self, name: str) -> np.ndarray:
        """A field of `Scores`, or one of its details, over the whole walk."""
        parts = [
            piece.scores.details[name] if name in piece.scores.details else getattr(piece.scores, name)
            for piece in self.pieces
        ]
        whole = [
            np.full(len(p.block), part) if np.ndim(part) == 0 else part
            for p, part in zip(self.pieces, parts, strict=True)
        ]
        return np.concatenate(whole) if whole else np.empty(0)


def score_track(
    track: Track,
    models: Sequence[ModelInService],
    *,
    resume: Checkpoint | None = None,
    start: int | None = None,
    save_at: Collection[int] = (),
) -> Walk:
    """Scores from a checkpoint, or else afresh from `start`, to the end of the track's data."""
    state: State | None = None
    latest: list[Alarm] = []
    if resume:
        arrays, facts = unpack(resume.data)
        state, start = arrays if facts["started"] else None, resume.time
        latest = [Alarm(**fields) for fields in facts["alarms"]]
    walk, book = Walk(track), AlarmBook(track, latest)
    model_starts = [model.start for model in models]
    for begin, end, before_gap in _segments(track, start, {*model_starts, *save_at}):
        if begin in save_at:
            facts = {
                "started": state is not None,
                "alarms": [asdict(a) for a in book.latest(begin - _step(track))],
            }
            walk.checkpoints.append(Checkpoint(begin, pack(state or {}, facts)))
        block, read_at = track.block(begin, end)
        if len(block):
            index = bisect_right(model_starts, begin)
            serving = models[index - 1] if index else None
            scores, state = track.detector.score(block, serving.model if serving else None, state)
            if track.site.maintenance:
                scores = _muted(scores, track.site.in_maintenance(read_at))
            book.add(block, read_at, scores, serving.model_id if serving else None)
            walk.pieces.append(Piece(block, read_at, scores))
        if before_gap:
            book.end_all(end - 1 - track.grid.slack + track.grid.interval)
            state = None
    walk.alarms = book.alarms
    return walk


def _step(track: Track) -> int:
    return track.grid.interval if track.site.kind == "sensor" else 0


def _segments(track: Track, start: int | None, cuts: set[int]) -> Iterator[tuple[int, int, bool]]:
    """Periods to score in one call each, and whether a long silence follows."""
    sensor = track.site.kind == "sensor"
    if sensor:
        cuts = cuts.union(sensor_points(track.stretches))  # Keeps blocks small, with or without models.
    for first, last in track.stretches:
        end = track.grid.end_of_step(last) if sensor else last + 1
        begin = first if start is None else max(first, start)
        if begin < end:
            for low, high in pairwise([begin, *sorted(cut for cut in cuts if begin < cut < end), end]):
                yield low, high, high == end and last < track.stretches[-1][1]


def _muted(scores: Scores, quiet: np.ndarray) -> Scores:
    if not quiet.any():
        return scores
    by_signal = None if scores.signal_level is None else scores.signal_level * ~quiet[:, None]
    return replace(scores, level=scores.level * ~quiet, signal_level=by_signal)


def with_pooled(own: Sequence[tuple[int, T]], pooled: Sequence[tuple[int, T]]) -> list[tuple[int, T]]:
    """Joins two lists of (start, model): a site uses the pooled models until it has one of its own."""
    return [entry for entry in pooled if not own or entry[0] < own[0][0]] + list(own)


def walk_forward(
    detector: Detector[Any], sites: Sequence[Site], progress: Progress = no_progress
) -> list[Walk]:
    """Trains and scores one network's sites in memory, as the nightly run would."""
    tracks = [track for site in sites for track in tracks_of(site, detector)]
    pooled: dict[str, list[Attempt]] = {}
    for channel in {track.channel for track in tracks} if detector.pools else ():
        pool = [track for track in tracks if track.channel == channel]
        pooled[channel] = _train(pool, points_for_pool(pool), progress)
    walks = []
    for done, track in enumerate(tracks, start=1):
        attempts = _train([track], track.retraining_points(), progress)
        timeline = with_pooled(trained_models(attempts), trained_models(pooled.get(track.channel, [])))
        walk = score_track(track, [ModelInService(point, str(point), model) for point, model in timeline])
        watches = [attempt.watch for attempt in attempts if attempt.watch]
        slow = slow_change_alarms(watches[-1].changes, track.signals) if watches else []
        alarms = sorted(walk.alarms + slow, key=lambda alarm: alarm.raised_at)
        walks.append(replace(walk, alarms=alarms, attempts=attempts))
        progress(f"Scoring with {detector.name}", done, len(tracks))
    return walks


def _train(tracks: list[Track], points: list[int], progress: Progress) -> list[Attempt]:
    """Trains at each point. With no run to report it to, a failure is an error."""
    attempts, track = [], tracks[0]
    for attempt in train_in_turn(tracks, retrainings_at(points, track.checking_points()), progress=progress):
        if attempt.outcome == "failed":
            raise ClearwellError(
                f"Training {track.detector.name} at {track.site.name} failed: {attempt.reason}"
            )
        attempts.append(attempt)
    return attempts
